package cli_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/popemu/popemu/cmd/cli"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/timing"
)

var (
	update   = flag.Bool("update", false, "rewrite the expected output in the scripts, and the expected hashes")
	baseline = flag.String("baseline", "", "another build of popemu, by its absolute path, which benchmarks compare with and -update takes hashes from")
)

// speedupVariable sets timing.Speedup in a program that a test starts, and in those that it starts.
const speedupVariable = "POPEMU_TEST_SPEEDUP"

// The test binary is also every program that the tests start.
func TestMain(m *testing.M) {
	// Many tests only wait for a timeout, so more run at once than there are cores. -parallel
	// is parsed later, and so overrides this.
	if err := flag.Set("test.parallel", strconv.Itoa(max(6, runtime.GOMAXPROCS(0)))); err != nil {
		panic(err)
	}
	if factor, err := strconv.Atoi(os.Getenv(speedupVariable)); err == nil {
		timing.Speedup = factor
	}
	testscript.Main(leakless{m}, map[string]func(){
		"popemu":      func() { cli.Main() },
		"plugged":     func() { cli.Main(plugins...) },
		"pairs":       pairsProgram,
		"nats-server": natsProgram,
	})
}

// gcPercent is GOGC for the tests' short runs. Each picture takes 6 MB of a heap that is hardly larger,
// so at the default of 100 they would spend a sixth of their time collecting.
const gcPercent = 400

type leakless struct{ *testing.M }

func (m leakless) Run() int {
	debug.SetGCPercent(gcPercent)
	status := m.M.Run()
	if err := goleak.Find(); err != nil && status == 0 {
		panic(err)
	}
	return status
}

func TestScripts(t *testing.T) {
	t.Parallel()
	here, err := filepath.Abs(".")
	require.NoError(t, err)
	testscript.Run(t, testscript.Params{
		Dir: "testdata/scripts", UpdateScripts: *update,
		Setup: func(env *testscript.Env) error {
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			env.Setenv("GOGC", strconv.Itoa(gcPercent))
			if err := os.CopyFS(filepath.Join(env.WorkDir, "release-2"), os.DirFS(filepath.Join(here, "testdata", "release-2"))); err != nil {
				return err
			}
			return os.CopyFS(filepath.Join(env.WorkDir, "format-1"), os.DirFS(filepath.Join(here, "testdata", "format-1")))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": status, "same": same, "column": column, "edit": edit},
	})
}

// status N PROGRAM ARGS... runs a program that must exit with N.
func status(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if exit, ok := errors.AsType[*exec.ExitError](ts.Exec(args[1], args[2:]...)); ok {
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// same DIR DIR compares the series and the digests of two runs.
func same(ts *testscript.TestScript, _ bool, dirs []string) {
	var all [2]string
	for i, dir := range dirs {
		summary, err := results.ReadSummary(ts.MkAbs(dir))
		ts.Check(err)
		all[i] = summary.Digest + ts.ReadFile(filepath.Join(dir, results.SeriesFile))
	}
	if all[0] != all[1] {
		ts.Fatalf("the runs differ")
	}
}

// edit FILE OLD NEW replaces the first OLD in a file.
func edit(ts *testscript.TestScript, _ bool, args []string) {
	before, after, found := strings.Cut(ts.ReadFile(args[0]), args[1])
	if !found {
		ts.Fatalf("%s has no %q", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(before+args[2]+after), 0o666))
}

// column FILE NAME... prints those columns of a table, and sets $NAME to the last value of each.
func column(ts *testscript.TestScript, _ bool, args []string) {
	rows, err := csv.NewReader(strings.NewReader(ts.ReadFile(args[0]))).ReadAll()
	ts.Check(err)
	for _, row := range rows[1:] {
		var cells []string
		for _, name := range args[1:] {
			cells = append(cells, row[slices.Index(rows[0], name)])
			ts.Setenv(name, cells[len(cells)-1])
		}
		_, _ = ts.Stdout().Write([]byte(strings.Join(cells, " ") + "\n"))
	}
}

// popemu runs a command in this process, which must succeed, and returns what it printed.
func popemu(tb testing.TB, args ...string) string {
	tb.Helper()
	var stdout, stderr bytes.Buffer
	require.Zero(tb, cli.Run(tb.Context(), args, &stdout, &stderr), "popemu %v\n%s%s", args, &stdout, &stderr)
	return stdout.String()
}

// released is like [popemu], but runs the -baseline if there is one. With -update, that makes a
// release's own build the source of the hashes that later ones are held to.
func released(tb testing.TB, args ...string) {
	tb.Helper()
	if *baseline == "" {
		popemu(tb, args...)
		return
	}
	output, err := exec.Command(*baseline, args...).CombinedOutput()
	require.NoError(tb, err, "%s %v\n%s", *baseline, args, output)
}

// with returns the words of a command line, and then some more.
func with(line string, more ...string) []string { return append(strings.Fields(line), more...) }

func read(tb testing.TB, path ...string) string {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	require.NoError(tb, err)
	return string(data)
}

func summaryOf(tb testing.TB, dir string) *results.Summary {
	tb.Helper()
	summary, err := results.ReadSummary(dir)
	require.NoError(tb, err)
	return summary
}

func requireSameRun(tb testing.TB, want, got string) {
	tb.Helper()
	require.Equal(tb, read(tb, want, results.SeriesFile), read(tb, got, results.SeriesFile))
	require.Equal(tb, summaryOf(tb, want).Digest, summaryOf(tb, got).Digest)
}

func requireSameSweep(tb testing.TB, want, got string) {
	tb.Helper()
	for _, name := range []string{"runs.csv", "aggregate.csv", "outcomes.csv", "sweep.json", "runs/p001-r001/series.csv", "runs/p001-r001/scenario.yaml"} {
		require.Equal(tb, read(tb, want, name), read(tb, got, name), name)
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	t.Parallel()
	_, commands, _ := strings.Cut(popemu(t, "--help"), "Available Commands:\n")
	commands, _, _ = strings.Cut(commands, "\n\n")
	require.Greater(t, strings.Count(commands, "\n"), 10)
	for line := range strings.Lines(commands) {
		if name := strings.Fields(line)[0]; name != "help" {
			require.Regexp(t, "Examples:\n.*popemu "+name, popemu(t, name, "--help"))
		}
	}
}
