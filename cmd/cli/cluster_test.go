//go:build unix

package cli_test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/random"
)

// Every server here is started by its test, on the loopback interface.

const urlPattern = `(nats|tls)://127\.0\.0\.1:\d+`

// A natsServer is a real one that can be killed and started again.
type natsServer struct {
	*process
	dir, extra, url string
}

func startServer(tb testing.TB, extra string) *natsServer {
	tb.Helper()
	s := &natsServer{dir: tb.TempDir(), extra: extra, url: "nats://127.0.0.1:-1"}
	s.start(tb)
	return s
}

func (s *natsServer) start(tb testing.TB) {
	tb.Helper()
	config := fmt.Sprintf("host: 127.0.0.1\nport: %s\njetstream { store_dir: %q }\n%s\n", s.url[strings.LastIndex(s.url, ":")+1:], s.dir, s.extra)
	require.NoError(tb, os.WriteFile(filepath.Join(s.dir, "conf"), []byte(config), 0o666))
	s.process = start(tb, "nats-server", filepath.Join(s.dir, "conf"))
	s.url = s.prints(urlPattern)
}

func worker(tb testing.TB, url string, more ...string) *process {
	tb.Helper()
	return start(tb, with("popemu worker --workers 1 --log-level debug --nats "+url, more...)...)
}

func finished(dir string) int { return matching(dir, "runs/*/summary.json") }

// A gate holds each run of a sweep at its start, so that a test decides what happens when. Starts
// are numbered from 1.
type gate struct {
	tb  testing.TB
	log string
}

func gatedSweep(tb testing.TB, runs int) ([]string, gate) {
	tb.Helper()
	g := gate{tb, filepath.Join(tb.TempDir(), "starts")}
	return with("sweep -n 3 --time 50 --seed 1 --runs", fmt.Sprint(runs), "--scheduler", "exec:dir=/,timeout=500,command=pairs gated "+g.log), g
}

func (g gate) starts() int {
	text, _ := os.ReadFile(g.log)
	return strings.Count(string(text), "\n")
}

func (g gate) await(start int) { eventually(g.tb, func() bool { return g.starts() >= start }) }

func (g gate) open(starts ...int) {
	for _, start := range starts {
		require.NoError(g.tb, os.WriteFile(fmt.Sprint(g.log, ".", start), nil, 0o666))
	}
}

func coordinate(tb testing.TB, sweep []string, line string, more ...string) *process {
	tb.Helper()
	return start(tb, append(append([]string{"popemu"}, sweep...), with(line, more...)...)...)
}

// The trace and each result are larger than the server lets a message be.
func TestWorkersGiveTheBytesOfALocalSweepThoughTheServerIsKilled(t *testing.T) {
	t.Parallel()
	hasten(t)
	trace, rng := filepath.Join(t.TempDir(), "my trace.csv"), random.New(1, "trace")
	contacts := []byte("t,i,j\n")
	for i := range 20_000 {
		contacts = fmt.Appendf(contacts, "%d,%d,%d\n", i, rng.IntN(40), rng.IntN(40))
	}
	require.NoError(t, os.WriteFile(trace, contacts, 0o666))
	sweep := with("sweep --time 4000 --runs 10 --seed 1 --vary protocol.k=1,16 --histogram max --scheduler", "contacts:loop=true,file="+trace)
	local, shared, server := t.TempDir(), t.TempDir(), startServer(t, "max_payload: 32KB")
	popemu(t, append(sweep, "--out", local)...)

	early := worker(t, server.url)
	early.prints("waiting for runs")
	coordinator := coordinate(t, sweep, "--workers 0 --nats "+server.url, "--out", shared)
	eventually(t, func() bool { return finished(shared) >= 2 })
	server.kill()
	server.start(t)
	worker(t, server.url)
	coordinator.ends(0)
	requireSameSweep(t, local, shared)
	assert.Equal(t, read(t, local, "runs/p002-r010/histogram.csv"), read(t, shared, "runs/p002-r010/histogram.csv"))
	assert.Equal(t, 1, matching(early.cmd.Dir, "popemu-results/worker-*/inputs/*/my trace.csv"))
	early.interrupt(os.Interrupt)
	assert.Zero(t, matching(early.cmd.Dir, "*/*"), "it leaves nothing behind")
}

