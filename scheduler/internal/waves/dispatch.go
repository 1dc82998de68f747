package waves

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// groupSize is how many messages a dispatcher sends before it collects the answers. The agents
// that it wakes then fit in its core's run queue and cache.
const groupSize = 128

// A dispatcher prefetches an agent's memory lookAhead messages before it wakes that agent. An
// interaction uses about stackLines cache lines of the agent's stack.
const (
	lookAhead  = 4
	stackLines = 10
)

// An address is how a dispatcher reaches an agent.
type address[S comparable] struct {
	inbox chan agent.Message[S]
	// stack is roughly the top of the goroutine's stack. It serves only as a hint to the cache.
	stack uintptr
}

// A request is a step made ready to send.
type request[S comparable] struct {
	coins  agent.Coins
	peer   S
	index  int32 // among the pending steps
	target step.Place
	kind   step.Kind
}

func (r *request[S]) wakesAgent() bool { return r.kind == step.Initiate || r.kind == step.Respond }

// A dispatcherPool sends the requests of a wave and collects the answers. It has one dispatcher
// for each core: the goroutine that calls it, and helpers for the other cores.
type dispatcherPool[S comparable] struct {
	own     dispatcher[S]
	start   []chan struct{} // one for each helper
	helpers sync.WaitGroup  // counts the helpers that are alive
	working sync.WaitGroup  // counts those that are busy with a wave

	// The wave under way. Dispatchers claim groups of it, and write only those groups' answers.
	addresses []address[S]
	requests  []request[S]
	answers   []agent.Announcement[S]
	claimed   atomic.Int64
}

// A dispatcher has its own reply channels, so that cores do not contend for one.
type dispatcher[S comparable] struct{ replies, lastReply chan agent.Announcement[S] }

func newDispatcher[S comparable]() dispatcher[S] {
	return dispatcher[S]{make(chan agent.Announcement[S], groupSize), make(chan agent.Announcement[S], 1)}
}

func newDispatcherPool[S comparable]() *dispatcherPool[S] {
	p := &dispatcherPool[S]{own: newDispatcher[S]()}
	for range runtime.GOMAXPROCS(0) - 1 {
		start, d := make(chan struct{}, 1), newDispatcher[S]()
		p.start = append(p.start, start)
		p.helpers.Go(func() {
			for range start {
				p.dispatch(d)
				p.working.Done()
			}
		})
	}
	return p
}

func (p *dispatcherPool[S]) close() {
	for _, start := range p.start {
		close(start)
	}
	p.start = nil
	p.helpers.Wait()
}

// send returns the answer to each request that wakes an agent, at that request's index.
func (p *dispatcherPool[S]) send(requests []request[S], addresses []address[S]) []agent.Announcement[S] {
	p.requests, p.addresses, p.answers = requests, addresses, resized(p.answers, len(requests))
	p.claimed.Store(0)
	helpers := p.start[:min(len(p.start), len(requests)/(2*groupSize))]
	p.working.Add(len(helpers))
	for _, start := range helpers {
		start <- struct{}{}
	}
	p.dispatch(p.own)
	p.working.Wait()
	return p.answers
}

// dispatch sends groups of requests until none is left.
func (p *dispatcherPool[S]) dispatch(d dispatcher[S]) {
	for {
		from := int(p.claimed.Add(groupSize)) - groupSize
		if from >= len(p.requests) {
			return
		}
		p.sendGroup(d, from, min(from+groupSize, len(p.requests)))
	}
}

// sendGroup sends the requests from one index up to another, and waits for their answers.
//
// Waiting on the channel that all agents answer on would wake the dispatcher once for each
// answer. So it first waits, on a channel apart, for the agent that will run last. Go runs the
// most recently woken goroutine first and the others in order, so that is the last but one. If
// the order is ever different, this is slower but just as right.
func (p *dispatcherPool[S]) sendGroup(d dispatcher[S], from, to int) {
	for k := from; k < min(from+lookAhead, to); k++ {
		p.prefetch(k)
	}
	runsLast, expected := to-2, 0
	for k := from; k < to; k++ {
		if k+lookAhead < to {
			p.prefetch(k + lookAhead)
		}
		r := &p.requests[k]
		if !r.wakesAgent() {
			continue
		}
		m := agent.Message[S]{Reply: d.replies, Coins: r.coins, Peer: r.peer, Tag: int32(k)}
		if r.kind == step.Respond {
			m.Role = agent.Responder
		}
		if k == runsLast {
			m.Reply = d.lastReply
		} else {
			expected++
		}
		p.addresses[r.target].inbox <- m
	}
	if runsLast >= from && p.requests[runsLast].wakesAgent() {
		p.answers[runsLast] = <-d.lastReply
	}
	for range expected {
		answer := <-d.replies
		p.answers[answer.Tag] = answer
	}
}

// prefetch starts to load the channel and the stack of the agent that a request will wake. In a
// large population neither is in any cache, and waiting for them one line after the other
// would take most of the time.
func (p *dispatcherPool[S]) prefetch(request int) {
	if number := p.requests[request].target; number >= 0 {
		to := &p.addresses[number]
		processor.Prefetch(processor.OfChannel(to.inbox), 2)
		processor.Prefetch(to.stack-stackLines*processor.Line, stackLines)
	}
}

// overwrite gives one agent a new state, and returns its announcement.
func (p *dispatcherPool[S]) overwrite(to address[S], state S) S {
	to.inbox <- agent.Message[S]{Reply: p.own.lastReply, Peer: state, Role: agent.Overwritten}
	return (<-p.own.lastReply).State
}
