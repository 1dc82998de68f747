//go:build unix

package cli_test

import (
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

// A spreadRun is a slow, endless run of 60 agents.
type spreadRun struct {
	*process
	dir string
}

func startSpread(tb testing.TB, hosts int, more ...string) spreadRun {
	tb.Helper()
	dir := tb.TempDir()
	line := fmt.Sprintf("popemu run -n 60 --time 1e5 --engine async:unit=50ms,timeout=200ms,hosts=%d --out", hosts)
	return spreadRun{start(tb, append(with(line, dir), more...)...), dir}
}

func startHost(tb testing.TB, url string, more ...string) *process {
	tb.Helper()
	return start(tb, with("popemu host --nats "+url, more...)...)
}

// lastRow returns the cells of the latest snapshot, or nil until the run is under way.
func (r spreadRun) lastRow() []string {
	text, _ := os.ReadFile(filepath.Join(r.dir, results.SeriesFile))
	if rows := strings.Split(string(text), "\n"); len(rows) > 3 {
		return strings.Split(rows[len(rows)-2], ",")
	}
	return nil
}

// reaches waits until the run has so many agents.
func (r spreadRun) reaches(agents int) {
	r.tb.Helper()
	eventually(r.tb, func() bool {
		row := r.lastRow()
		return row != nil && row[2] == fmt.Sprint(agents)
	})
}

func (r spreadRun) requireReplays() {
	r.tb.Helper()
	out := r.tb.TempDir()
	popemu(r.tb, "replay", r.dir, "--out", out)
	requireSameRun(r.tb, r.dir, out)
	require.Equal(r.tb, summaryOf(r.tb, r.dir).Events, summaryOf(r.tb, out).Events)
}

func (r spreadRun) events() (labels []string) {
	for _, e := range summaryOf(r.tb, r.dir).Events {
		labels = append(labels, e.Label)
	}
	return labels
}

func pidOf(tb testing.TB, h observe.Host) (pid int) {
	tb.Helper()
	_, err := fmt.Sscan(h.Name[strings.LastIndexByte(h.Name, ' '):], &pid)
	require.NoError(tb, err)
	return pid
}

// A proxy stands between one host and the server, and can delay or cut that link.
type proxy struct {
	url   string
	delay atomic.Int64
	cut   atomic.Bool
	// bytesPerSecond, unless zero, limits each direction.
	bytesPerSecond atomic.Int64
}

func startProxy(tb testing.TB, serverURL string) *proxy {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(tb, err)
	p, running := &proxy{url: "nats://" + listener.Addr().String()}, &sync.WaitGroup{}
	running.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			server, err := net.Dial("tcp", strings.TrimPrefix(serverURL, "nats://"))
			if err != nil {
				_ = client.Close()
				continue
			}
			running.Go(func() { p.forward(client, server) })
			running.Go(func() { p.forward(server, client) })
		}
	})
	tb.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	return p
}

func (p *proxy) forward(from io.ReadCloser, to io.WriteCloser) {
	defer from.Close()
	defer to.Close()
	for b := make([]byte, 64<<10); ; {
		n, err := from.Read(b)
		if err != nil || p.cut.Load() {
			return
		}
		time.Sleep(time.Duration(p.delay.Load()))
		if rate := p.bytesPerSecond.Load(); rate > 0 {
			time.Sleep(time.Duration(n) * time.Second / time.Duration(rate))
		}
		_, _ = to.Write(b[:n]) // the other direction notices
	}
}

func TestARunStartsItsOwnHostsAndLeavesNone(t *testing.T) {
	t.Parallel()
	// The rule file and the plug-in show that a host needs only the program.
	rules, dir, model := filepath.Join(t.TempDir(), "swap.rules"), t.TempDir(), t.TempDir()
	require.NoError(t, os.WriteFile(rules, []byte("A + B -> B + A\n"), 0o666))
	scenario := "run -n 31 --time 10 --seed 1 --adversary replace:rate=0.1 --start counts:A=50%,B=50% --protocol rules:file=" + rules
	start(t, with("popemu "+scenario, "--engine", "async:hosts=3,in-flight=1,timeout=1h", "--out", dir)...).ends(0)
	popemu(t, with(scenario, "--out", model)...)
	requireSameRun(t, model, dir)
	hosts := summaryOf(t, dir).Exchanges.Hosts
	require.Len(t, hosts, 3)
	for _, h := range hosts {
		assert.InDelta(t, 10.5, h.Agents, 0.5)
		require.ErrorIs(t, syscall.Kill(pidOf(t, h), 0), syscall.ESRCH)
		assert.Contains(t, read(t, dir, results.ReportFile), h.Name)
	}
	p := start(t, with("plugged run -n 9 --time 5000 --protocol unlucky --engine async:hosts=2")...)
	p.ends(1)
	assert.Contains(t, p.output(), "panicked")
}

