package scenario

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/scheduler/network"
)

func TestANetworkReachesTheEngine(t *testing.T) {
	s := Scenario{}.With("network", "flat:rtt=80ms,jitter=5ms,loss=0.1,duplicate=0.2,fifo=true")
	plan, err := Compiler{Catalog: catalog.New(), Memory: 8 << 30}.Compile(s)
	require.NoError(t, err)
	o := plan.Config.Async
	assert.Equal(t, network.Flat{RoundTrip: 80 * time.Millisecond, Noise: network.Noise{Jitter: 5 * time.Millisecond, Loss: 0.1, Duplicate: 0.2}}, o.Network)
	assert.True(t, o.Virtual && o.InOrder)
	assert.False(t, plan.History)
}

func TestVirtualMemoryFollowsTheOpenExchanges(t *testing.T) {
	compile := func(engine, rtt string) error {
		s := Scenario{}.With("agents", "1e6").With("engine", engine).With("network", "flat:rtt="+rtt)
		_, err := Compiler{Catalog: catalog.New(), Memory: 1 << 30}.Compile(s)
		return err
	}
	require.NoError(t, compile(VirtualEngine, "80ms"))
	require.ErrorContains(t, compile("async", "80ms"), "of memory")
	require.ErrorContains(t, compile(VirtualEngine, "2s"), "of memory")
	require.NoError(t, compile(VirtualEngine+",in-flight=100", "2s"))
}
