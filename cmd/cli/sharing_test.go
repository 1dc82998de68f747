//go:build unix

package cli_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const sharedSweep = "popemu sweep -n 10 --time 5 --runs 3 --workers 0"

// Each of the two transfers takes over six seconds.
func TestSlowTransfersArrive(t *testing.T) {
	t.Parallel()
	rules := filepath.Join(t.TempDir(), "long.rules")
	require.NoError(t, os.WriteFile(rules, []byte(strings.Repeat("# a long comment\n", 100_000)+"A + B -> B + A\n"), 0o666))
	slowly := func(server *natsServer) string {
		p := startProxy(t, server.url)
		p.bytesPerSecond.Store(250_000)
		return p.url
	}
	server, other := startServer(t, ""), startServer(t, "")
	fetching := start(t, with(sharedSweep, "--runs", "1", "--nats", server.url, "--protocol", "rules:file="+rules)...)
	worker(t, slowly(server))
	collecting := start(t, with(sharedSweep, "--runs", "1", "--time", "35000", "--nats", slowly(other))...)
	w := worker(t, other.url)
	fetching.ends(0)
	collecting.ends(0)
	assert.Equal(t, 1, strings.Count(w.output(), "a run is done"))
}

func TestTheRunsOfAnAbandonedSweepBlockNoOther(t *testing.T) {
	t.Parallel()
	server := startServer(t, "")
	endless := start(t, with(sharedSweep, "--time", "1e9", "--every", "1e8", "--nats", server.url)...)
	eventually(t, func() bool { return queued(t, server.url) == 3 })
	endless.kill()
	later := start(t, with(sharedSweep, "--nats", server.url)...)
	eventually(t, func() bool { return queued(t, server.url) == 6 })
	worker(t, server.url)
	later.ends(0)
}

// queued returns the number of runs on a server's queue.
func queued(t *testing.T, url string) int {
	t.Helper()
	conn, err := nats.Connect(url)
	require.NoError(t, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	require.NoError(t, err)
	queue, err := js.Stream(t.Context(), "POPEMU_RUNS")
	if err != nil {
		return 0
	}
	return int(queue.CachedInfo().State.Msgs)
}

func TestAnUnfitWorkerLeavesRunsToOthers(t *testing.T) {
	t.Parallel()
	hasten(t)
	sweep := start(t, with(sharedSweep, "-n", "2e6", "--time", "0.01", "--runs", "1", "--listen", "127.0.0.1:0")...)
	url := sweep.prints(urlPattern)
	start(t, "GOMEMLIMIT=70MiB", "popemu", "worker", "--nats", url)
	sweep.prints("a worker cannot do a run, which waits for another.*of memory")
	time.Sleep(3 * time.Second) // three tries would be over by now
	worker(t, url)
	sweep.ends(0)
}

func TestASweepFitsIntoAnAccountsLimits(t *testing.T) {
	t.Parallel()
	const account = "accounts { A { jetstream { %s }, users: [{user: u, password: p}] } }\nno_auth_user: u"
	server := startServer(t, fmt.Sprintf(account, "max_ack_pending: 10000, max_bytes_required: true, max_file: 50MB"))
	start(t, with(sharedSweep, "--workers", "1", "--nats", server.url)...).ends(0)

	server = startServer(t, fmt.Sprintf(account, "max_streams: 1"))
	refused := start(t, with(sharedSweep, "--nats", server.url)...)
	refused.ends(1)
	assert.Contains(t, refused.output(), "maximum number of streams")
	assert.NotContains(t, refused.output(), "needs JetStream")

	server = startServer(t, fmt.Sprintf(account, "max_consumers: 1"))
	refused = worker(t, server.url, "--allow-exec")
	refused.ends(2)
	assert.Contains(t, refused.output(), "the server refuses the workers' consumer")
}
