package scheduler

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/cache"
)

// burst is how many messages a dispatcher sends before it collects the answers. The agents
// that it wakes then fit in its core's run queue and cache.
const burst = 128

// A dispatcher warms the cache for an agent lookAhead messages before it is woken, and an
// interaction uses about stackLines lines of the agent's stack.
const (
	lookAhead  = 4
	stackLines = 10
)

// A crew carries waves out to the agents and brings their announcements back. It is the
// scheduler's own goroutine and one helper for each further core.
type crew[S comparable] struct {
	coins   random.Stream
	own     dispatcher[S]
	start   []chan struct{} // one for each helper
	helpers sync.WaitGroup
	working sync.WaitGroup

	// The wave under way. Dispatchers claim bursts of it, and write only those bursts' parts.
	contacts []contact[S]
	errands  []errand[S]
	answers  []agent.Announcement[S]
	claimed  atomic.Int64

	noted []noted[S]
}

// An errand is a step made ready to send.
type errand[S comparable] struct {
	coins agent.Coins
	peer  S
	step  int32 // index into the batch
	actor place
	verb  verb
}

// A noted effect waits for its turn in the journal.
type noted[S comparable] struct {
	index  int32
	effect effect[S]
}

// A dispatcher has its own reply channels, so that cores do not contend for one.
type dispatcher[S comparable] struct{ replies, last chan agent.Announcement[S] }

func newDispatcher[S comparable]() dispatcher[S] {
	return dispatcher[S]{make(chan agent.Announcement[S], burst), make(chan agent.Announcement[S], 1)}
}

func newCrew[S comparable](coins random.Stream) *crew[S] {
	c := &crew[S]{coins: coins, own: newDispatcher[S]()}
	for range runtime.GOMAXPROCS(0) - 1 {
		start, d := make(chan struct{}, 1), newDispatcher[S]()
		c.start = append(c.start, start)
		c.helpers.Go(func() {
			for range start {
				c.dispatch(d)
				c.working.Done()
			}
		})
	}
	return c
}

func (c *crew[S]) close() {
	for _, start := range c.start {
		close(start)
	}
	c.start = nil
	c.helpers.Wait()
}

// run applies the engine's planned batch.
func (c *crew[S]) run(e *goroutineEngine[S]) (err error) {
	c.contacts, c.noted = e.contacts, c.noted[:0]
	// After a panic, the steps before it still run: one of them may panic too, and it is the
	// first in sequential order that must be reported.
	failed, begin := int32(len(e.batch)), int32(0)
	for _, end := range e.waves.ends {
		c.errands = c.errands[:0]
		for _, i := range e.waves.order[begin:end] {
			if st := &e.batch[i]; i < failed {
				c.errands = append(c.errands, errand[S]{st.coins(c.coins), *at(st.peer, e.announced, &e.mail), i, st.actor, st.verb})
			}
		}
		begin = end
		c.send()
		for k := range c.errands {
			sent, answer := &c.errands[k], &c.answers[k]
			actor := at(sent.actor, e.announced, &e.mail)
			switch {
			case sent.verb == capture:
				*actor = sent.peer
				continue
			case sent.verb == skip:
				*answer = agent.Announcement[S]{State: *actor}
			case answer.Err != nil && sent.step < failed:
				failed, err = sent.step, e.batch[sent.step].panicked(answer.Err.Error())
			}
			if answer.Ticked || e.journal.everything {
				c.noted = append(c.noted, noted[S]{sent.step, effect[S]{e.batch[sent.step], *actor, sent.peer, answer.State, answer.Ticked}})
			}
			*actor = answer.State
		}
	}
	slices.SortFunc(c.noted, func(a, b noted[S]) int { return int(a.index - b.index) })
	for i := range c.noted {
		e.journal.effects = append(e.journal.effects, c.noted[i].effect)
	}
	return err
}

// send returns when every errand of the wave has been answered.
func (c *crew[S]) send() {
	c.answers = resized(c.answers, len(c.errands))
	c.claimed.Store(0)
	helpers := c.start[:min(len(c.start), len(c.errands)/(2*burst))]
	c.working.Add(len(helpers))
	for _, start := range helpers {
		start <- struct{}{}
	}
	c.dispatch(c.own)
	c.working.Wait()
}

// dispatch sends bursts until none is left.
func (c *crew[S]) dispatch(d dispatcher[S]) {
	for {
		from := int(c.claimed.Add(burst)) - burst
		if from >= len(c.errands) {
			return
		}
		to := min(from+burst, len(c.errands))
		for k := from; k < min(from+lookAhead, to); k++ {
			c.warm(k)
		}
		// Waiting on the channel that all answer on would wake the dispatcher once for each
		// answer. So it first waits for the agent that Go's run queue will reach last, which is
		// the one woken last but one. Any other order is slower, but just as right.
		sent, waiting := 0, false
		for k := from; k < to; k++ {
			if k+lookAhead < to {
				c.warm(k + lookAhead)
			}
			errand := &c.errands[k]
			if errand.verb > respond {
				continue
			}
			m := agent.Message[S]{Reply: d.replies, Coins: errand.coins, Peer: errand.peer, Tag: int32(k), Role: agent.Role(errand.verb)}
			if k == to-2 {
				m.Reply, waiting = d.last, true
			} else {
				sent++
			}
			c.contacts[errand.actor].inbox <- m
		}
		if waiting {
			c.answers[to-2] = <-d.last
		}
		for range sent {
			answer := <-d.replies
			c.answers[answer.Tag] = answer
		}
	}
}

// warm starts to load the channel and the stack of the agent that an errand will wake. In a
// large population neither is in any cache, and waiting for them one line after the other
// would take most of the time.
func (c *crew[S]) warm(errand int) {
	if seat := c.errands[errand].actor; seat >= 0 {
		contact := &c.contacts[seat]
		cache.Prefetch(cache.OfChannel(contact.inbox), 2)
		cache.Prefetch(contact.stack-stackLines*cache.Line, stackLines)
	}
}

// overwrite gives one agent a new state, and returns its announcement.
func (c *crew[S]) overwrite(inbox chan<- agent.Message[S], state S) S {
	inbox <- agent.Message[S]{Reply: c.own.last, Peer: state, Role: agent.Overwritten}
	return (<-c.own.last).State
}