func TestOwnHostsEndWithARunThatIsKilled(t *testing.T) {
	t.Parallel()
	// The hosts inherit the pipe, so its reader sees the end only when all of them have gone.
	fifo := filepath.Join(t.TempDir(), "alive")
	require.NoError(t, syscall.Mkfifo(fifo, 0o600))
	p := start(t, "sh", "-c", `exec popemu run -n 9 --time 1e5 --engine async:hosts=2,unit=1s 9>"$0"`, fifo)
	alive, err := os.Open(fifo)
	require.NoError(t, err)
	defer alive.Close()
	p.prints("running")
	p.kill()
	_, err = io.ReadAll(alive)
	require.NoError(t, err)
}

func TestARunThatIsStoppedKeepsItsOwnHosts(t *testing.T) {
	t.Parallel()
	hasten(t)
	r := startSpread(t, 2)
	r.reaches(60)
	require.NoError(t, r.cmd.Process.Signal(syscall.SIGSTOP))
	time.Sleep(12 * time.Second / speedup)
	require.NoError(t, r.cmd.Process.Signal(syscall.SIGCONT))
	stopped := results.Number(r.lastRow()[0])
	eventually(t, func() bool { return results.Number(r.lastRow()[0]) > stopped+20 })
	r.interrupt(os.Interrupt)
	assert.Empty(t, r.events())
}

func TestHostsThatAreKilledPausedOrCutOffAreChurn(t *testing.T) {
	t.Parallel()
	hasten(t)
	r := startSpread(t, 4, "--listen", "127.0.0.1:0")
	url := r.prints(urlPattern)
	link := startProxy(t, url)
	var hosts []*process
	for i, address := range []string{url, url, url, link.url} {
		r.prints(fmt.Sprintf("waiting for hosts: %d of 4", i))
		hosts = append(hosts, startHost(t, address, "--wait", "3m"))
	}
	link.delay.Store(int64(20 * time.Millisecond))
	r.reaches(60)
	hosts[1].kill()
	require.NoError(t, hosts[2].cmd.Process.Signal(syscall.SIGSTOP))
	link.cut.Store(true)
	r.reaches(15)
	require.NoError(t, hosts[2].cmd.Process.Signal(syscall.SIGCONT))
	link.cut.Store(false)
	r.reaches(45)
	r.interrupt(os.Interrupt)
	for _, i := range []int{0, 2, 3} {
		hosts[i].ends(0)
	}
	assert.Subset(t, r.events(), []string{"host 2 is lost", "host 3 is lost", "host 4 is lost", "host 3 is back", "host 4 is back"})
	assert.Regexp(t, `host 2 \(.*\) was lost, and its agents with it`, r.output())
	assert.Regexp(t, "The run LOST .*host 2", r.output())
	assert.Greater(t, summaryOf(t, r.dir).Exchanges.Hosts[3].Latency.P90, 15.0)
	r.requireReplays()
}

func TestCensusKeepsCountingWhenAHostIsPausedAndComesBack(t *testing.T) {
	t.Parallel()
	hasten(t)
	r := startSpread(t, 2, with("--listen 127.0.0.1:0 --protocol census --engine async:hosts=2,unit=4ms,timeout=200ms")...)
	url := r.prints(urlPattern)
	paused := startHost(t, url)
	startHost(t, url)
	// A host is a bit of log2 n, which an epoch's error of 0.19 does not hide for long.
	counts := func(agents int) {
		eventually(t, func() bool {
			row := r.lastRow()
			return row != nil && row[2] == fmt.Sprint(agents) && math.Abs(results.Number(row[4])-math.Log2(float64(agents))) < 0.25
		})
	}
	counts(60)
	require.NoError(t, paused.cmd.Process.Signal(syscall.SIGSTOP))
	counts(30)
	require.NoError(t, paused.cmd.Process.Signal(syscall.SIGCONT))
	counts(60)
	r.interrupt(os.Interrupt)
	assert.Empty(t, summaryOf(t, r.dir).Clock.Stalls)
}

func TestARunEndsWellAfterAHostIsKilled(t *testing.T) {
	t.Parallel()
	hasten(t)
	r := startSpread(t, 2, "--listen", "127.0.0.1:0", "--time", "60")
	url := r.prints(urlPattern)
	victim, other := startHost(t, url), startHost(t, url)
	r.reaches(60)
	victim.kill()
	r.ends(0)
	other.ends(0)
	assert.Equal(t, 30, summaryOf(t, r.dir).Agents)
	assert.Contains(t, read(t, r.dir, "estimate.svg"), "is lost")
	r.requireReplays()
}

