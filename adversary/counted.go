package adversary

import "github.com/popemu/popemu/agent/random"

// A Counted population knows only how many agents are in each state. Of a [Population]'s methods it
// has Len, Join and Mark, and the others panic.
type Counted interface {
	JoinMany(count int) error
	// LeaveMany and SetMany act on count agents, or on all if there are fewer. Agents have no
	// age here, so the pick cannot be Oldest or Newest.
	LeaveMany(count int, pick Pick, rng *random.Stream)
	// SetMany calls forge once for each distinct state, and not for each agent.
	SetMany(count int, pick Pick, forge Forger, rng *random.Stream) error
	// Replace switches steady churn on or off, at rate replacements per agent per unit.
	Replace(rate float64, on bool)
}

// WorksOnCounts reports whether an adversary needs no more than a [Counted] population.
func WorksOnCounts(a Adversary) bool {
	counting, ok := a.(interface{ worksOnCounts() bool })
	return ok && counting.worksOnCounts()
}

func (p Pick) needsNoAge() bool { return p != Oldest && p != Newest }

func (r Resize) worksOnCounts() bool     { return r.Pick.needsNoAge() }
func (c Change) worksOnCounts() bool     { return c.Pick.needsNoAge() }
func (r *Ramp) worksOnCounts() bool      { return r.Pick.needsNoAge() }
func (o *Oscillate) worksOnCounts() bool { return o.Pick.needsNoAge() }
func (s Sizes) worksOnCounts() bool      { return s.Pick.needsNoAge() }
func (c Corrupt) worksOnCounts() bool    { return c.Certain && c.Victims.Pick.needsNoAge() }
func (Replace) worksOnCounts() bool      { return true }
func (Arrivals) worksOnCounts() bool     { return true }