func TestAKilledWorkersRunGoesToAnotherAndOneDoneTwiceCountsOnce(t *testing.T) {
	t.Parallel()
	hasten(t)
	sweep, gate := gatedSweep(t, 3)
	dir := t.TempDir()
	coordinator := coordinate(t, sweep, "--workers 0 --listen 127.0.0.1:0 --out", dir)
	url := coordinator.prints(urlPattern)
	killed := worker(t, url, "--allow-exec")
	gate.await(1)
	killed.kill()
	asleep := worker(t, url, "--allow-exec")
	gate.await(2)
	require.NoError(t, asleep.cmd.Process.Signal(syscall.SIGSTOP))

	third := worker(t, url, "--allow-exec", "--workers", "3")
	gate.await(5) // the last run, and then the first two again
	require.NoError(t, asleep.cmd.Process.Signal(syscall.SIGCONT))
	gate.open(2, 4, 5)
	asleep.prints("a run is done")
	third.prints("(?s)a run is done.*a run is done")
	gate.open(3, 6, 7)
	coordinator.ends(0)
	assert.Equal(t, 1+3, strings.Count(read(t, dir, "runs.csv"), "\n"))
	assert.Equal(t, 3, strings.Count(read(t, dir, "runs.csv"), ",true,50,"))
}

func TestARunLongerThanTheWaitStaysWithItsWorker(t *testing.T) {
	t.Parallel()
	hasten(t)
	sweep, gate := gatedSweep(t, 1)
	coordinator := coordinate(t, sweep, "--workers 1 --listen 127.0.0.1:0")
	worker(t, coordinator.prints(urlPattern), "--allow-exec")
	gate.await(1)
	time.Sleep(13 * time.Second / speedup) // a silent worker would lose its run after 10 s
	gate.open(1)
	coordinator.ends(0)
	assert.Equal(t, 1, gate.starts())
}

func TestARestartedCoordinatorGoesOn(t *testing.T) {
	t.Parallel()
	sweep, gate := gatedSweep(t, 4)
	dir := t.TempDir()
	coordinator := coordinate(t, sweep, "--workers 0 --listen 127.0.0.1:0 --out", dir)
	url := coordinator.prints(urlPattern)
	worker(t, url, "--allow-exec")
	gate.open(1, 2)
	gate.await(3)
	eventually(t, func() bool { return finished(dir) == 2 })
	coordinator.kill()
	first := read(t, dir, "runs/p001-r001/summary.json")
	gate.open(3, 4, 5, 6, 7, 8)
	coordinate(t, sweep, "--workers 0 --listen", strings.TrimPrefix(url, "nats://"), "--out", dir).ends(0)
	assert.Equal(t, 4, finished(dir))
	assert.Equal(t, first, read(t, dir, "runs/p001-r001/summary.json"), "a finished run is not done again")
	assert.NoDirExists(t, filepath.Join(dir, ".nats"))
}

func TestARunThatAlwaysFailsIsReportedAfterThreeTries(t *testing.T) {
	t.Parallel()
	log := filepath.Join(t.TempDir(), "starts")
	p := start(t, with("popemu sweep -n 3 --time 5 --runs 1 --listen 127.0.0.1:0 --scheduler exec:command=x --vary", "scheduler.command=pairs 0,pairs die "+log)...)
	p.ends(1)
	assert.Regexp(t, `1 of 2 runs finished(?s:.*)\(seed \d+, in runs/p002-r001\).*out of ideas`, p.output())
	assert.Equal(t, 3, strings.Count(read(t, log), "\n"))
}

func TestUnsuitableWorkersAreTurnedAway(t *testing.T) {
	t.Parallel()
	sweep, gate := gatedSweep(t, 1)
	gate.open(1)
	coordinator := coordinate(t, sweep, "--workers 0 --listen 127.0.0.1:0")
	url := coordinator.prints(urlPattern)

	cautious := worker(t, url)
	cautious.ends(2)
	assert.Contains(t, cautious.output(), "start the worker with --allow-exec")

	stranger := start(t, otherBuild(t), "worker", "--allow-exec", "--nats", url)
	stranger.ends(2)
	assert.Regexp(t, "turned away: it is build .* and the coordinator is build", stranger.output())
	coordinator.prints("a worker was turned away")
	assert.Zero(t, gate.starts())

	idler := worker(t, url, "--allow-exec", "--idle", "6s")
	coordinator.ends(0)
	idler.ends(0)
	assert.Contains(t, idler.output(), "This worker did 1 run.")
}

