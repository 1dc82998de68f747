package peers

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/wire"
)

// Options are what all agents of a run have in common.
type Options struct {
	// Coins is the stream from which the coins of the run's interactions derive.
	Coins random.Stream
	// InFlight is the most exchanges that are open at once, and Inbox the places in an inbox.
	InFlight, Inbox int
	Timeout         time.Duration
	// Wire, if set, carries the messages between agents. A pool on one of several hosts has none.
	Wire *wire.Wire
}

// ticksPerTimeout is how often in a timeout the pool looks for replies that are overdue. So an
// agent gives up at most a quarter of a timeout late.
const ticksPerTimeout = 4

// The first exchanges are all timed, and then one in so many. Reading the clock for each would
// take a tenth of the time.
const (
	allTimedUpTo = 4096
	timedEvery   = 16
)

// A Pool owns the goroutines of some agents, and one that keeps their timeouts. Its methods are
// for one goroutine at a time.
type Pool struct {
	rules         machine.Rules
	places        int
	timeout       time.Duration
	host          uint32 // 0 unless there are other hosts
	began         time.Time
	announcements *Queue[machine.Announcement]
	received      []machine.Announcement // the last result of Receive
	outbox        *Queue[Letter]         // nil unless there are other hosts
	line          *line                  // nil unless there is a network
	running       sync.WaitGroup

	ticks     atomic.Uint64
	stopTimer func()

	// mu keeps the timer from reading members while that is changed.
	mu      sync.Mutex
	members []*member // by slot
}

// NewPool returns a pool with no agents. It must be closed.
func NewPool(protocol *state.Protocol, options Options) *Pool {
	p := &Pool{
		rules: machine.Rules{Protocol: protocol, Coins: options.Coins}, places: options.Inbox, timeout: options.Timeout, began: time.Now(),
		announcements: NewQueue[machine.Announcement](3 * min(options.InFlight, 1<<12)),
	}
	stop := make(chan struct{})
	p.stopTimer = sync.OnceFunc(func() { close(stop) })
	if options.Wire == nil {
		p.running.Go(func() { p.keepTimeouts(stop) })
	} else {
		p.line = &line{pool: p, wire: options.Wire, sooner: make(chan struct{}, 1)}
		p.running.Go(func() { p.line.run(stop) })
	}
	return p
}

func (p *Pool) keepTimeouts(stop <-chan struct{}) {
	for {
		// Waiting anew each time, a process that was stopped does not make up for the ticks it missed.
		select {
		case <-stop:
			return
		case <-time.After(p.timeout / ticksPerTimeout):
		}
		now := p.ticks.Add(1)
		p.mu.Lock()
		for _, a := range p.members {
			if deadline := a.inbox.deadline.Load(); deadline != 0 && deadline <= now && a.inbox.deadline.CompareAndSwap(deadline, 0) {
				a.inbox.put(&Message{Header: machine.Header{Kind: due}})
			}
		}
		p.mu.Unlock()
	}
}

// startTimer gives a wait its timer. Without a network, that is the first tick by which a whole timeout will have passed.
func (p *Pool) startTimer(a *member, w *machine.Wait[*address]) {
	if p.line != nil {
		p.line.startTimer(a, w)
		return
	}
	w.Timer = p.ticks.Load() + 1 + ticksPerTimeout
	a.inbox.deadline.CompareAndSwap(0, w.Timer) // any other is earlier
}

// now is never zero.
func (p *Pool) now() time.Duration { return time.Since(p.began) + 1 }

// Join starts the goroutine of an agent in a new last slot.
func (p *Pool) Join(id agent.ID, s state.Ref, version uint64) {
	a := &member{pool: p, machine: machine.Agent[*address]{ID: id, State: p.rules.Protocol.Clone(s), Version: version}}
	a.address = address{a, Place{p.host, id}}
	a.inbox.open(p.places)
	p.mu.Lock()
	p.members = append(p.members, a)
	p.mu.Unlock()
	p.running.Add(1)
	go a.run()
}

