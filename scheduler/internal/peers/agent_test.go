package peers

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
)

// swapping is a protocol whose agents swap their states.
type swapping struct{ agent.Protocol[int] }

func (swapping) Variables() []agent.Variable[int]             { return nil }
func (swapping) Interact(_, v int, _ agent.Coins) (int, bool) { return v, false }
func (swapping) Respond(u, _ int, _ agent.Coins) (int, bool)  { return u, false }

// A lone is the only agent of a host. It begins in the state 1, and a test plays all others.
type lone struct {
	t    *testing.T
	part *Part
}

var here, elsewhere = Place{Host: 1, Agent: 1}, Place{Host: 2, Agent: 2}

func newLone(t *testing.T) *lone {
	t.Helper()
	l := &lone{t, NewPart(state.Of[int](swapping{}), Options{InFlight: 8, Inbox: 8, Timeout: time.Hour}, here.Host)}
	t.Cleanup(l.part.Close)
	l.send(Message{Kind: Join}, 1)
	return l
}

func (l *lone) send(m Message, s int) {
	m.State = state.RefTo(&s)
	l.part.Deliver(&Letter{To: here, Other: elsewhere, Message: m})
}

// gets sends a message with a state, and checks all that the agent sends and announces in return.
func (l *lone) gets(m Message, s int, want ...string) {
	l.t.Helper()
	l.send(m, s)
	l.send(Message{Kind: Show}, 0) // its announcement comes after those that the message brings
	var got []string
	for shown := false; !shown; {
		<-l.part.Announcements().Ready()
		for _, a := range l.part.Announcements().Take() {
			if shown = a.Report == Shown; !shown {
				got = append(got, describe(a))
			}
		}
	}
	for _, letter := range l.part.Outbox().Take() {
		require.Equal(l.t, elsewhere, letter.To)
		text := map[Kind]string{Request: "request", Answer: "answer", Commit: "commit", Cancel: "cancel"}[letter.Kind]
		if letter.Kind == Request || letter.Kind == Answer {
			text += fmt.Sprint(" with ", *state.Pointer[int](letter.State))
		}
		got = append(got, text)
	}
	assert.Equal(l.t, want, got)
}

func describe(a Announcement) string {
	verb := map[Outcome]string{Completed: "becomes", TimedOut: "times out in", Busy: "is busy in"}[a.Outcome]
	if a.Report == Promised {
		verb = "promises"
	}
	return fmt.Sprint(verb, " ", *state.Pointer[int](a.State))
}

func handshake(kind Kind, exchange uint64) Message {
	return Message{Kind: kind, Mode: Handshake, Exchange: exchange}
}

func TestAnAskerCommitsOnTheAnswerAndRefusesOthersUntilThen(t *testing.T) {
	l := newLone(t)
	l.gets(handshake(Introduce, 1), 0, "request with 1")
	l.gets(handshake(Introduce, 2), 0, "is busy in 1")
	l.gets(handshake(Request, 3), 5, "cancel")
	l.gets(handshake(Answer, 1), 7, "becomes 7", "commit")
	l.gets(handshake(Answer, 1), 7, "cancel")
}

func TestAPeerChangesOnlyOnTheCommit(t *testing.T) {
	l := newLone(t)
	l.gets(handshake(Request, 1), 5, "promises 5", "answer with 1")
	l.gets(Message{Kind: Cancel, Exchange: 1, Outcome: TimedOut}, 0, "times out in 1")
	l.gets(handshake(Request, 2), 6, "promises 6", "answer with 1")
	l.gets(handshake(Commit, 2), 0, "becomes 6")
}

func TestAnOverwriteBreaksAPromise(t *testing.T) {
	l := newLone(t)
	l.gets(handshake(Request, 1), 5, "promises 5", "answer with 1")
	l.gets(Message{Kind: Overwrite, Version: 1 << 32}, 9)
	l.gets(handshake(Commit, 1), 0, "times out in 9")
}

func TestWithoutTheHandshakeAPeerChangesOnTheRequest(t *testing.T) {
	l := newLone(t)
	l.gets(Message{Kind: Request, Mode: OneSided, Exchange: 1}, 5, "answer with 1")
	l.gets(Message{Kind: Request, Mode: Racing, Exchange: 2}, 5, "becomes 5", "answer with 1")
}
