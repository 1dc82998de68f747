package scheduler

import (
	"fmt"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/sampler"
)

// An adversarySet wakes the adversaries of a run when they are due. Each has its own random stream.
type adversarySet struct {
	seed    uint64
	entries []adversaryEntry
}

type adversaryEntry struct {
	adversary adversary.Adversary
	follower  adversary.Follower // the same, or nil if it is none
	rng       random.Stream
	next      parallel.Time
}

// newAdversarySet returns adversaries that are all due at time zero.
func newAdversarySet(seed uint64, adversaries []adversary.Adversary) *adversarySet {
	a := &adversarySet{seed: seed}
	for i, each := range adversaries {
		a.Set(i, each, 0)
	}
	return a
}

// Set replaces adversary number i, or adds one if i is their number, and makes it due now.
func (a *adversarySet) Set(i int, to adversary.Adversary, now parallel.Time) {
	if i == len(a.entries) {
		a.entries = append(a.entries, adversaryEntry{rng: random.New(a.seed, fmt.Sprint("adversary ", i))})
	}
	e := &a.entries[i]
	e.adversary, e.next = to, now
	e.follower, _ = to.(adversary.Follower)
}

// Next returns the first time at which an adversary is due, or parallel.Never.
func (a *adversarySet) Next() parallel.Time {
	next := parallel.Never
	for i := range a.entries {
		next = min(next, a.entries[i].next)
	}
	return next
}

// Act lets the adversaries that are due now act, in their order. The overlay may be nil.
func (a *adversarySet) Act(now parallel.Time, pop engine.Population, overlay *sampler.Overlay) (err error) {
	defer engine.Blame(&err, "an adversary", now)
	for i := range a.entries {
		e := &a.entries[i]
		if e.next != now {
			continue
		}
		turnover := pop.Turnover()
		e.next, err = e.adversary.Act(now, populationFor(e.adversary, pop, overlay), &e.rng)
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
func (a *adversarySet) Notice(now parallel.Time, pop engine.Population) (err error) {
	defer engine.Blame(&err, "an adversary", now)
	return a.notifyFollowers(-1, now, pop)
}

// notifyFollowers tells the others that one adversary has added or removed agents. Those that
// are still to act at this time will see it then.
func (a *adversarySet) notifyFollowers(acted int, now parallel.Time, pop engine.Population) error {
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
func (a *adversarySet) check(i int, now parallel.Time, err error) error {
	if next := a.entries[i].next; err == nil && next <= now {
		err = fmt.Errorf("it asked to act next at time %v; it must return a later time or parallel.Never", next)
	}
	if err != nil {
		return fmt.Errorf("%s failed at time %v: %w", adversaryName(i), now, err)
	}
	return nil
}

func adversaryName(i int) string { return fmt.Sprint("adversary ", i+1) }

// Warnings returns what the adversaries have to tell the user.
func (a *adversarySet) Warnings() []string {
	var warnings []string
	for _, e := range a.entries {
		if warner, ok := e.adversary.(sampler.Warner); ok {
			warnings = append(warnings, warner.Warnings()...)
		}
	}
	return warnings
}

// CanSave returns the reason why Save would refuse, or nil.
func (a *adversarySet) CanSave() error {
	for i, e := range a.entries {
		if _, err := codec.Savable(adversaryName(i), e.adversary); err != nil {
			return err
		}
	}
	return nil
}

// Save adds the adversaries to a checkpoint.
func (a *adversarySet) Save(h *codec.Checkpoint) error {
	for i, e := range a.entries {
		if err := codec.SavePlugin(h, adversaryName(i), e.adversary, codec.Plugin{Stream: e.rng, Next: e.next}); err != nil {
			return err
		}
	}
	return nil
}

// Load undoes Save, for new adversaries with the same parameters.
func (a *adversarySet) Load(h *codec.Checkpoint) error {
	for i := range a.entries {
		e := &a.entries[i]
		saved, err := codec.LoadPlugin(h, adversaryName(i), e.adversary)
		if err != nil {
			return err
		}
		e.rng, e.next = saved.Stream, saved.Next
	}
	return nil
}
