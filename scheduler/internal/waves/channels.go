package waves

import (
	"sync"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// Channels are the agents' inboxes, by number. They carry states by value, so this file alone is compiled
// for each state type.
type Channels interface {
	// grow makes room for so many numbers.
	grow(numbers int)
	// open gives a number a new inbox, and returns where its data is.
	open(number int) uintptr
	// run is the life of an agent. It has read its first state and noted its stack when it tells started.
	run(number int, first state.Ref, stack *uintptr, started *sync.WaitGroup)
	close(number int32)
	newDispatcher() dispatcher
}

// A dispatcher has its own reply channels, so that cores do not contend for one.
type dispatcher interface {
	sendGroup(w *wave, from, to int)
	// overwrite gives one agent a state, and writes the one that it announces to announced.
	overwrite(number int32, s, announced state.Ref)
}

type channels[S comparable] struct {
	protocol agent.Protocol[S]
	inboxes  []chan agent.Message[S]
}

// ChannelsFor returns the channels for one population of a protocol.
func ChannelsFor[S comparable](p agent.Protocol[S]) Channels { return &channels[S]{protocol: p} }

func (c *channels[S]) grow(numbers int) {
	c.inboxes = append(c.inboxes, make([]chan agent.Message[S], numbers-len(c.inboxes))...)
}

func (c *channels[S]) open(number int) uintptr {
	c.inboxes[number] = make(chan agent.Message[S])
	return processor.OfChannel(c.inboxes[number])
}

func (c *channels[S]) run(number int, first state.Ref, stack *uintptr, started *sync.WaitGroup) {
	own, inbox := *state.Pointer[S](first), c.inboxes[number]
	*stack = processor.Address(&own)
	started.Done()
	agent.Run(c.protocol, own, inbox)
}

func (c *channels[S]) close(number int32) {
	close(c.inboxes[number])
	c.inboxes[number] = nil
}

func (c *channels[S]) newDispatcher() dispatcher {
	return &typedDispatcher[S]{c, make(chan agent.Announcement[S], groupSize), make(chan agent.Announcement[S], 1)}
}

type typedDispatcher[S comparable] struct {
	of                 *channels[S]
	replies, lastReply chan agent.Announcement[S]
}

// sendGroup sends the requests from one index up to another, and waits for their answers.
//
// Waiting on the channel that all agents answer on would wake the dispatcher once for each
// answer. So it first waits, on a channel apart, for the agent that will run last. Go runs the
// most recently woken goroutine first and the others in order, so that is the last but one. If
// the order is ever different, this is slower but just as right.
func (d *typedDispatcher[S]) sendGroup(w *wave, from, to int) {
	peers, next := state.Slice[S](w.peers), state.Slice[S](w.next)
	for k := from; k < min(from+lookAhead, to); k++ {
		w.prefetch(k)
	}
	runsLast, expected := to-2, 0
	for k := from; k < to; k++ {
		if k+lookAhead < to {
			w.prefetch(k + lookAhead)
		}
		r := &w.requests[k]
		if !r.wakesAgent() {
			continue
		}
		m := agent.Message[S]{Reply: d.replies, Coins: r.coins, Peer: peers[k], Tag: int32(k)}
		if r.kind == step.Respond {
			m.Role = agent.Responder
		}
		if k == runsLast {
			m.Reply = d.lastReply
		} else {
			expected++
		}
		d.of.inboxes[r.target] <- m
	}
	replies := d.replies
	if runsLast >= from && w.requests[runsLast].wakesAgent() {
		replies = d.lastReply
		expected++
	}
	for range expected {
		a := <-replies
		next[a.Tag], w.answers[a.Tag] = a.State, answer{a.Err, a.Ticked}
		replies = d.replies
	}
}

func (d *typedDispatcher[S]) overwrite(number int32, s, announced state.Ref) {
	d.of.inboxes[number] <- agent.Message[S]{Reply: d.lastReply, Peer: *state.Pointer[S](s), Role: agent.Overwritten}
	*state.Pointer[S](announced) = (<-d.lastReply).State
}
