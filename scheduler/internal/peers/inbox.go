package peers

import (
	"sync"
	"sync/atomic"

	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/machine"
)

// These kinds of message are the shell's own.
const (
	// more says that further messages are in the overflow.
	more = machine.Leave + 1 + iota
	// due says that a timer may be.
	due
)

// An inbox is an agent's channel, and the accounting that keeps every send to it from blocking.
//
// An introduction or a request needs a free place, and is refused if there is none. No other message is ever
// dropped for lack of room: what does not fit into the channel waits in a list, in the same order.
type inbox struct {
	mu       sync.Mutex
	messages chan Message
	overflow []Message
	free     atomic.Int32
	closed   bool
	// deadline is the pool's tick at which the agent wants to look at its timers, or 0.
	deadline atomic.Uint64
}

func (b *inbox) open(places int) {
	const mostInChannel = 64
	b.messages = make(chan Message, min(places, mostInChannel)+1)
	b.free.Store(int32(places))
}

// put gives a message away, with its state. It returns [machine.Completed] if it could, and else why not.
func (b *inbox) put(m *Message) machine.Outcome {
	outcome := machine.Completed
	b.mu.Lock()
	switch {
	case b.closed:
		outcome = machine.TimedOut
	case m.Kind.NeedsPlace() && b.free.Add(-1) < 0:
		b.free.Add(1)
		outcome = machine.Overflowed
	case b.overflow == nil && len(b.messages) < cap(b.messages)-1:
		b.messages <- *m
	default:
		b.addToOverflow(m)
	}
	b.mu.Unlock()
	if outcome == machine.Completed {
		m.State = state.Ref{}
	}
	return outcome
}

// addToOverflow uses the last place of the channel, which is kept for that.
func (b *inbox) addToOverflow(m *Message) {
	if b.overflow == nil {
		b.messages <- Message{Header: machine.Header{Kind: more}}
	}
	b.overflow = append(b.overflow, *m)
}

// takeOverflow must be called for each message of the kind more.
func (b *inbox) takeOverflow() []Message {
	b.mu.Lock()
	defer b.mu.Unlock()
	overflow := b.overflow
	b.overflow = nil
	return overflow
}

// close refuses all further messages. The agent still gets those that it has been sent.
func (b *inbox) close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.closed {
		b.closed = true
		close(b.messages)
	}
}
