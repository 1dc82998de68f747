package waves

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/state"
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

// An address says where the memory of an agent is. It serves only as a hint to the cache.
type address struct {
	// inbox is where the channel's data is, and stack roughly the top of the goroutine's stack.
	inbox, stack uintptr
}

// A request is a step made ready to send.
type request struct {
	coins  agent.Coins
	index  int32 // among the pending steps
	target step.Place
	kind   step.Kind
	// skipped says that it is not sent, since the protocol has panicked in an earlier step.
	skipped bool
}

func (r *request) wakesAgent() bool {
	return (r.kind == step.Initiate || r.kind == step.Respond) && !r.skipped
}

// An answer is an agent's announcement, but for its state.
type answer struct {
	err    error
	ticked bool
}

// A wave is requests that may be sent in any order. Its lists have an element for each.
type wave struct {
	requests []request
	// peers has the states that are sent, and next those that the agents announce.
	peers, next state.List
	answers     []answer
	addresses   []address // by number
}

// A dispatcherPool sends the requests of a wave and collects the answers. It has one dispatcher
// for each core: the goroutine that calls it, and helpers for the other cores.
type dispatcherPool struct {
	own     dispatcher
	start   []chan struct{} // one for each helper
	helpers sync.WaitGroup  // counts the helpers that are alive
	working sync.WaitGroup  // counts those that are busy with a wave

	// The wave under way. Dispatchers claim groups of it, and write only those groups' answers.
	wave    *wave
	claimed atomic.Int64
	// failed is the index of a step of it in which the protocol has panicked, or MaxInt32.
	failed atomic.Int32
}

func newDispatcherPool(channels Channels) *dispatcherPool {
	p := &dispatcherPool{own: channels.newDispatcher()}
	for range runtime.GOMAXPROCS(0) - 1 {
		start, d := make(chan struct{}, 1), channels.newDispatcher()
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

func (p *dispatcherPool) close() {
	for _, start := range p.start {
		close(start)
	}
	p.start = nil
	p.helpers.Wait()
}

// send fills in the answer and the next state for each request that wakes an agent.
func (p *dispatcherPool) send(w *wave) {
	w.answers = resized(w.answers, len(w.requests))
	w.next.Resize(len(w.requests))
	p.wave = w
	p.claimed.Store(0)
	p.failed.Store(math.MaxInt32)
	helpers := p.start[:min(len(p.start), len(w.requests)/(2*groupSize))]
	p.working.Add(len(helpers))
	for _, start := range helpers {
		start <- struct{}{}
	}
	p.dispatch(p.own)
	p.working.Wait()
}

// dispatch sends groups of requests until none is left. It skips those that come after a panic, since each
// might take long to panic too, as a script in an endless loop does.
func (p *dispatcherPool) dispatch(d dispatcher) {
	for {
		from := int(p.claimed.Add(groupSize)) - groupSize
		if from >= len(p.wave.requests) {
			return
		}
		group := p.wave.requests[from:min(from+groupSize, len(p.wave.requests))]
		for k, failed := 0, p.failed.Load(); failed < math.MaxInt32 && k < len(group); k++ {
			group[k].skipped = group[k].index > failed
		}
		d.sendGroup(p.wave, from, from+len(group))
		for k := range group {
			if r := &group[k]; p.wave.answers[from+k].err != nil && r.wakesAgent() && r.index < p.failed.Load() {
				p.failed.Store(r.index) // if another dispatcher's lower index is lost, fewer are skipped
			}
		}
	}
}

// prefetch starts to load the channel and the stack of the agent that a request will wake. In a
// large population neither is in any cache, and waiting for them one line after the other
// would take most of the time.
func (w *wave) prefetch(request int) {
	if number := w.requests[request].target; number >= 0 {
		to := &w.addresses[number]
		processor.Prefetch(to.inbox, 2)
		processor.Prefetch(to.stack-stackLines*processor.Line, stackLines)
	}
}
