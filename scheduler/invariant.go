package scheduler

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/observe"
)

// An Invariant is a condition for Config.Always or Config.Finally. Its fields are:
//
//	Name  string                  what a violation calls it
//	Holds func(*Population) bool  a function of what it reads of the population, and of nothing else
//
// Holds is not called again until something that it has read changes.
type Invariant = invariant.Condition

// A Population is what an [Invariant] sees of the agents. After the first call, each of its methods takes
// the same time however many there are. A name that does not exist ends the run with [ErrCondition].
//
//	N() int                         the number of agents
//	Count(state string) int         those in a class of an agent.Classifier
//	Total(variable string) float64  the sum of a variable, or of "output"; it is exact, and rounded once
//	Least(variable string) float64  its smallest value, or +Inf if there are no agents
//	Most(variable string) float64   its largest, or −Inf
//	First() *Population             the population at time 0
type Population = invariant.Population

// ErrCondition marks the error of a run that has ended because a condition could not be judged. The
// simulation stands at that very interaction, and can still be surveyed.
var ErrCondition = errors.New("a condition cannot be judged")

// Violation returns how the run has broken one of Config.Always, or one of Config.Finally at the last
// call of [Simulation.JudgeFinally]. It returns nil if it has not.
func (s *Simulation) Violation() *observe.Violation {
	if s.judge == nil {
		return nil
	}
	return cmp.Or(s.judge.Violation(), s.finally)
}

// JudgeFinally settles the run and judges Config.Finally, unless one of Config.Always is broken already.
// [Simulation.Run] calls it at its end. The run may go on afterwards, which takes the verdict back.
func (s *Simulation) JudgeFinally() error {
	if err := s.Settle(); err != nil || s.judge == nil {
		return err
	}
	if !s.judge.Ended() {
		s.finally = s.judge.Finally(s.Now(), s.engine.Totals().Messages.Sent)
	}
	s.failure = cmp.Or(s.failure, s.conditionFailure())
	return s.failure
}

// beginJudging shows the judge the agents, and judges them. saved is nil at time 0.
func (s *Simulation) beginJudging(p *state.Protocol, saved *codec.Checkpoint) {
	var earlier *invariant.Saved
	if saved != nil {
		earlier = cmp.Or(saved.Judge, &invariant.Saved{})
	}
	s.judge.Begin(invariant.NewPopulation(p, s.engine.Survey().Groups), earlier)
	s.judgeEvents()
}

// judgeEvents judges Config.Always after all events of the present time.
func (s *Simulation) judgeEvents() {
	if s.judge != nil && s.judge.Follows {
		s.judge.AfterEvents(s.Now(), s.engine.Totals().Messages.Sent)
	}
}

func (s *Simulation) conditionFailure() error {
	if cause := s.until.Failure(); cause != nil {
		return fmt.Errorf("%w at time %v: %q failed: %w", ErrCondition, s.Now(), s.config.Until, cause)
	}
	if s.judge != nil && s.judge.Failure() != nil {
		return fmt.Errorf("%w at time %v: %w", ErrCondition, s.Now(), s.judge.Failure())
	}
	return nil
}
