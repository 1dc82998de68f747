package async

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/history"
)

// unmarked is a population that ignores events.
type unmarked struct{ engine.Population }

func (unmarked) Mark(string) {}

func TestAReplayWarnsOfEachLossInItsHistory(t *testing.T) {
	var stored bytes.Buffer
	w := history.NewWriter(&stored, false)
	write := func(kind history.ChunkKind, entries ...history.Entry) {
		for i := range entries {
			w.Add(&entries[i])
		}
		require.NoError(t, w.Flush(kind, 0, 0))
	}
	lost := func(host uint64, name string) history.Entry {
		return history.Entry{Kind: history.HostLost, Subject: host, Name: name}
	}
	write(history.SettledBefore, lost(1, "a"), lost(4, "d"))
	write(history.Churned, lost(1, "a"), lost(2, ""), lost(3, "c"))
	write(history.Churned, lost(3, "after a resume"), history.Entry{Kind: history.HostBack, Subject: 3})
	write(history.Churned, history.Entry{Kind: history.HostBack, Subject: 1, TakenOver: true})

	replay := newBench(t, copying{}, true, zeroAsksOne).open(Options{Replay: &stored})
	replay.Churn(unmarked{replay.Population()})
	assert.Equal(t, []string{
		"host 1 (a) was lost, and other hosts took its agents over with their old states",
		"host 4 (d) was lost, and its agents were kept in the states that they last announced",
		"host 2 was lost, and its agents with it",
		"host 3 (c) was lost, and its agents with it",
		"host 3 (after a resume) was lost for a while, and its agents came back with their old states",
	}, replay.Warnings())
}

func TestAgentsAreTakenOverOnlyWhenNoHostCarriesTheRun(t *testing.T) {
	away := history.Entry{Kind: history.Returned, Subject: 7}
	s := &spread{accounts: map[uint32]*account{
		1: {carries: true, away: []history.Entry{away}},
		2: {carries: true, since: time.Now()},
		3: {since: time.Now()},
	}}
	assert.Empty(t, s.takeOver(5))
	s.accounts[2].since = time.Time{}
	assert.Equal(t, []history.Entry{{Kind: history.HostBack, Subject: 1, TakenOver: true}, away}, s.takeOver(1), "host 3 had only a newcomer")
	assert.True(t, s.accounts[3].carries)
	assert.Empty(t, s.takeOver(0), "they are taken over once")
}
