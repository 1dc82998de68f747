package peers

import (
	"slices"
	"sync"

	"github.com/popemu/popemu/internal/state"
)

// An inbox is an agent's channel, and the accounting that keeps every send to it from blocking.
//
// An introduction or a request needs a free place, and is dropped if there is none. An agent that
// must wait for a reply keeps that place for it, so a reply is never dropped for lack of room, and
// a timeout is only another reply. One more place is for the message that tells of orders.
type inbox struct {
	mu       sync.Mutex
	messages chan Message
	free     int32
	closed   bool
	awaited  []awaited
	orders   []Message
	// first is where awaited begins, since few agents ever wait for more than one reply.
	first [1]awaited
}

// An awaited is a reply for which a place is kept, until the pool's timer reaches its deadline.
type awaited struct {
	exchange uint64
	deadline uint64
}

func (b *inbox) open(places int) {
	b.messages, b.free, b.awaited = make(chan Message, places+1), int32(places), b.first[:0]
}

// send gives a message away, with its state. There must be a place for it.
func (b *inbox) send(m *Message) {
	b.messages <- *m
	m.State = state.Ref{}
}

// offer sends an introduction or a request. It returns [Completed] if it could, and else why not.
func (b *inbox) offer(m *Message) Outcome {
	outcome := Completed
	b.mu.Lock()
	switch {
	case b.closed:
		outcome = TimedOut
	case b.free == 0:
		outcome = Overflowed
	default:
		b.free--
		b.send(m)
	}
	b.mu.Unlock()
	return outcome
}

// release frees the place of a message that has been received.
func (b *inbox) release() {
	b.mu.Lock()
	b.free++
	b.mu.Unlock()
}

// await keeps the place of a message that has been received for the reply in its exchange.
func (b *inbox) await(exchange, deadline uint64) {
	b.mu.Lock()
	b.awaited = append(b.awaited, awaited{exchange, deadline})
	b.mu.Unlock()
}

// reply sends a message that the agent waits for. It returns false if the agent no longer does.
func (b *inbox) reply(m *Message) (sent bool) {
	b.mu.Lock()
	for i := 0; i < len(b.awaited) && !b.closed; i++ {
		if b.awaited[i].exchange == m.Exchange {
			last := len(b.awaited) - 1
			b.awaited[i] = b.awaited[last]
			b.awaited = b.awaited[:last]
			b.send(m)
			sent = true
			break
		}
	}
	b.mu.Unlock()
	return sent
}

// expire cancels the replies whose deadline has come.
func (b *inbox) expire(now uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		return
	}
	b.awaited = slices.DeleteFunc(b.awaited, func(a awaited) bool {
		if a.deadline <= now {
			b.messages <- Message{Kind: Cancel, Exchange: a.exchange, Outcome: TimedOut}
		}
		return a.deadline <= now
	})
}

// order sends one of the scheduler's orders, and gives its state away.
func (b *inbox) order(m *Message) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		return
	}
	if len(b.orders) == 0 {
		b.messages <- Message{Kind: wake}
	}
	b.orders = append(b.orders, *m)
}

// takeOrders must be called for each wake.
func (b *inbox) takeOrders() []Message {
	b.mu.Lock()
	orders := b.orders
	b.orders = nil
	b.mu.Unlock()
	return orders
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