func TestWithoutItsServerARunEndsWholeAndSoDoItsHosts(t *testing.T) {
	t.Parallel()
	hasten(t)
	server := startServer(t, "")
	r, host := startSpread(t, 1, "--nats", server.url), startHost(t, server.url, "--wait", "5s")
	r.reaches(60)
	server.kill()
	r.ends(1)
	host.ends(1)
	assert.Contains(t, host.output(), "the run has gone")
	summary := summaryOf(t, r.dir)
	assert.Contains(t, summary.Error, "no host is left")
	r.requireReplays()
	start(t, "popemu", "resume", r.dir, "--time", fmt.Sprint(int(summary.Time.Float())+5)).ends(0)
	r.requireReplays()
}

func TestAHostNeedsTheTokenAndTheBuild(t *testing.T) {
	t.Parallel()
	r := start(t, with("POPEMU_NATS_TOKEN=secret popemu run --engine async:hosts=1 --listen 127.0.0.1:0")...)
	url := r.prints(urlPattern)
	startHost(t, url).ends(2)
	stranger := start(t, "POPEMU_NATS_TOKEN=secret", otherBuild(t), "host", "--nats", url)
	stranger.ends(2)
	assert.Contains(t, stranger.output(), "this host was turned away: it is build")
	r.prints("a host was turned away")
	r.interrupt(os.Interrupt)
}

// The rule file is larger than the server lets a message be.
func TestTwoRunsShareAServer(t *testing.T) {
	t.Parallel()
	rules, server := filepath.Join(t.TempDir(), "long.rules"), startServer(t, "max_payload: 2048")
	require.NoError(t, os.WriteFile(rules, []byte(strings.Repeat("# a long comment\n", 500)+"A + B -> B + A\n"), 0o666))
	runs := []spreadRun{startSpread(t, 2, "--nats", server.url), startSpread(t, 2, "--nats", server.url, "--protocol", "rules:file="+rules)}
	for _, r := range runs {
		r.prints("waiting for hosts")
	}
	for range 4 {
		startHost(t, server.url)
	}
	conn, err := nats.Connect(server.url)
	require.NoError(t, err)
	defer conn.Close()
	runs[0].reaches(60)
	id := strings.TrimPrefix(runs[0].prints(`--run \w+`), "--run ")
	require.NoError(t, conn.Publish("popemu.hosts."+id+".0", []byte("nonsense")))
	require.NoError(t, conn.Flush())
	startHost(t, server.url, "--run", id).prints("joined a run")
	time.Sleep(time.Second)
	for i, r := range runs {
		r.reaches(60)
		r.interrupt(os.Interrupt)
		e := summaryOf(t, r.dir).Exchanges
		assert.Equal(t, []uint64{1, 0}[i], e.Malformed)
		assert.Len(t, e.Hosts, []int{3, 2}[i])
		r.requireReplays()
	}
}

// BenchmarkHosts compares two hosts with one process. It then gives the server a process of its
// own, to tell its processor time from the scheduler's.
func BenchmarkHosts(b *testing.B) {
	const exchanges = 1e6
	run := func(engine string, more ...string) (*process, float64) {
		dir := b.TempDir()
		p := start(b, append(with("popemu run -n 1e5 --time 10 --checkpoint-every 0 --engine", engine, "--out", dir), more...)...)
		p.ends(0)
		return p, summaryOf(b, dir).Host.Rate
	}
	var ratios, rates []float64
	for range 3 {
		_, alone := run("async")
		_, spread := run("async:hosts=2")
		ratios, rates = append(ratios, spread/alone), append(rates, spread)
	}
	b.ReportMetric(slices.Sorted(slices.Values(ratios))[1], "of-one-process")
	b.ReportMetric(slices.Sorted(slices.Values(rates))[1], "exchanges/s")

	server := startServer(b, "")
	first, second := startHost(b, server.url), startHost(b, server.url)
	scheduler, _ := run("async:hosts=2", "--nats", server.url)
	first.ends(0)
	second.ends(0)
	server.kill()
	cost := func(p *process) float64 {
		return float64((p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()).Microseconds()) / exchanges
	}
	b.ReportMetric(cost(scheduler), "scheduler-µs/exchange")
	b.ReportMetric(cost(server.process), "server-µs/exchange")
	b.ReportMetric(cost(first)+cost(second), "hosts-µs/exchange")
}
