//go:build unix

package cli_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/results"
)

// waitLimit is how long a test waits for what should take a moment. It is no target.
const waitLimit = 3 * time.Minute

// A process is a real one, which is killed when the test ends.
type process struct {
	tb     testing.TB
	cmd    *exec.Cmd
	exited chan struct{}
	mu     sync.Mutex
	text   strings.Builder
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.text.Write(b)
}

func (p *process) output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.text.String()
}

// speedup leaves a host 0.75 s and a worker 2.5 s to be heard, which a loaded machine still manages.
const speedup = 4

// hastened has the tests that called hasten.
var hastened sync.Map

// hasten shortens the heartbeats and timeouts, a host's --wait among them, of the processes that a
// test starts from now on. It is for tests that wait for a timeout.
func hasten(t *testing.T) {
	t.Helper()
	hastened.Store(t, true)
}

// start runs a program in a folder of its own. Words such as A=1 before it set the environment.
func start(tb testing.TB, words ...string) *process {
	tb.Helper()
	env := append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	if _, ok := hastened.Load(tb); ok {
		env = append(env, fmt.Sprint(speedupVariable, "=", speedup))
	}
	for ; strings.Contains(words[0], "="); words = words[1:] {
		env = append(env, words[0])
	}
	p := &process{tb: tb, cmd: exec.Command(words[0], words[1:]...), exited: make(chan struct{})}
	p.cmd.Env, p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = env, tb.TempDir(), p, p
	require.NoError(tb, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // the status is looked at later
		close(p.exited)
	}()
	tb.Cleanup(func() {
		p.kill()
		if tb.Failed() {
			tb.Logf("%v printed:\n%s", words, p.output())
		}
	})
	return p
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	<-p.exited
}

// ends waits for the process to exit with a status.
func (p *process) ends(status int) {
	p.tb.Helper()
	select {
	case <-p.exited:
	case <-time.After(waitLimit):
		p.tb.Fatal("the process does not end")
	}
	require.Equal(p.tb, status, p.cmd.ProcessState.ExitCode())
}

func (p *process) interrupt(signal os.Signal) {
	p.tb.Helper()
	require.NoError(p.tb, p.cmd.Process.Signal(signal))
	p.ends(130)
}

// prints waits for output that matches a pattern, and returns that.
func (p *process) prints(pattern string) string {
	p.tb.Helper()
	re := regexp.MustCompile(pattern)
	eventually(p.tb, func() bool { return re.MatchString(p.output()) })
	return re.FindString(p.output())
}

func eventually(tb testing.TB, condition func() bool) {
	tb.Helper()
	require.Eventually(tb, condition, waitLimit, 10*time.Millisecond)
}

func matching(path ...string) int {
	matches, _ := filepath.Glob(filepath.Join(path...))
	return len(matches)
}

func TestAnInterruptedRunLeavesWholeResultsAndGoesOn(t *testing.T) {
	t.Parallel()
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		dir, whole := t.TempDir(), t.TempDir()
		p := start(t, with("popemu run -n 300 --time 1e6 --seed 1 --adversary replace --out", dir)...)
		eventually(t, func() bool { return matching(dir, results.SeriesFile) > 0 })
		p.interrupt(signal)
		assert.Contains(t, p.output(), "To go on: popemu resume")
		assert.FileExists(t, filepath.Join(dir, "estimate.png"))
		summary := summaryOf(t, dir)
		assert.False(t, summary.Complete)
		assert.Regexp(t, fmt.Sprintf(`\n%v,%d,300(,[^,\n]+){5}\n$`, summary.Time, summary.Interactions), read(t, dir, results.SeriesFile))

		end := fmt.Sprint(int(summary.Time.Float()) + 20)
		popemu(t, "resume", dir, "--engine", "array", "--time", end)
		popemu(t, with("run -n 300 --seed 1 --adversary replace --engine array --out", whole, "--time", end)...)
		requireSameRun(t, whole, dir)
	}
}

func TestKillsAtRandomMomentsChangeNothing(t *testing.T) {
	t.Parallel()
	trace, rng := filepath.Join(t.TempDir(), "trace"), random.New(1, "kills")
	var contacts strings.Builder
	for i := range 7001 {
		fmt.Fprintln(&contacts, i, rng.IntN(200), rng.IntN(200))
	}
	require.NoError(t, os.WriteFile(trace, []byte(contacts.String()), 0o666))
	scenario := "--seed 1 --every 3 --adversary replace:rate=0.002 --adversary crash --fault delay:dist=exponential --fault loss:p=0.1 " +
		"--scheduler contacts:loop=true,columns=t-i-j,file=" + trace
	dir, whole := t.TempDir(), t.TempDir()
	p := start(t, with("popemu run --time 1e6 --checkpoint-every 3ms "+scenario, "--out", dir)...)
	for kills := range 30 {
		p.prints("running")
		time.Sleep(time.Duration(rng.IntN(40)) * time.Millisecond)
		p.kill()
		p = start(t, "popemu", "resume", dir, "--checkpoint-every", "3ms", "--engine", []string{"array", "goroutine"}[kills%2])
	}
	p.prints("running")
	p.interrupt(os.Interrupt)
	require.Positive(t, summaryOf(t, dir).Time)
	end := fmt.Sprint(int(summaryOf(t, dir).Time.Float()) + 50)
	popemu(t, "resume", dir, "--time", end)
	popemu(t, with("run --engine array "+scenario, "--time", end, "--out", whole)...)
	requireSameRun(t, whole, dir)
	assert.Equal(t, summaryOf(t, whole).Report, summaryOf(t, dir).Report)
}

