package hosts

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/peers"
)

// Whatever a body is read as must come out the same when it is written and read again.
func FuzzBody(f *testing.F) {
	c, one := newCodec(state.Of[toolbox.Value](toolbox.Epidemic{})), state.RefTo(new(toolbox.Value(1)))
	letter := c.appendLetter(nil, &peers.Letter{Other: peers.Place{Host: 2, Agent: 9}, Message: peers.Message{Header: machine.Header{Kind: machine.Answer, Sent: 5}, State: one}})
	announcement := c.appendAnnouncement(nil, &machine.Announcement{Report: machine.Panicked, Cause: new("why"), Ticked: true, Seen: one})
	for _, body := range [][]byte{letter, announcement} {
		for size := range len(body) + 1 {
			f.Add(body[:size])
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		if all, ok := c.readLetters(nil, body); ok && len(all) > 0 {
			again, _ := c.readLetters(nil, c.appendLetter(nil, &all[0]))
			sameState(t, &all[0].State, &again[0].State)
			require.Equal(t, all[:1], again)
		}
		if all, ok := c.readAnnouncements(nil, body); ok && len(all) > 0 {
			again, _ := c.readAnnouncements(nil, c.appendAnnouncement(nil, &all[0]))
			sameState(t, &all[0].State, &again[0].State)
			sameState(t, &all[0].Seen, &again[0].Seen)
			require.Equal(t, all[:1], again)
		}
	})
}

// sameState compares two states, and then removes them so that what holds them can be compared.
func sameState(t *testing.T, want, got *state.Ref) {
	t.Helper()
	require.Equal(t, state.Pointer[toolbox.Value](*want), state.Pointer[toolbox.Value](*got))
	*want, *got = state.Ref{}, state.Ref{}
}
