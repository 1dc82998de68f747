package scheduler

import (
	"fmt"

	"go.uber.org/zap"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// An actor is an adversary with its own stream and its next appointment.
type actor struct {
	adversary adversary.Adversary
	rng       random.Stream
	next      parallel.Time
}

// SetAdversary replaces adversary number i, or adds one if i is their number, and wakes it at
// the present time. If it differs only in what it does from now on, the run is the same as
// one that had it in Config.Adversaries from the start.
func (s *Simulation) SetAdversary(i int, a adversary.Adversary) {
	if i == len(s.actors) {
		s.actors = append(s.actors, actor{rng: random.New(s.config.Seed, fmt.Sprint("adversary ", i))})
	}
	s.actors[i].adversary, s.actors[i].next = a, s.clock.Now
}

// SetFault is to Config.Faults what [Simulation.SetAdversary] is to Config.Adversaries.
func (s *Simulation) SetFault(i int, r network.Rule) {
	if i == len(s.post.rules) {
		s.post.rules = append(s.post.rules, rule{rng: random.New(s.config.Seed, fmt.Sprint("fault ", i))})
	}
	s.post.rules[i].Rule = r
}

// nextEvent returns the next time at which an adversary acts or a fault begins or ends.
func (s *Simulation) nextEvent() parallel.Time {
	next := parallel.Never
	for i := range s.actors {
		next = min(next, s.actors[i].next)
	}
	for i := range s.post.rules {
		if rule := &s.post.rules[i]; rule.At > s.clock.Now {
			next = min(next, rule.At)
		} else if rule.open {
			next = min(next, rule.End())
		}
	}
	return next
}

// applyEvents does all that is due now. Calling it again at the same time does nothing.
func (s *Simulation) applyEvents() {
	now, acted := s.clock.Now, false
	for i := range s.post.rules {
		switch rule := &s.post.rules[i]; {
		case rule.open == rule.Contains(now):
		case rule.open:
			rule.open, s.post.open = false, s.post.open-1
			s.mark(rule.Name + " ends")
		default:
			rule.open, s.post.open = true, s.post.open+1
			s.mark(rule.Name + " starts")
		}
	}
	for i := range s.actors {
		if s.actors[i].next != now || s.failure != nil {
			continue
		}
		turnover := s.roster.turnover
		s.calling, acted = "an adversary", true
		next, err := s.actors[i].adversary.Act(now, stage{s}, &s.actors[i].rng)
		s.appoint(i, next, err)
		for j := 0; j < len(s.actors) && s.roster.turnover != turnover; j++ {
			if f, ok := s.actors[j].adversary.(adversary.Follower); ok && j != i && s.actors[j].next != now {
				s.appoint(j, f.Notice(now, stage{s}, &s.actors[j].rng), nil)
			}
		}
	}
	if acted && s.config.Until != "" {
		s.checkStop()
	}
}

func (s *Simulation) appoint(i int, next parallel.Time, err error) {
	if err == nil && next <= s.clock.Now {
		err = fmt.Errorf("it asked to act next at time %v; it must return a later time or parallel.Never", next)
	}
	if err != nil {
		s.fail(fmt.Errorf("adversary %d failed at time %v: %w", i+1, s.clock.Now, err))
		next = parallel.Never
	}
	s.actors[i].next = next
}

func (s *Simulation) mark(label string) {
	s.config.Logger.Debug("event", zap.Stringer("time", s.clock.Now), zap.String("label", label))
	if s.config.OnEvent != nil {
		s.config.OnEvent(observe.Event{Time: s.clock.Now, Label: label})
	}
}
