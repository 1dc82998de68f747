package hosts

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/scheduler/internal/peers"
)

// Whatever a body is read as must come out the same when it is written and read again.
func FuzzBody(f *testing.F) {
	c := newCodec(toolbox.Epidemic{})
	letter := c.appendLetter(nil, &peers.Letter[toolbox.Value]{Other: peers.Place{Host: 2, Agent: 9}, Message: peers.Message[toolbox.Value]{Kind: peers.Answer, Sent: 5, State: 1}})
	announcement := c.appendAnnouncement(nil, &peers.Announcement[toolbox.Value]{Report: peers.Panicked, Cause: new("why"), Ticked: true, Seen: 1})
	for _, body := range [][]byte{letter, announcement} {
		for size := range len(body) + 1 {
			f.Add(body[:size])
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		if all, ok := c.readLetters(nil, body, 1); ok && len(all) > 0 {
			again, _ := c.readLetters(nil, c.appendLetter(nil, &all[0]), 1)
			require.Equal(t, all[:1], again)
		}
		if all, ok := c.readAnnouncements(nil, body); ok && len(all) > 0 {
			again, _ := c.readAnnouncements(nil, c.appendAnnouncement(nil, &all[0]))
			require.Equal(t, all[:1], again)
		}
	})
}