func TestARunWithRacesReplaysAfterAKillAndAfterAnInterruption(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	replay := func() string {
		out := t.TempDir()
		popemu(t, "replay", dir, "--out", out)
		return out
	}
	p := start(t, with("popemu run -n 300 --time 1e5 --engine async --adversary replace --checkpoint-every 20ms --out", dir)...)
	eventually(t, func() bool { return matching(dir, results.PreviousFile) > 0 })
	p.kill()
	killed, replayed := read(t, dir, results.SeriesFile), replay()
	assert.Positive(t, summaryOf(t, replayed).Time)
	assert.False(t, summaryOf(t, replayed).Complete)
	// The kill may have fallen between the writes to the two files, and a replay adds a last row.
	rows := strings.Split(read(t, replayed, results.SeriesFile), "\n")
	whole := strings.Join(rows[:len(rows)-2], "\n")
	common := min(len(whole), len(killed))
	assert.Equal(t, killed[:common], whole[:common])

	p = start(t, "popemu", "resume", dir)
	p.prints("running")
	p.interrupt(os.Interrupt)
	assert.Zero(t, summaryOf(t, dir).Exchanges.Open)
	requireSameRun(t, dir, replay())

	popemu(t, "resume", dir, "--time", fmt.Sprint(int(summaryOf(t, dir).Time.Float())+20))
	requireSameRun(t, dir, replay())
}

func TestASweepKeepsItsRunsThroughAKillAndAnInterruption(t *testing.T) {
	t.Parallel()
	const sweep = "sweep -n 2000 --time 1000 --runs 24 --seed 1 --checkpoint-every 2ms --workers 1 --out"
	dir, whole := t.TempDir(), t.TempDir()
	p := start(t, with("popemu "+sweep, dir)...)
	eventually(t, func() bool {
		return matching(dir, "runs/*/summary.json") >= 2 && matching(dir, "runs/*/checkpoint.bin") > 0
	})
	p.kill()
	first := read(t, dir, "runs/p001-r001/summary.json")

	p = start(t, with("popemu "+sweep, dir)...)
	p.prints(`"finished before": [1-9]`)
	p.interrupt(os.Interrupt)
	assert.Contains(t, read(t, dir, "summary.json"), `"complete": false`)

	popemu(t, with(sweep, dir)...)
	popemu(t, with(sweep, whole, "--checkpoint-every", "0")...)
	requireSameSweep(t, whole, dir)
	assert.Equal(t, first, read(t, dir, "runs/p001-r001/summary.json"), "a finished run is not done again")
}

// A limit on the size of files stands in for a full disk.
func TestAFullDiskIsAClearErrorAndLeavesWholeRows(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	p := start(t, "sh", "-c", `ulimit -f 100 && exec popemu run -n 10 --time 1e5 --out "$0"`, dir)
	p.ends(1)
	assert.Contains(t, p.output(), "the disk is full")
	assert.Regexp(t, `\n\d+(,[^,\n]+){7}\n$`, read(t, dir, results.SeriesFile))
	assert.False(t, summaryOf(t, dir).Complete)
}

func TestASchedulerProgramIsNeverLeftRunning(t *testing.T) {
	t.Parallel()
	for _, end := range []struct {
		mode   string
		status int
		signal os.Signal
	}{{"0", 0, nil}, {"nonsense", 1, nil}, {"hang", 130, os.Interrupt}} {
		ids := filepath.Join(t.TempDir(), "pid")
		p := start(t, "popemu", "run", "-n", "3", "--time", "5", "--scheduler", "exec:timeout=500,command=pairs "+end.mode+" "+ids)
		var pid int
		eventually(t, func() bool {
			text, _ := os.ReadFile(ids)
			_, err := fmt.Sscanf(string(text), "%d\n", &pid)
			return err == nil
		})
		if end.signal != nil {
			require.NoError(t, p.cmd.Process.Signal(end.signal))
		}
		p.ends(end.status)
		require.ErrorIs(t, syscall.Kill(pid, 0), syscall.ESRCH, end.mode)
	}
}
