// Package transit is what lies between two agents: the network's [Faults], and the [Network]
// that holds the messages in flight.
package transit

import (
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/network"
)

// Faults are the rules of a run, each with its own random stream. They decide the fate of messages.
type Faults struct {
	seed  uint64
	rules []rule
	open  int // the number of rules whose window is open

	// These are kept to reuse their memory.
	fates          []fate
	copies, delays []parallel.Time
	kept           []bool
}

type rule struct {
	network.Rule
	rng  random.Stream
	open bool
}

// NewFaults returns rules whose windows have yet to be opened by [Faults.Update].
func NewFaults(seed uint64, rules []network.Rule) *Faults {
	f := &Faults{seed: seed}
	for i, r := range rules {
		f.Set(i, r)
	}
	return f
}

// Set replaces rule number i, or adds one if i is their number.
func (f *Faults) Set(i int, r network.Rule) {
	if i == len(f.rules) {
		f.rules = append(f.rules, rule{rng: random.New(f.seed, fmt.Sprint("fault ", i))})
	}
	f.rules[i].Rule = r
}

// Update opens and closes the windows as they are at a time, and marks each change.
func (f *Faults) Update(now parallel.Time, mark func(label string)) {
	for i := range f.rules {
		r := &f.rules[i]
		if r.open == r.Contains(now) {
			continue
		}
		r.open = !r.open
		if r.open {
			f.open++
			mark(r.Name + " starts")
		} else {
			f.open--
			mark(r.Name + " ends")
		}
	}
}

// NextUpdate returns the first time after now at which a window opens or closes.
func (f *Faults) NextUpdate(now parallel.Time) parallel.Time {
	next := parallel.Never
	for i := range f.rules {
		if r := &f.rules[i]; r.At > now {
			next = min(next, r.At)
		} else if r.open {
			next = min(next, r.End())
		}
	}
	return next
}

// Active reports whether some window is open.
func (f *Faults) Active() bool { return f.open > 0 }

// Loss returns the chance that the open rules of the type network.Loss lose a message.
func (f *Faults) Loss() float64 {
	kept := 1.0
	for _, r := range f.rules {
		if loss, ok := r.Fault.(network.Loss); ok && r.open {
			kept = float64(kept * (1 - loss.P))
		}
	}
	return 1 - kept
}

// Partition returns the last partition that is in force, if there is one.
func (f *Faults) Partition() (network.Partition, bool) {
	for _, r := range slices.Backward(f.rules) {
		if partition, ok := r.Fault.(network.Partition); ok && r.open {
			return partition, true
		}
	}
	return network.Partition{}, false
}

// Separates reports whether some partition that is in force has two agents in different parts.
func (f *Faults) Separates(a, b agent.ID) bool {
	return slices.ContainsFunc(f.rules, func(r rule) bool {
		partition, ok := r.Fault.(network.Partition)
		return ok && r.open && partition.Part(a) != partition.Part(b)
	})
}

// Cuts appends those that are in force to a list.
func (f *Faults) Cuts(all []network.Cut) []network.Cut {
	for _, r := range f.rules {
		if cut, ok := r.Fault.(network.Cut); ok && r.open {
			all = append(all, cut)
		}
	}
	return all
}

func ruleName(i int) string { return fmt.Sprint("fault ", i+1) }

// CanSave returns the reason why Save would refuse, or nil.
func (f *Faults) CanSave() error {
	for i, r := range f.rules {
		if _, err := codec.Savable(ruleName(i), r.Fault); err != nil {
			return err
		}
	}
	return nil
}

// Save adds the faults to a checkpoint.
func (f *Faults) Save(h *codec.Checkpoint) error {
	for i, r := range f.rules {
		if err := codec.SavePlugin(h, ruleName(i), r.Fault, codec.Plugin{Stream: r.rng, Open: r.open}); err != nil {
			return err
		}
	}
	return nil
}

// Load undoes Save, for new faults with the same rules.
func (f *Faults) Load(h *codec.Checkpoint) error {
	for i := range f.rules {
		r := &f.rules[i]
		saved, err := codec.LoadPlugin(h, ruleName(i), r.Fault)
		if err != nil {
			return err
		}
		r.rng, r.open = saved.Stream, saved.Open
		if r.open {
			f.open++
		}
	}
	return nil
}
