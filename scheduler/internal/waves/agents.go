// Package waves gives each agent a goroutine, and applies steps by sending them messages.
//
// The textbook way to mediate an interaction is to ask the responder, wait, tell the initiator
// and wait again. Here an agent answers each message by announcing its new state. The responder's
// last announcement goes to the initiator, so only one agent wakes. Steps are gathered until there
// are about n, and those that do not depend on each other go out together, as one wave.
package waves

import (
	"runtime"
	"sync"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// minPending is the fewest steps that are gathered, so that planning pays in a small population.
const minPending = 1024

// Agents is a population of goroutines, and their owner. It implements lockstep.Agents.
//
// A goroutine keeps one number for life, whichever slot its agent has. So pending steps stay
// valid across joins and leaves: a newcomer takes an unused number, and a leaver's goroutine is
// ended once the steps that still need it have run.
type Agents struct {
	protocol    *state.Protocol
	channels    Channels
	coins       random.Stream
	journal     *step.Journal
	running     sync.WaitGroup
	dispatchers *dispatcherPool

	addresses []address  // by number
	announced state.List // by number: the last announcement
	buffers   state.List
	numbers   []int32 // by slot
	moved     bool    // whether numbers may differ from slots
	unused    []int32
	leaving   []int32

	// pending has the steps that have yet to run, with numbers in place of slots.
	pending []step.Step
	plan    plan

	// These are kept only to reuse their memory.
	bySlot  state.List
	wave    wave
	effects []indexedEffect
}

// New starts a goroutine for each state, and takes over both lists.
func New(p *state.Protocol, channels Channels, states, buffers state.List, coins random.Stream, journal *step.Journal) *Agents {
	n := states.Len()
	a := &Agents{
		protocol: p, channels: channels, coins: coins, journal: journal, dispatchers: newDispatcherPool(channels),
		addresses: make([]address, n), announced: states, buffers: buffers, numbers: make([]int32, n),
		pending: make([]step.Step, 0, n+4*minPending),
		bySlot:  p.NewList(0), wave: wave{peers: p.NewList(0), next: p.NewList(0)},
	}
	for number := range a.numbers {
		a.numbers[number] = int32(number)
	}
	channels.grow(n)
	processor.AdviseHugePagesForGoroutines(n)
	onAllCores(n, a.start)
	return a
}

// onAllCores cuts the numbers below n into stretches, and calls do with each.
func onAllCores(n int, do func(from, to int)) {
	var group sync.WaitGroup
	for from, size := 0, max(minPending, n/runtime.GOMAXPROCS(0)+1); from < n; from += size {
		group.Go(func() { do(from, min(n, from+size)) })
	}
	group.Wait()
}

// start starts the goroutines of some numbers, in the states that are announced for them.
func (a *Agents) start(from, to int) {
	var started sync.WaitGroup
	started.Add(to - from)
	a.running.Add(to - from)
	for number := from; number < to; number++ {
		a.addresses[number].inbox = a.channels.open(number)
		go a.runAgent(number, &started)
		if (number-from)%64 == 63 { // they run while their stacks are still in the cache
			runtime.Gosched()
		}
	}
	started.Wait()
}

// Join starts the goroutine of an agent in a new last slot.
func (a *Agents) Join(_ agent.ID, s state.Ref) {
	number := int32(len(a.addresses))
	if last := len(a.unused) - 1; last >= 0 {
		number = a.unused[last]
		a.unused = a.unused[:last]
	} else {
		a.addresses = append(a.addresses, address{})
		a.announced.Resize(len(a.addresses))
		a.channels.grow(len(a.addresses))
	}
	a.announced.Set(int(number), s)
	a.start(int(number), int(number)+1)
	a.numbers = append(a.numbers, number)
}

func (a *Agents) runAgent(number int, started *sync.WaitGroup) {
	defer a.running.Done()
	a.channels.run(number, a.announced.At(number), &a.addresses[number].stack, started)
}

// Leave removes an agent. The one in the last slot takes its place.
func (a *Agents) Leave(slot int) {
	last := len(a.numbers) - 1
	a.leaving = append(a.leaving, a.numbers[slot])
	a.numbers[slot] = a.numbers[last]
	a.numbers = a.numbers[:last]
	a.moved = true
	if len(a.pending) == 0 {
		a.endLeavers()
	}
}

// endLeavers ends the goroutines of the agents that have left.
func (a *Agents) endLeavers() {
	for _, number := range a.leaving {
		a.channels.close(number)
	}
	a.unused = append(a.unused, a.leaving...)
	a.leaving = a.leaving[:0]
}

// Apply adds a batch to the pending steps, and runs them if there are enough.
func (a *Agents) Apply(batch *step.Batch) error {
	first := len(a.pending)
	a.pending = append(a.pending, batch.Steps()...)
	for i := first; a.moved && i < len(a.pending); i++ {
		s := &a.pending[i]
		s.Target, s.Peer = a.renumber(s.Target), a.renumber(s.Peer)
	}
	n := len(a.numbers)
	// Leavers hold memory until the steps have run, so many of them are a reason to run early.
	if len(a.pending) >= max(n, minPending) || len(a.leaving) > max(n/16, minPending) {
		return a.Wait()
	}
	return nil
}

// renumber turns a slot into its goroutine's number, and leaves a buffer as it is.
func (a *Agents) renumber(p step.Place) step.Place {
	if p < 0 {
		return p
	}
	return a.numbers[p]
}

// Wait runs all pending steps.
func (a *Agents) Wait() error {
	if len(a.pending) == 0 {
		return nil
	}
	err := a.runPending()
	a.pending = a.pending[:0]
	a.endLeavers()
	return err
}

// State returns an agent's last announcement.
func (a *Agents) State(slot int) state.Ref { return a.announced.At(int(a.numbers[slot])) }

// Set tells an agent to take a state, and waits for it to announce that.
func (a *Agents) Set(slot int, s state.Ref) {
	a.dispatchers.own.overwrite(a.numbers[slot], s, a.State(slot))
}

// States returns all announcements by slot.
func (a *Agents) States() state.List {
	if !a.moved {
		return a.announced
	}
	a.bySlot.Resize(len(a.numbers))
	for slot := range a.numbers {
		a.bySlot.Set(slot, a.State(slot))
	}
	return a.bySlot
}

// Buffers returns the states that messages carry.
func (a *Agents) Buffers() state.List { return a.buffers }

// Close ends every goroutine and waits for it.
func (a *Agents) Close() {
	a.endLeavers()
	onAllCores(len(a.numbers), func(from, to int) {
		for i, number := range a.numbers[from:to] {
			a.channels.close(number)
			if i%64 == 63 {
				runtime.Gosched()
			}
		}
	})
	a.numbers, a.pending = nil, nil
	a.running.Wait()
	a.dispatchers.close()
}
