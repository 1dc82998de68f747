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
	"github.com/popemu/popemu/scheduler/internal/step"
)

// minPending is the fewest steps that are gathered, so that planning pays in a small population.
const minPending = 1024

// Agents is a population of goroutines, and their owner. It implements lockstep.Agents.
//
// A goroutine keeps one number for life, whichever slot its agent has. So pending steps stay
// valid across joins and leaves: a newcomer takes an unused number, and a leaver's goroutine is
// ended once the steps that still need it have run.
type Agents[S comparable] struct {
	protocol    agent.Protocol[S]
	coins       random.Stream
	journal     *step.Journal[S]
	running     sync.WaitGroup
	dispatchers *dispatcherPool[S]

	addresses []address[S] // by number
	announced []S          // by number: the last announcement
	buffers   []S
	numbers   []int32 // by slot
	moved     bool    // whether numbers may differ from slots
	unused    []int32
	leaving   []int32

	// pending has the steps that have yet to run, with numbers in place of slots.
	pending []step.Step
	plan    plan

	// These are kept only to reuse their memory.
	bySlot   []S
	requests []request[S]
	effects  []indexedEffect[S]
}

// New starts a goroutine for each state, and takes over the buffers.
func New[S comparable](p agent.Protocol[S], states, buffers []S, coins random.Stream, journal *step.Journal[S]) *Agents[S] {
	n := len(states)
	a := &Agents[S]{
		protocol: p, coins: coins, journal: journal, dispatchers: newDispatcherPool[S](),
		addresses: make([]address[S], 0, n), announced: make([]S, 0, n), buffers: buffers, numbers: make([]int32, 0, n),
		pending: make([]step.Step, 0, n+4*minPending),
	}
	a.addresses, a.announced = a.addresses[:n], append(a.announced, states...)
	for number := range n {
		a.numbers = append(a.numbers, int32(number))
	}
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
func (a *Agents[S]) start(from, to int) {
	var started sync.WaitGroup
	started.Add(to - from)
	a.running.Add(to - from)
	for number := from; number < to; number++ {
		a.addresses[number].inbox = make(chan agent.Message[S])
		go a.runAgent(number, &started)
		if (number-from)%64 == 63 { // they run while their stacks are still in the cache
			runtime.Gosched()
		}
	}
	started.Wait()
}

// Join starts the goroutine of an agent in a new last slot.
func (a *Agents[S]) Join(_ agent.ID, state S) {
	number := int32(len(a.addresses))
	if last := len(a.unused) - 1; last >= 0 {
		number = a.unused[last]
		a.unused = a.unused[:last]
	} else {
		a.addresses = append(a.addresses, address[S]{})
		a.announced = append(a.announced, state)
	}
	a.announced[number] = state
	a.start(int(number), int(number)+1)
	a.numbers = append(a.numbers, number)
}

func (a *Agents[S]) runAgent(number int, started *sync.WaitGroup) {
	defer a.running.Done()
	state, inbox := a.announced[number], a.addresses[number].inbox
	a.addresses[number].stack = processor.Address(&state)
	started.Done()
	agent.Run(a.protocol, state, inbox)
}

// Leave removes an agent. The one in the last slot takes its place.
func (a *Agents[S]) Leave(slot int) {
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
func (a *Agents[S]) endLeavers() {
	for _, number := range a.leaving {
		close(a.addresses[number].inbox)
		a.addresses[number] = address[S]{}
	}
	a.unused = append(a.unused, a.leaving...)
	a.leaving = a.leaving[:0]
}

// Apply adds a batch to the pending steps, and runs them if there are enough.
func (a *Agents[S]) Apply(batch *step.Batch) error {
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
func (a *Agents[S]) renumber(p step.Place) step.Place {
	if p < 0 {
		return p
	}
	return a.numbers[p]
}

// Wait runs all pending steps.
func (a *Agents[S]) Wait() error {
	if len(a.pending) == 0 {
		return nil
	}
	err := a.runPending()
	a.pending = a.pending[:0]
	a.endLeavers()
	return err
}

// State returns an agent's last announcement.
func (a *Agents[S]) State(slot int) S { return a.announced[a.numbers[slot]] }

// Set tells an agent to take a state, and waits for it to announce that.
func (a *Agents[S]) Set(slot int, state S) {
	number := a.numbers[slot]
	a.announced[number] = a.dispatchers.overwrite(a.addresses[number], state)
}

// States returns all announcements by slot.
func (a *Agents[S]) States() []S {
	if !a.moved {
		return a.announced
	}
	a.bySlot = a.bySlot[:0]
	for _, number := range a.numbers {
		a.bySlot = append(a.bySlot, a.announced[number])
	}
	return a.bySlot
}

// Buffers returns the states that messages carry.
func (a *Agents[S]) Buffers() []S { return a.buffers }

// Close ends every goroutine and waits for it.
func (a *Agents[S]) Close() {
	a.endLeavers()
	onAllCores(len(a.numbers), func(from, to int) {
		for i, number := range a.numbers[from:to] {
			close(a.addresses[number].inbox)
			if i%64 == 63 {
				runtime.Gosched()
			}
		}
	})
	a.numbers, a.pending = nil, nil
	a.running.Wait()
	a.dispatchers.close()
}
