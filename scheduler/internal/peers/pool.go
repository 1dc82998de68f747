package peers

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/popemu/popemu/internal/state"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/processor"
)

// Options are what all agents of a run have in common.
type Options struct {
	// Coins is the stream from which the coins of the run's interactions derive.
	Coins random.Stream
	// InFlight is the most exchanges that are open at once, and Inbox the places in an inbox.
	InFlight, Inbox int
	Timeout         time.Duration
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
	protocol      *state.Protocol
	coins         random.Stream
	places        int
	host          uint32 // 0 unless there are other hosts
	began         time.Time
	announcements *Queue[Announcement]
	outbox        *Queue[Letter] // nil unless there are other hosts
	promises      sync.Pool      // of *Announcement
	running       sync.WaitGroup
	received      []Announcement // the last result of Receive

	ticks     atomic.Uint64
	stopTimer func()

	// mu keeps the timer from reading members while that is changed.
	mu      sync.Mutex
	members []*member // by slot
}

// NewPool returns a pool with no agents. It must be closed.
func NewPool(protocol *state.Protocol, options Options) *Pool {
	p := &Pool{
		protocol: protocol, coins: options.Coins, places: options.Inbox, began: time.Now(),
		announcements: NewQueue[Announcement](min(3*options.InFlight, 1<<14)),
	}
	p.promises.New = func() any { return new(Announcement) }
	stop := make(chan struct{})
	p.stopTimer = sync.OnceFunc(func() { close(stop) })
	p.running.Go(func() { p.keepTimeouts(options.Timeout, stop) })
	return p
}

func (p *Pool) keepTimeouts(timeout time.Duration, stop <-chan struct{}) {
	for {
		// Waiting anew each time, a process that was stopped does not make up for the ticks it missed.
		select {
		case <-stop:
			return
		case <-time.After(timeout / ticksPerTimeout):
		}
		now := p.ticks.Add(1)
		p.mu.Lock()
		for _, a := range p.members {
			a.inbox.expire(now)
		}
		p.mu.Unlock()
	}
}

// deadline returns the first tick by which so many whole timeouts from now will have passed.
func (p *Pool) deadline(timeouts uint64) uint64 {
	return p.ticks.Load() + 1 + timeouts*ticksPerTimeout
}

// now is never zero.
func (p *Pool) now() time.Duration { return time.Since(p.began) + 1 }

// Join starts the goroutine of an agent in a new last slot.
func (p *Pool) Join(id agent.ID, s state.Ref, version uint64) {
	a := &member{pool: p, state: p.protocol.Clone(s), version: version}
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
func (p *Pool) Introduce(asker, peer int32, m *Message) {
	m.Peer = &p.members[peer].address
	p.introduce(p.members[asker], m)
}

func (p *Pool) introduce(asker *member, m *Message) {
	asker.prefetch()
	if m.Exchange <= allTimedUpTo || m.Exchange%timedEvery == 0 {
		m.Sent = p.now()
	}
	if outcome := asker.inbox.offer(m); outcome != Completed {
		p.announcements.Add(&Announcement{Exchange: m.Exchange, Agent: asker.Agent, Outcome: outcome})
		runtime.Gosched() // the agents are behind, so let them catch up
	}
}

// Expect says that the agents in these slots will soon be introduced.
func (p *Pool) Expect(pair agent.Pair) {
	const lines = 4
	processor.Prefetch(processor.Address(p.members[pair.Initiator]), lines)
	processor.Prefetch(processor.Address(p.members[pair.Responder]), lines)
}

// prefetch starts to load an agent's channel, state and stack. In a large population none is in any
// cache, and waiting for them one line after the other would take most of the time.
func (a *member) prefetch() {
	const stackLines = 8
	processor.Prefetch(processor.OfChannel(a.inbox.messages), 2)
	processor.Prefetch(a.state.Address(), 1)
	processor.Prefetch(a.stack.Load()-(stackLines-1)*processor.Line, stackLines)
}

// Order sends the agent in a slot an Overwrite, a Show or a Deliver. The message's state stays the caller's.
func (p *Pool) Order(slot int32, m Message) {
	if !m.State.IsNil() {
		m.State = p.protocol.Clone(m.State)
	}
	p.members[slot].inbox.order(&m)
}

// request sends a request, or tells its sender why that failed. It may change the message.
func (p *Pool) request(to *address, m *Message) {
	if to.local == nil {
		p.post(to, m)
		return
	}
	to.local.prefetch() // here, since an agent runs on the core that wakes it
	if outcome := to.local.inbox.offer(m); outcome != Completed {
		m.Kind, m.Outcome = Cancel, outcome
		p.reply(m.Peer, m)
	}
}

// reply sends a message that an agent waits for. It may change the message.
func (p *Pool) reply(to *address, m *Message) {
	if to.local == nil {
		p.post(to, m)
	} else if !to.local.inbox.reply(m) && m.Kind == Answer && m.Mode == Handshake {
		m.Kind, m.Outcome = Cancel, TimedOut // the asker has given up, so the peer must not wait for it
		p.reply(m.Peer, m)
	}
}

// post sends a message to an agent of another host.
func (p *Pool) post(to *address, m *Message) {
	p.outbox.Add(&Letter{To: to.Place, Other: m.Peer.Place, Message: *m})
	m.State = state.Ref{}
}

// Receive returns the announcements since the last call, valid until the next. If there are none
// and wait is set, it waits for some.
func (p *Pool) Receive(wait bool) []Announcement {
	Free(p.protocol, p.received)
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
