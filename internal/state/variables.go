package state

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/popemu/popemu/agent"
)

// A Variable is an agent.Variable that works on whole lists.
type Variable struct {
	Name      string
	FloatBits int
	Names     []string
	// Get and Set have an integer for each state.
	Get func(into []int64, states List)
	Set func(states List, from []int64)
}

// Number returns the value that one of the variable's integers stands for.
func (v *Variable) Number(x int64) float64 {
	if v.FloatBits > 0 {
		return math.Float64frombits(uint64(x))
	}
	return float64(x)
}

func addVariables[S comparable](p *Protocol, variables []agent.Variable[S]) {
	p.Variables = make([]Variable, len(variables))
	for k := range variables {
		v, hidden := &variables[k], &p.Variables[k]
		hidden.Name, hidden.FloatBits, hidden.Names = v.Name, v.FloatBits, v.Names
		hidden.Get = func(into []int64, states List) {
			all := Slice[S](states)
			for i := range all {
				into[i] = v.Get(&all[i])
			}
		}
		hidden.Set = func(states List, from []int64) {
			all := Slice[S](states)
			for i := range all {
				v.Set(&all[i], from[i])
			}
		}
	}
	p.values = func(values []int64, s Ref) []int64 {
		for i := range variables {
			values[i] = variables[i].Get((*S)(s.p))
		}
		return values
	}
	p.setValues = func(to Ref, values []int64) {
		var zero S
		*(*S)(to.p) = zero
		for i := range variables {
			variables[i].Set((*S)(to.p), values[i])
		}
	}
}

// Values returns the values of a state's variables. It reuses the buffer, which may be nil.
func (p *Protocol) Values(buffer []int64, s Ref) []int64 {
	if buffer == nil {
		buffer = []int64{} // to an adversary, nil values mean a fresh state
	}
	return p.values(slices.Grow(buffer[:0], len(p.Variables))[:len(p.Variables)], s)
}

// Fits reports whether there is one value for each variable.
func (p *Protocol) Fits(values []int64) bool { return len(values) == len(p.Variables) }

// SetValues undoes Values. It panics unless they fit.
func (p *Protocol) SetValues(to Ref, values []int64) {
	if !p.Fits(values) {
		panic(fmt.Sprintf("a state has %d variables, but %d values were given", len(p.Variables), len(values)))
	}
	p.setValues(to, values)
}

// Covers reports whether a state comes back whole from its values. It overwrites scratch.
func (p *Protocol) Covers(values []int64, s, scratch Ref) bool {
	p.setValues(scratch, values)
	return p.Equal(scratch, s) || !p.Equal(s, s) // one with a NaN cannot be compared
}

// VariablesCover reports whether the variables hold all of each state.
func (p *Protocol) VariablesCover(states List) bool {
	scratch, values := p.New(), make([]int64, len(p.Variables))
	defer p.Free(&scratch)
	for i := range states.Len() {
		s := states.At(i)
		if i > 0 && p.Equal(s, states.At(i-1)) {
			continue
		}
		if !p.Covers(p.values(values, s), s, scratch) {
			return false
		}
	}
	return true
}

// Text writes a state for people to read.
func (p *Protocol) Text(s Ref) string {
	var parts []string
	for i, x := range p.Values(nil, s) {
		if v := &p.Variables[i]; v.FloatBits > 0 {
			parts = append(parts, fmt.Sprintf("%s=%g", v.Name, v.Number(x)))
		} else {
			parts = append(parts, fmt.Sprintf("%s=%d", v.Name, x))
		}
	}
	return "{" + strings.Join(parts, " ") + "}"
}

// Saved is a state in a checkpoint, or none.
type Saved struct {
	Exists bool
	Values []int64
}

// Save takes a state or nil.
func (p *Protocol) Save(s Ref) Saved {
	if s.IsNil() {
		return Saved{}
	}
	return Saved{true, p.Values(nil, s)}
}

// Load undoes Save.
func (p *Protocol) Load(saved Saved) (s Ref) {
	if saved.Exists {
		s = p.New()
		p.SetValues(s, saved.Values)
	}
	return s
}
