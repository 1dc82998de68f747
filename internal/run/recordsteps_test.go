package run

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler"
)

func TestOnlyARecordedAgentIsKnownToBeStale(t *testing.T) {
	for _, chosen := range []map[agent.ID]bool{{1: true}, {1: true, 2: true}} {
		r := &recorder{recording: Recording{Path: "record"}, chosen: chosen}
		var l stepLog
		l.addRecord(r, scheduler.Record{Time: parallel.Unit, Interaction: 1, Agent: 2, Peer: 1, Before: []int64{5}, Seen: []int64{0}, After: []int64{6}})
		l.addRecord(r, scheduler.Record{Time: 2 * parallel.Unit, Interaction: 2, Agent: 8, Peer: 9})
		l.addRecord(r, scheduler.Record{Time: 3 * parallel.Unit, Interaction: 3, Agent: 1, Peer: 2, Before: []int64{0}, Seen: []int64{5}, After: []int64{1}})
		steps := l.assemble(chosen)
		require.Len(t, steps, 2)
		assert.Equal(t, chosen[2], steps[1].Peer.Stale)
		assert.Equal(t, chosen[2], steps[1].SentAfter == 0)
	}
}

func TestALongRecordIsNeitherKeptNorDrawn(t *testing.T) {
	r := &recorder{recording: Recording{Path: "record"}, chosen: map[agent.ID]bool{1: true}}
	var l stepLog
	for i := range uint64(1000) {
		l.addRecord(r, scheduler.Record{Time: parallel.Unit, Interaction: i, Agent: 1, Peer: 2})
		l.addRecord(r, scheduler.Record{Time: parallel.Unit, Interaction: i, Agent: 2, Peer: 1, Role: agent.Responder})
		require.Equal(t, i < maxDrawnSteps, whyNotDrawn(l.assemble(r.chosen)) == "", i)
	}
	assert.Less(t, len(l.Steps), 100)
}
