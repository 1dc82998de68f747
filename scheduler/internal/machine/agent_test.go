package machine

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/stattest"
)

// swapping is a protocol whose agents swap their states.
type swapping struct{ agent.Protocol[int] }

func (swapping) Variables() []agent.Variable[int]             { return nil }
func (swapping) Interact(_, v int, _ agent.Coins) (int, bool) { return v, false }
func (swapping) Respond(u, _ int, _ agent.Coins) (int, bool)  { return u, false }

var rules = &Rules{Protocol: state.Of[int](swapping{})}

func valueOf(s state.Ref) int { return *state.Pointer[int](s) }

// A lone agent begins in the state 1, and a test plays all others.
type lone struct {
	Agent[int]
	t *testing.T
}

func newLone(t *testing.T) *lone {
	t.Helper()
	return &lone{Agent[int]{State: state.RefTo(new(1))}, t}
}

// gets hands over a message with a state, and checks all that the agent does, also with what it has held back.
func (l *lone) gets(h Header, s int, want string) {
	l.t.Helper()
	var got []string
	for m, more := (Message[int]{Header: h, State: state.RefTo(&s)}), true; more; more = l.NextHeld(&m) {
		var news Announcement
		out := l.Handle(rules, &m, &news)
		if out.Announces {
			got = append(got, describe(&news))
		}
		if out.Sends && (m.Kind == Answer || m.Kind == Request && m.Mode == Handshake) {
			got = append(got, fmt.Sprint(m.Kind.Name(), " with ", valueOf(m.State)))
		} else if out.Sends {
			got = append(got, m.Kind.Name())
		}
		if out.Start != nil {
			out.Start.Timer = 1
			got = append(got, "timer")
		}
	}
	assert.Equal(l.t, want, strings.Join(got, ", "))
}

func describe(a *Announcement) string {
	switch {
	case a.Report == Promised:
		return fmt.Sprint("promises ", valueOf(a.State))
	case a.Report == Kept:
		return "keeps it"
	case a.Outcome == Completed:
		return fmt.Sprint("becomes ", valueOf(a.State))
	}
	return map[Outcome]string{TimedOut: "gives up", Busy: "is busy"}[a.Outcome]
}

func handshake(kind Kind, exchange, version uint64) Header {
	return Header{Kind: kind, Mode: Handshake, Exchange: exchange, Version: version}
}

// timeout is that of the first exchange.
var timeout = Header{Kind: Timeout, Exchange: 1, Version: 1}

func TestAnAskerCommitsOnTheAnswerAndSaysSoUntilThePeerIsDone(t *testing.T) {
	l := newLone(t)
	l.gets(handshake(Introduce, 1, 0), 0, "request with 1, timer")
	l.gets(handshake(Introduce, 2, 0), 0, "is busy")
	l.gets(handshake(Request, 3, 0), 5, "refusal")
	l.gets(handshake(Answer, 1, 40), 7, "becomes 7, commit, timer")
	l.gets(handshake(Answer, 1, 40), 7, "commit")
	l.gets(timeout, 0, "commit, timer")
	l.gets(handshake(Answer, 1, 41), 1, "abort") // a second promise, for a copy of the request
	assert.Zero(t, l.Places())
	l.gets(handshake(Done, 1, 40), 0, "")
	assert.False(t, l.IsWaiting())
}

func TestAnAskerThatHasTimedOutAborts(t *testing.T) {
	l := newLone(t)
	l.gets(handshake(Introduce, 1, 0), 0, "request with 1, timer")
	l.gets(Header{Kind: Timeout, Exchange: 1, Version: 9}, 0, "")
	l.gets(timeout, 0, "gives up")
	l.gets(handshake(Answer, 1, 0), 7, "abort")
	assert.Equal(t, 1, valueOf(l.State))
}

func TestAPeerAsksAgainUntilItKnowsTheDecision(t *testing.T) {
	l := newLone(t)
	l.gets(handshake(Request, 1, 0), 5, "promises 5, answer with 1, timer")
	l.gets(handshake(Request, 1, 0), 5, "")
	l.gets(timeout, 0, "answer with 1, timer")
	l.gets(handshake(Request, 2, 0), 6, "refusal")
	l.gets(handshake(Abort, 1, 0), 0, "")
	l.gets(handshake(Request, 2, 0), 6, "promises 6, answer with 1, timer")
	l.gets(handshake(Commit, 2, 0), 0, "keeps it, done")
	l.gets(handshake(Request, 2, 0), 9, "promises 9, answer with 6, timer")
	l.gets(handshake(Commit, 2, 0), 0, "done")
	assert.Equal(t, 6, valueOf(l.State))
}

