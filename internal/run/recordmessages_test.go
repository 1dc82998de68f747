package run

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/observe"
)

func TestAChangeIsDrawnAtTheFirstMessageThatBringsIt(t *testing.T) {
	message := func(kind string, from agent.ID, sent, arrived time.Duration, state ...int64) loggedMessage {
		return loggedMessage{Message: observe.Message{Kind: kind, From: from, To: 1 - from, Sent: sent, Arrived: arrived, Lost: arrived == 0, State: state}}
	}
	step := observe.Step{
		Kind:  observe.Met,
		Agent: observe.Part{ID: 0, Before: []int64{3}, After: []int64{4}}, Peer: observe.Part{ID: 1, Before: []int64{4}, After: []int64{3}},
	}
	log := stepLog{Steps: []loggedStep{{step, false}, {step, true}}, Messages: []loggedMessage{
		message("request", 0, 0, 1, 3), message("answer", 1, 1, 2, 4), message("commit", 0, 2, 0),
		message("commit", 0, 3, 4), message("commit", 0, 3, 5), message("answer", 1, 1, 6, 4),
	}}
	rows := log.rows(false)
	markStale(rows, map[agent.ID]bool{1: true})
	require.Len(t, rows, 6)
	for i, r := range rows {
		assert.Equal(t, i == 1 || i == 3, r.Agent.After != nil, i)
		assert.Equal(t, i == 5, r.Peer.Stale, i)
		assert.Equal(t, []int{0, 1, 2, 3, 3, 1}[i], r.SentAfter, i)
	}
	assert.Equal(t, []int64{3}, log.rows(true)[0].Agent.After, "with no handshake, the peer acts on the request")
}
