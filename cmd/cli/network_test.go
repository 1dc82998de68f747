package cli_test

import (
	"bytes"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/cmd/cli"
	"github.com/popemu/popemu/scheduler/network"
)

func TestANetworkMayBeAPlugIn(t *testing.T) {
	t.Parallel()
	wire := cli.Network("wire", "One delay", func(p *cli.Params) (network.Network, error) {
		return network.Flat{RoundTrip: 2 * p.Duration("delay", time.Millisecond, "one way")}, nil
	})
	digest := func(spec string) string {
		dir, stderr := t.TempDir(), &bytes.Buffer{}
		args := []string{"run", "-n", "30", "--time", "20", "--seed", "1", "--network", spec, "--out", dir}
		require.Zero(t, cli.Run(t.Context(), args, io.Discard, stderr, wire), stderr)
		return summaryOf(t, dir).Digest
	}
	got := digest("wire:delay=400ms,fifo=true")
	require.Equal(t, digest("flat:rtt=800ms,fifo=true"), got)
	require.NotEqual(t, digest("wire"), got)
}
