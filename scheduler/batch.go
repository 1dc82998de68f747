package scheduler

import (
	"errors"
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

// maxDraw is the most pairs drawn at a time: few enough to stay in the first-level cache.
const maxDraw = 2048

// A drawer gets pairs from the sampler and checks them.
type drawer struct {
	sampler sampler.Sampler
	rng     random.Stream
	blind   int // how many more pairs a sampler.Watcher allows before it looks again
	pairs   [maxDraw]agent.Pair
}

// draw returns count pairs, or fewer and the error that the sampler gave for the next.
func (d *drawer) draw(count, n int) ([]agent.Pair, error) {
	pairs := d.pairs[:count]
	if uniform, ok := d.sampler.(sampler.Uniform); ok {
		uniform.Fill(pairs, n, &d.rng)
		return pairs, nil
	}
	for i := range pairs {
		pair, err := d.sampler.Next(n, &d.rng)
		if err != nil {
			return pairs[:i], err
		}
		if u, v := uint32(pair.Initiator), uint32(pair.Responder); u == v || u >= uint32(n) || v >= uint32(n) {
			return pairs[:i], fmt.Errorf("it gave the pair (%d, %d), but a pair is two different numbers from 0 to %d",
				pair.Initiator, pair.Responder, n-1)
		}
		pairs[i] = pair
	}
	return pairs, nil
}

// batch runs at least one and at most due interactions.
func (s *Simulation) batch(due uint64) error {
	n, count := s.roster.n, int(min(due, maxDraw))
	if s.config.Until != "" && s.post.busy() {
		count = 1 // interactions past the stop can be undone, but not the messages that they sent
	}
	s.calling = "the scheduler"
	if watcher, ok := s.drawer.sampler.(sampler.Watcher); ok {
		if s.drawer.blind <= 0 {
			s.settle()
			s.drawer.blind = max(1, watcher.Look(n, s.states.output))
		}
		count = min(count, s.drawer.blind)
	}
	pairs, cause := s.drawer.draw(count, n)
	if len(pairs) > 0 {
		done, err := s.interact(pairs)
		s.pass(done)
		if err != nil || s.ending != Running {
			return err
		}
	}
	switch {
	case cause == nil:
	case errors.Is(cause, sampler.ErrIdle):
		s.submit(s.post.deliver(s.steps[:0], s.clock.timeOf(1, n), &s.roster))
		s.pass(1)
	case errors.Is(cause, sampler.ErrExhausted):
		s.ending = Exhausted
	default:
		return fmt.Errorf("the scheduler failed at interaction %d: %w", s.turns+1, cause)
	}
	return nil
}

func (s *Simulation) pass(turns int) {
	if turns > 0 {
		s.clock.pass(turns, s.roster.n)
		s.turns += uint64(turns)
		s.drawer.blind -= turns
	}
}

// interact applies pairs, and returns how many: all, unless the run stops among them.
func (s *Simulation) interact(pairs []agent.Pair) (int, error) {
	n, perfect := s.roster.n, !s.post.busy()
	if perfect && len(s.roster.frozen) == 0 && s.states.direct() {
		done, err := s.states.meet(pairs, s.turns+1, func(i int, slot int32) {
			s.tick(observe.Tick{Time: s.clock.timeOf(i+1, n), Interaction: s.turns + uint64(i) + 1, Agent: s.roster.id(slot)})
		})
		if err != nil {
			return done, &PanicError{s.turns + uint64(done) + 1, s.roster.id(pairs[done].Initiator), s.roster.id(pairs[done].Responder), err.Error()}
		}
		s.post.countPerfect(done)
		return done, nil
	}

	s.calling = "a fault"
	steps := s.steps[:0]
	for i, pair := range pairs {
		st := step{
			turn: s.turns + uint64(i) + 1, at: s.clock.timeOf(i+1, n),
			actor: pair.Initiator, actorID: s.roster.id(pair.Initiator),
			peer: pair.Responder, peerID: s.roster.id(pair.Responder),
		}
		if perfect {
			steps = s.post.meet(steps, st, &s.roster)
			continue
		}
		var err error
		if steps, err = s.post.send(s.post.deliver(steps, st.at, &s.roster), st, &s.roster, s.config.OnRecord != nil); err != nil {
			return i, err
		}
	}
	done := len(pairs)
	if s.config.Until == "" {
		s.submit(steps)
	} else {
		s.steps, s.calling = steps[:0], "the protocol"
		last, err := s.states.submitUntil(steps, perfect)
		if err != nil {
			return 0, err
		}
		if last > 0 {
			done = int(last - s.turns)
		}
		s.checkStop()
	}
	if perfect {
		s.post.countPerfect(done)
	}
	return done, nil
}