// otherBuild returns a copy of the program that has another build ID.
func otherBuild(t *testing.T) string {
	t.Helper()
	own, err := exec.LookPath("popemu")
	require.NoError(t, err)
	other := filepath.Join(t.TempDir(), "popemu")
	// Another process writes the copy, since a file that this one has open while it forks cannot be run.
	id, err := exec.Command("go", "tool", "buildid", own).Output()
	require.NoError(t, err)
	program, err := os.Open(own)
	require.NoError(t, err)
	defer program.Close()
	head := make([]byte, 32<<10)
	_, err = io.ReadFull(program, head)
	require.NoError(t, err)
	require.Contains(t, string(head), string(id[:20]))
	head = bytes.Replace(head, id[:20], bytes.Repeat([]byte("x"), 20), 1)
	copier := exec.Command("sh", "-c", `cat > "$0" && chmod +x "$0"`, other)
	copier.Stdin = io.MultiReader(bytes.NewReader(head), program)
	require.NoError(t, copier.Run())
	return other
}

func elapsed(do func()) float64 {
	began := time.Now()
	do()
	return time.Since(began).Seconds()
}

// Each run takes one to three seconds.
func BenchmarkSweep(b *testing.B) {
	const sweep = " popemu sweep -n 2e4 --time 7500 --runs 16 --seed 1"
	for b.Loop() {
		one := elapsed(func() { start(b, with("GOMAXPROCS=1"+sweep)...).ends(0) })
		two := elapsed(func() { start(b, with("GOMAXPROCS=2"+sweep)...).ends(0) })
		shared := elapsed(func() {
			coordinator := start(b, with(sweep+" --workers 0 --listen 127.0.0.1:0")...)
			for range 2 {
				defer start(b, "GOMAXPROCS=1", "popemu", "worker", "--nats", coordinator.prints(urlPattern)).kill()
			}
			coordinator.ends(0)
		})
		b.ReportMetric(one/two, "x-one-core")
		b.ReportMetric(two/shared, "workers-x-local")
	}
}

// The runs are as short as a run with the usual 5000 rows can be. The cost is the processor time
// of the coordinator and its embedded server, the tables at the end included.
func BenchmarkCoordinator(b *testing.B) {
	const runs = 1000
	for b.Loop() {
		coordinator := start(b, with("popemu sweep -n 10 --seed 1 --workers 0 --listen 127.0.0.1:0 --runs", fmt.Sprint(runs))...)
		helper := start(b, "popemu", "worker", "--nats", coordinator.prints(urlPattern))
		coordinator.ends(0)
		helper.kill()
		state := coordinator.cmd.ProcessState
		b.ReportMetric((state.UserTime()+state.SystemTime()).Seconds()*1000/runs, "cpu-ms/run")
	}
}

func BenchmarkRedelivery(b *testing.B) {
	for b.Loop() {
		sweep, gate := gatedSweep(b, 1)
		url := coordinate(b, sweep, "--workers 0 --listen 127.0.0.1:0").prints(urlPattern)
		doomed := worker(b, url, "--allow-exec")
		gate.await(1)
		doomed.kill()
		worker(b, url, "--allow-exec")
		b.ReportMetric(elapsed(func() { gate.await(2) }), "s")
	}
}

func TestASweepWithoutRunFoldersGoesOnFromAKillWithWorkers(t *testing.T) {
	t.Parallel()
	sweep, gate := gatedSweep(t, 3)
	dir, whole := t.TempDir(), t.TempDir()
	killed := coordinate(t, sweep, "--workers 1 --run-folders false --out", dir)
	gate.open(1)
	gate.await(2)
	killed.kill()
	gate.open(2, 3, 4, 5, 6, 7)

	coordinator := coordinate(t, sweep, "--workers 0 --listen 127.0.0.1:0 --run-folders false --out", dir)
	worker(t, coordinator.prints(urlPattern), "--allow-exec")
	coordinator.ends(0)
	assert.Equal(t, 4, gate.starts(), "a finished run is not done again")
	assert.NoDirExists(t, filepath.Join(dir, "runs"))

	coordinate(t, sweep, "--out", whole).ends(0)
	for _, name := range []string{"runs.csv", "aggregate.csv", "outcomes.csv"} {
		assert.Equal(t, read(t, whole, name), read(t, dir, name), name)
	}
}
