package trace_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/trace"
)

func TestALogFindsEachEntryByItsAgeAfterOldOnesAreGone(t *testing.T) {
	const entries = 40_000
	log, s := trace.NewLog(state.Of[toolbox.Value](toolbox.CHVP{})), state.RefTo(new(toolbox.Value))
	for turn := range uint64(entries) {
		log.Add(trace.Entry{Turn: turn + 1}, [...]state.Ref{s, s, s, s})
	}
	require.Equal(t, 1<<14, log.Len())
	for age := range log.Len() {
		e, _ := log.At(age)
		require.EqualValues(t, entries-age, e.Turn)
	}
}
