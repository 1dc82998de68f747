package delivery

import (
	"cmp"
	"errors"
	"slices"

	"github.com/popemu/popemu/agent/random"
)

// Faults are chances for each step that a scheduler picks.
type Faults struct {
	// Loss and Duplicate turn a delivery into a loss, or into a copy of the message.
	Loss, Duplicate float64
	// Timeout puts any one timer in the place of the step, due or not.
	Timeout float64
}

func (f Faults) apply(s Step, v *View, rng *random.Stream) (Step, error) {
	if !(min(f.Loss, f.Duplicate, f.Timeout) >= 0 && max(f.Loss+f.Duplicate, f.Timeout) <= 1) {
		return s, errors.New("the chances must be from 0 to 1, and so must those of a loss and a duplicate together")
	}
	if len(v.Timers) > 0 && rng.Float64() < f.Timeout {
		return v.Timers[rng.IntN(len(v.Timers))].Step(), nil
	}
	if s.Action == Deliver {
		if draw := rng.Float64(); draw < f.Loss {
			s.Action = Lose
		} else if draw < f.Loss+f.Duplicate {
			s.Action = Duplicate
		}
	}
	return s, nil
}

// Random picks uniformly among [View.AppendChoices].
type Random struct{ Faults }

// Next implements [Scheduler].
func (r Random) Next(v *View, rng *random.Stream) (Step, error) {
	choices := v.AppendChoices(make([]Step, 0, 16))
	return r.apply(choices[rng.IntN(len(choices))], v, rng)
}

// PCT is the probabilistic concurrency testing of Burckhardt, Kothari, Musuvathi and Nagarakatte (2010).
//
// Their threads are here the exchanges, and one more that begins them. Each gets a random priority, and the
// highest that can take a step does. At Depth − 1 random steps, the thread whose turn it is drops below all the others.
//
// A run has rounds, in which so many exchanges begin and then all end. With no faults, a round of at most
// Steps steps shows a bug that needs Depth things to happen before others with a chance of at least
// 1/((Exchanges + 1)·Steps^(Depth − 1)).
type PCT struct {
	Faults
	// Depth defaults to 3, Exchanges to 16, and Steps to five times Exchanges, which covers the handshake.
	Depth, Exchanges, Steps int

	// priorities is by exchange. The thread that begins them is number 0.
	priorities map[uint64]float64
	// changes has the steps at which a priority drops below zero, the further the lower the index.
	changes      []int
	steps, begun int
	choices      []Step
}

// Next implements [Scheduler].
func (p *PCT) Next(v *View, rng *random.Stream) (Step, error) {
	if min(p.Depth, p.Exchanges, p.Steps) < 0 {
		return Step{}, errors.New("the depth, the exchanges and the steps must not be negative")
	}
	exchanges := cmp.Or(p.Exchanges, 16)
	steps := cmp.Or(p.Steps, 5*exchanges)
	// A paused agent can keep an exchange open for ever, and that must not prolong a round.
	if p.priorities == nil || p.begun >= exchanges && (len(v.Messages) == 0 || p.steps > max(steps, 10*exchanges)) {
		p.beginRound(steps, rng)
	}
	inRound := *v
	inRound.CanBegin = v.CanBegin && p.begun < exchanges
	p.choices = inRound.AppendChoices(p.choices[:0])
	p.steps++
	for i, at := range p.changes {
		if at == p.steps {
			p.priorities[p.highest(rng).Exchange] = float64(i - len(p.changes))
		}
	}
	s, err := p.apply(p.highest(rng), v, rng)
	switch s.Action {
	case Begin:
		p.begun++
	case Timeout: // it may go on asking for ever, so it lets the others go first
		p.priorities[s.Exchange] = float64(-len(p.changes) - p.steps)
	}
	return s, err
}

func (p *PCT) beginRound(steps int, rng *random.Stream) {
	p.priorities, p.changes, p.steps, p.begun = map[uint64]float64{}, p.changes[:0], 0, 0
	for range cmp.Or(p.Depth, 3) - 1 {
		p.changes = append(p.changes, 1+rng.IntN(steps))
	}
}

func (p *PCT) highest(rng *random.Stream) Step {
	for _, s := range p.choices {
		if _, has := p.priorities[s.Exchange]; !has {
			p.priorities[s.Exchange] = rng.Float64()
		}
	}
	return slices.MaxFunc(p.choices, func(a, b Step) int { return cmp.Compare(p.priorities[a.Exchange], p.priorities[b.Exchange]) })
}
