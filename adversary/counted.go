package adversary

import (
	"reflect"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/ability"
)

// A Counted population knows only how many agents are in each state. Of a [Population]'s methods it
// has Len, Join and Mark, and the others panic.
type Counted interface {
	JoinMany(count int) error
	// LeaveMany and SetMany act on count agents, or on all if there are fewer. Agents have no
	// age here, so the pick cannot be Oldest or Newest.
	LeaveMany(count int, pick Pick, rng *random.Stream)
	// SetMany calls forge once for each distinct state, and not for each agent.
	SetMany(count int, pick Pick, forge Forger, rng *random.Stream) error
	// Replace switches steady churn on or off, at rate replacements per agent per unit. The
	// rates that are on add up, and each must be switched off once.
	Replace(rate float64, on bool)
}

// A Counting adversary says for itself whether it can run on the counts engine. There, the
// [Population] that it gets is [Counted].
type Counting interface {
	Adversary
	WorksOnCounts() bool
}

// WorksOnCounts reports whether an adversary needs no more than a [Counted] population. One of your
// own must be [Counting], unless it embeds a built-in adversary and keeps the Act of that.
func WorksOnCounts(a Adversary) bool {
	if counting, ok := a.(Counting); ok {
		return counting.WorksOnCounts()
	}
	builtIn, ok := a.(interface{ worksOnCounts() bool })
	return ok && !replacesAct(reflect.TypeOf(a)) && builtIn.worksOnCounts()
}

// replacesAct reports whether a type, or one that it embeds, has an Act that is not of this package.
func replacesAct(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() == reflect.Interface {
		return t.Implements(reflect.TypeFor[Adversary]())
	}
	pointer, acts := reflect.New(t).Interface().(Adversary)
	if !acts || t.PkgPath() == reflect.TypeFor[Replace]().PkgPath() {
		return false
	}
	if ability.Own[Adversary](pointer) != nil {
		return true
	}
	for field := range t.Fields() {
		if field.Anonymous && replacesAct(field.Type) {
			return true
		}
	}
	return false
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