func TestAnAbortOfAnEarlierPromiseLeavesALaterOneStanding(t *testing.T) {
	l := newLone(t)
	l.Version = 41
	l.gets(handshake(Request, 1, 0), 5, "promises 5, answer with 1, timer")
	l.gets(handshake(Abort, 1, 40), 0, "")
	l.gets(handshake(Commit, 1, 41), 0, "keeps it, done")
}

func TestAnOverwriteEndsAPromise(t *testing.T) {
	l := newLone(t)
	l.gets(handshake(Request, 1, 0), 5, "promises 5, answer with 1, timer")
	l.gets(Header{Kind: Overwrite, Version: 1 << 32}, 9, "")
	l.gets(handshake(Commit, 1, 0), 0, "done")
	assert.Equal(t, 9, valueOf(l.State))
	assert.False(t, l.Busy)
}

func TestWithoutTheHandshakeAPeerChangesOnTheRequest(t *testing.T) {
	l := newLone(t)
	l.gets(Header{Kind: Request, Mode: OneSided, Exchange: 1}, 5, "answer with 1")
	l.gets(Header{Kind: Request, Mode: Racing, Exchange: 2}, 5, "becomes 5, answer with 1")
	l.gets(Header{Kind: Answer, Mode: Racing, Exchange: 3}, 8, "")
}

func TestAnAgentThatOnlyReadsAnotherMakesNoPromiseMeanwhile(t *testing.T) {
	l := newLone(t)
	l.gets(Header{Kind: Introduce, Mode: Exclusive, Exchange: 1}, 0, "request, timer")
	l.gets(handshake(Request, 2, 0), 5, "refusal")
	l.gets(Header{Kind: Deliver, Exchange: 3}, 8, "")
	l.gets(Header{Kind: Answer, Mode: Exclusive, Exchange: 1}, 7, "becomes 7, becomes 8")
}

func TestAPausedAgentHandlesAllThatHasWaitedInOrder(t *testing.T) {
	l := newLone(t)
	l.gets(Header{Kind: Introduce, Exchange: 1}, 0, "request, timer")
	l.gets(Header{Kind: Pause}, 0, "")
	l.gets(Header{Kind: Answer, Exchange: 1}, 7, "")
	l.gets(timeout, 0, "")
	l.gets(Header{Kind: Introduce, Exchange: 2}, 0, "")
	l.gets(Header{Kind: Request, Exchange: 3}, 0, "")
	assert.Equal(t, 3, l.Places())
	l.gets(Header{Kind: GiveUp, Exchange: 2}, 0, "gives up")
	l.gets(Header{Kind: Resume}, 0, "becomes 7, answer with 7")
}

// Three agents swap their states over a network that may lose, double and hold back any message, and whose
// timers fire at any moment. Once it behaves, they must hold the states that they began with.
func TestTheHandshakeIsAtomicWhateverTheNetworkDoes(t *testing.T) {
	type letter struct {
		to int
		Message[int]
	}
	stattest.Property(t, 3000, func(t *rapid.T) {
		agents := []Agent[int]{{State: state.RefTo(new(0))}, {State: state.RefTo(new(1))}, {State: state.RefTo(new(2))}}
		var underWay []letter
		deliver := func(l letter) {
			if !l.State.IsNil() {
				l.State = state.RefTo(new(valueOf(l.State)))
			}
			if out := agents[l.to].Handle(rules, &l.Message, &Announcement{}); out.Sends {
				l.to, l.Peer = l.Peer, l.to
				underWay = append(underWay, l)
			}
		}
		fire := func(i int) {
			for _, w := range slices.Collect(agents[i].Waits) {
				deliver(letter{i, Message[int]{Header: Header{Kind: Timeout, Exchange: w.Exchange}}})
			}
		}
		for exchange := range uint64(25) {
			i := rapid.IntRange(0, 2).Draw(t, "agent")
			switch action := rapid.IntRange(0, 7).Draw(t, "action"); {
			case action == 0 || len(underWay) == 0:
				deliver(letter{i, Message[int]{Header: handshake(Introduce, exchange+1, 0), Peer: (i + 1) % 3}})
			case action == 1:
				fire(i)
			default:
				k := rapid.IntRange(0, len(underWay)-1).Draw(t, "letter")
				l := underWay[k]
				if action > 3 { // otherwise a copy stays
					underWay = slices.Delete(underWay, k, k+1)
				}
				if action != 7 {
					deliver(l)
				}
			}
		}
		for i := range 6 {
			for fire(i % 3); len(underWay) > 0; underWay = underWay[1:] {
				deliver(underWay[0])
			}
		}
		require.ElementsMatch(t, []int{0, 1, 2}, []int{valueOf(agents[0].State), valueOf(agents[1].State), valueOf(agents[2].State)})
		require.False(t, slices.ContainsFunc(agents, func(a Agent[int]) bool { return a.IsWaiting() || a.Busy }))
	})
}
