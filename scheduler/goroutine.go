package scheduler

import (
	"sync"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/cache"
)

// minBatch keeps batches worth planning in a small population.
const minBatch = 1024

// goroutineEngine runs one goroutine for each agent, and owns them all.
//
// The textbook way to mediate an interaction is to ask the responder, wait, tell the initiator
// and wait again. Instead, each agent answers a message by announcing its new state. The engine
// keeps the announcements and hands the responder's to the initiator, so only one agent wakes;
// and it gathers steps into batches, whose independent steps go out together (see [waves]).
//
// A goroutine keeps one seat for life, whichever slot its agent has. That lets a batch go on
// across joins and leaves: a newcomer takes an unused seat, and a leaver's goroutine is ended
// as soon as the batch that still needs it has run.
type goroutineEngine[S comparable] struct {
	protocol agent.Protocol[S]
	journal  *journal[S]
	agents   sync.WaitGroup
	crew     *crew[S]
	born     chan uintptr // each new goroutine says where its stack is

	contacts  []contact[S] // by seat
	announced []S          // by seat: the latest announcement
	mail      []S
	seat      []int32 // by slot
	shuffled  bool    // whether seats may differ from slots
	free      []int32
	leaving   []int32
	bySlot    []S // scratch for states

	batch []step // submitted and not yet run, with seats for slots
	waves waves
}

// A contact is how the engine reaches an agent.
type contact[S comparable] struct {
	inbox chan agent.Message[S]
	// stack is roughly the top of the goroutine's stack. It serves only as a hint to the cache.
	stack uintptr
}

func newGoroutineEngine[S comparable](p agent.Protocol[S], states []S, coins random.Stream, j *journal[S]) *goroutineEngine[S] {
	n := len(states)
	e := &goroutineEngine[S]{
		protocol: p, journal: j, crew: newCrew[S](coins), born: make(chan uintptr, 1),
		contacts: make([]contact[S], 0, n), announced: make([]S, 0, n), seat: make([]int32, 0, n),
		batch: make([]step, 0, n+2*maxDraw),
	}
	for _, state := range states {
		e.join(state)
	}
	return e
}

func (e *goroutineEngine[S]) join(state S) {
	seat := int32(len(e.contacts))
	if last := len(e.free) - 1; last >= 0 {
		seat, e.free = e.free[last], e.free[:last]
	} else {
		e.contacts, e.announced = append(e.contacts, contact[S]{}), append(e.announced, state)
	}
	inbox := make(chan agent.Message[S])
	e.agents.Add(1)
	go e.live(state, inbox)
	e.contacts[seat], e.announced[seat], e.seat = contact[S]{inbox, <-e.born}, state, append(e.seat, seat)
}

func (e *goroutineEngine[S]) live(state S, inbox <-chan agent.Message[S]) {
	defer e.agents.Done()
	e.born <- cache.Address(&state)
	agent.Run(e.protocol, state, inbox)
}

func (e *goroutineEngine[S]) leave(slot int) {
	last := len(e.seat) - 1
	e.leaving = append(e.leaving, e.seat[slot])
	e.seat[slot] = e.seat[last]
	e.seat, e.shuffled = e.seat[:last], true
	if len(e.batch) == 0 {
		e.dismiss()
	}
}

// dismiss ends the goroutines of the agents that have left.
func (e *goroutineEngine[S]) dismiss() {
	for _, seat := range e.leaving {
		close(e.contacts[seat].inbox)
		e.contacts[seat] = contact[S]{}
	}
	e.free, e.leaving = append(e.free, e.leaving...), e.leaving[:0]
}

func (e *goroutineEngine[S]) submit(steps []step) error {
	first := len(e.batch)
	e.batch = append(e.batch, steps...)
	for i := first; e.shuffled && i < len(e.batch); i++ {
		st := &e.batch[i]
		if st.actor >= 0 {
			st.actor = e.seat[st.actor]
		}
		if st.peer >= 0 {
			st.peer = e.seat[st.peer]
		}
	}
	// Leavers hold memory until the batch has run, so many of them end it early.
	if len(e.batch) >= max(len(e.seat), minBatch) || len(e.leaving) > max(len(e.seat)/16, minBatch) {
		return e.settle()
	}
	return nil
}

func (e *goroutineEngine[S]) settle() error {
	if len(e.batch) == 0 {
		return nil
	}
	e.waves.plan(e.batch, len(e.contacts))
	err := e.crew.run(e)
	e.batch = e.batch[:0]
	e.dismiss()
	return err
}

func (e *goroutineEngine[S]) state(slot int) S { return e.announced[e.seat[slot]] }

func (e *goroutineEngine[S]) set(slot int, state S) {
	seat := e.seat[slot]
	e.announced[seat] = e.crew.overwrite(e.contacts[seat].inbox, state)
}

func (e *goroutineEngine[S]) states() []S {
	if !e.shuffled {
		return e.announced
	}
	e.bySlot = e.bySlot[:0]
	for _, seat := range e.seat {
		e.bySlot = append(e.bySlot, e.announced[seat])
	}
	return e.bySlot
}

func (e *goroutineEngine[S]) mailbag() *[]S { return &e.mail }

func (e *goroutineEngine[S]) close() {
	e.leaving, e.seat, e.batch = append(e.leaving, e.seat...), nil, nil
	e.dismiss()
	e.agents.Wait()
	e.crew.close()
}
