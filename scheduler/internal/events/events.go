// Package events wakes the adversaries when they are due.
package events

import (
	"fmt"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/sampler"
)

// Adversaries are those of a run, each with its own random stream and the time of its next act.
type Adversaries struct {
	seed    uint64
	entries []entry
}

type entry struct {
	adversary adversary.Adversary
	follower  adversary.Follower // the same, or nil if it is none
	rng       random.Stream
	next      parallel.Time
}

// New returns adversaries that are all due at time zero.
func New(seed uint64, adversaries []adversary.Adversary) *Adversaries {
	a := &Adversaries{seed: seed}
	for i, each := range adversaries {
		a.Set(i, each, 0)
	}
	return a
}

// Set replaces adversary number i, or adds one if i is their number, and makes it due now.
func (a *Adversaries) Set(i int, to adversary.Adversary, now parallel.Time) {
	if i == len(a.entries) {
		a.entries = append(a.entries, entry{rng: random.New(a.seed, fmt.Sprint("adversary ", i))})
	}
	e := &a.entries[i]
	e.adversary, e.next = to, now
	e.follower, _ = to.(adversary.Follower)
}

// Next returns the first time at which an adversary is due, or parallel.Never.
func (a *Adversaries) Next() parallel.Time {
	next := parallel.Never
	for i := range a.entries {
		next = min(next, a.entries[i].next)
	}
	return next
}

// Act lets the adversaries that are due now act, in their order.
func (a *Adversaries) Act(now parallel.Time, pop engine.Population) (err error) {
	defer engine.Blame(&err, "an adversary", now)
	for i := range a.entries {
		e := &a.entries[i]
		if e.next != now {
			continue
		}
		turnover := pop.Turnover()
		e.next, err = e.adversary.Act(now, pop, &e.rng)
		if err = a.check(i, now, err); err != nil {
			return err
		}
		if pop.Turnover() != turnover {
			if err := a.notifyFollowers(i, now, pop); err != nil {
				return err
			}
		}
	}
	return nil
}

// Notice tells the adversaries that something else has added or removed agents.
func (a *Adversaries) Notice(now parallel.Time, pop engine.Population) (err error) {
	defer engine.Blame(&err, "an adversary", now)
	return a.notifyFollowers(-1, now, pop)
}

// notifyFollowers tells the others that one adversary has added or removed agents. Those that
// are still to act at this time will see it then.
func (a *Adversaries) notifyFollowers(acted int, now parallel.Time, pop engine.Population) error {
	for i := range a.entries {
		e := &a.entries[i]
		if e.follower == nil || i == acted || e.next == now {
			continue
		}
		e.next = e.follower.Notice(now, pop, &e.rng)
		if err := a.check(i, now, nil); err != nil {
			return err
		}
	}
	return nil
}

// check returns the error of an adversary that has just been called, if it gave one or a bad time.
func (a *Adversaries) check(i int, now parallel.Time, err error) error {
	if next := a.entries[i].next; err == nil && next <= now {
		err = fmt.Errorf("it asked to act next at time %v; it must return a later time or parallel.Never", next)
	}
	if err != nil {
		return fmt.Errorf("%s failed at time %v: %w", name(i), now, err)
	}
	return nil
}

func name(i int) string { return fmt.Sprint("adversary ", i+1) }

// Warnings returns what the adversaries have to tell the user.
func (a *Adversaries) Warnings() []string {
	var warnings []string
	for _, e := range a.entries {
		if warner, ok := e.adversary.(sampler.Warner); ok {
			warnings = append(warnings, warner.Warnings()...)
		}
	}
	return warnings
}

// CanSave returns the reason why Save would refuse, or nil.
func (a *Adversaries) CanSave() error {
	for i, e := range a.entries {
		if _, err := codec.Savable(name(i), e.adversary); err != nil {
			return err
		}
	}
	return nil
}

// Save adds the adversaries to a checkpoint.
func (a *Adversaries) Save(h *codec.Checkpoint) error {
	for i, e := range a.entries {
		if err := codec.SavePlugin(h, name(i), e.adversary, codec.Plugin{Stream: e.rng, Next: e.next}); err != nil {
			return err
		}
	}
	return nil
}

// Load undoes Save, for new adversaries with the same parameters.
func (a *Adversaries) Load(h *codec.Checkpoint) error {
	for i := range a.entries {
		e := &a.entries[i]
		saved, err := codec.LoadPlugin(h, name(i), e.adversary)
		if err != nil {
			return err
		}
		e.rng, e.next = saved.Stream, saved.Next
	}
	return nil
}