// Leave ends an agent, once it has handled what is in its inbox. The last slot's takes its place.
func (p *Pool) Leave(slot int) {
	p.members[slot].inbox.close()
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.members) - 1
	p.members[slot] = p.members[last]
	p.members[last] = nil
	p.members = p.members[:last]
}

// Introduce tells the agent in one slot to ask that in another.
func (p *Pool) Introduce(asker, peer int32, h *machine.Header) {
	p.introduce(p.members[asker], &Message{Header: *h, Peer: &p.members[peer].address})
}

func (p *Pool) introduce(asker *member, m *Message) {
	asker.prefetch()
	if m.Exchange <= allTimedUpTo || m.Exchange%timedEvery == 0 || p.line != nil {
		m.Sent = p.now()
	}
	if outcome := asker.inbox.put(m); outcome != machine.Completed {
		p.announcements.Add(&machine.Announcement{Exchange: m.Exchange, Agent: asker.Agent, Outcome: outcome})
		runtime.Gosched() // the agents are behind, so let them catch up
	}
}

// Expect says that the agents in these slots will soon be introduced.
func (p *Pool) Expect(pair agent.Pair) {
	const lines = 6
	processor.Prefetch(processor.Address(p.members[pair.Initiator]), lines)
	processor.Prefetch(processor.Address(p.members[pair.Responder]), lines)
}

// prefetch starts to load an agent's channel, state and stack. In a large population none is in any
// cache, and waiting for them one line after the other would take most of the time.
func (a *member) prefetch() {
	const stackLines = 8
	processor.Prefetch(processor.OfChannel(a.inbox.messages), 2)
	processor.Prefetch(a.machine.State.Address(), 1)
	processor.Prefetch(a.stack.Load()-(stackLines-1)*processor.Line, stackLines)
}

// Order sends the agent in a slot a Deliver or an order. Its state, which may be nil, stays the caller's.
func (p *Pool) Order(slot int32, h machine.Header, s state.Ref) {
	m := Message{Header: h}
	if !s.IsNil() {
		m.State = p.rules.Protocol.Clone(s)
	}
	p.members[slot].inbox.put(&m)
}

// pass hands a message to an agent at once, or else the reply to its sender, who is its Peer. It may
// change the message.
func (p *Pool) pass(to *address, m *Message) {
	if to.local == nil {
		p.outbox.Add(&Letter{To: to.Place, Other: m.Peer.Place, Message: *m})
		m.State = state.Ref{}
		return
	}
	if m.Kind == machine.Request {
		to.local.prefetch() // here, since an agent runs on the core that wakes it
	}
	if why := to.local.inbox.put(m); why != machine.Completed {
		p.bounce(to, m, why)
	}
}

// bounce replies for an agent that cannot take a message.
func (p *Pool) bounce(from *address, m *Message, why machine.Outcome) {
	p.rules.Protocol.Free(&m.State)
	if to := m.Peer; machine.Bounce(&m.Header, why) && m.Kind != machine.Done {
		m.Peer = from
		p.pass(to, m)
	}
}

// Receive returns the announcements since the last call, valid until the next. If there are none
// and wait is set, it waits for some.
func (p *Pool) Receive(wait bool) []machine.Announcement {
	machine.Free(p.rules.Protocol, p.received)
	all := p.announcements.Take()
	if len(all) == 0 && wait {
		// Going to the back of the run queue lets many agents finish, where waiting would be woken by the first.
		runtime.Gosched()
		all = p.announcements.Take()
	}
	for len(all) == 0 && wait {
		<-p.announcements.Ready()
		all = p.announcements.Take()
	}
	p.received = all
	return all
}

// Close ends every goroutine and waits for it.
func (p *Pool) Close() {
	p.stopTimer()
	for slot := len(p.members) - 1; slot >= 0; slot-- {
		p.Leave(slot)
	}
	p.running.Wait()
}
