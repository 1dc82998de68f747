package processor

import (
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheAdviceOnTheHeapOutlivesItsArrays(t *testing.T) {
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil {
		t.Skip("this kernel has no huge pages")
	}
	AdviseHugePagesForGoroutines(1e5)
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	require.Less(t, memory.HeapAlloc, uint64(100e6))
	mappings, err := os.ReadFile("/proc/self/smaps")
	require.NoError(t, err)
	require.Positive(t, strings.Count(string(mappings), " hg "), "mappings with the flag for huge pages")
}
