package script

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strings"

	"go.starlark.net/starlark"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// This file calls a script's functions, and checks what they return. A state is a slice of its fields.

// has reports whether the script provides a method of a protocol.
func (s *Script) has(method string) bool {
	switch method {
	case "Respond":
		return s.twoWay
	case "Band":
		return s.band != nil
	case "Class":
		return s.classes != nil
	case "Member":
		return s.defines("member") || s.classes != nil && !s.defines("classify")
	case "Round":
		return s.defines("round_length")
	case "Arbitrary", "Source", "Estimating", "Start", "Done":
		return s.defines(strings.ToLower(method))
	}
	return true
}

// use hands a function a machine with copies of two states. They are read-only unless the function says otherwise.
func (s *Script) use(u, v []int64, do func(m *machine)) {
	m := s.machines.Get().(*machine)
	for i := range s.fields {
		m.u.values[i], m.v.values[i] = u[i], v[i]
	}
	m.u.readOnly, m.v.readOnly, m.coins.used = "this function only looks", "this function only looks", false
	do(m)
	s.machines.Put(m) // one that has panicked is dropped
}

// interact changes both states in place.
func (s *Script) interact(u, v []int64, coins agent.Coins) (ticked, usedCoins bool) {
	s.use(u, v, func(m *machine) {
		m.u.readOnly, m.v.readOnly, m.coins.source = "", "only u changes, unless the script has two_way = True", coins
		if s.twoWay {
			m.v.readOnly = ""
		}
		m.call("interact", asBool(&ticked), &m.u, &m.v, &m.coins)
		usedCoins = m.coins.used
		for i := range s.fields {
			u[i], v[i] = m.u.values[i], m.v.values[i]
		}
	})
	return ticked, usedCoins
}

// show returns the output and the class of a state.
func (s *Script) show(state []int64) (output float64, class int) {
	asClass := func(result starlark.Value) error {
		name, _ := starlark.AsString(result)
		if class = slices.Index(s.classes, name); class < 0 {
			return errors.New("one of the classes")
		}
		return nil
	}
	asOutput := func(result starlark.Value) error {
		err := asNumber(&output)(result)
		if err == nil && math.Abs(output) >= largestExact {
			if exact, _ := starlark.Equal(result, starlark.Float(output)); !exact {
				s.rounded.Store(true)
			}
		}
		return err
	}
	s.use(state, state, func(m *machine) {
		m.call("output", asOutput, &m.u)
		if s.defines("classify") {
			m.call("classify", asClass, &m.u)
		} else if s.classes != nil && asClass(s.decode(s.fields[0], state[0])) != nil {
			panic(failure(s.name + ": the state " + m.u.String() + " is none of the classes: add it to them"))
		}
	})
	return output, class
}

// checkFresh returns an error if a newcomer has no output or no class.
func (s *Script) checkFresh() (err error) {
	defer catch(&err)
	s.show(s.fresh)
	return nil
}

// catch turns a machine's panic into an error. It must be deferred.
func catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case failure:
		*err = cause
	default:
		panic(cause)
	}
}

// create is createWith for arguments that are whole numbers.
func (s *Script) create(into []int64, function string, rng *random.Stream, numbers ...int) {
	args := make([]starlark.Value, 0, 2)
	for _, x := range numbers {
		args = append(args, starlark.MakeInt(x))
	}
	s.createWith(into, function, rng, args...)
}

// createWith lets a function change a fresh state, and stores the result. The function gets the state,
// then args, and then coins unless rng is nil.
func (s *Script) createWith(into []int64, function string, rng *random.Stream, args ...starlark.Value) {
	s.use(s.fresh, s.fresh, func(m *machine) {
		m.u.readOnly = ""
		args = append([]starlark.Value{&m.u}, args...)
		if rng != nil {
			m.coins.source = agent.NewCoins(random.Stream(rng.Uint64()), 0)
			args = append(args, &m.coins)
		}
		m.call(function, func(result starlark.Value) error {
			if result != starlark.None && result != starlark.Value(&m.u) {
				return errors.New("nothing, and assign to the fields of s")
			}
			return nil
		}, args...)
		copy(into, m.u.values[:len(s.fields)])
	})
}

// member stores a state of a class. Unless the script says, its first field is the name of the class.
func (s *Script) member(into []int64, class int) {
	if s.defines("member") {
		s.createWith(into, "member", nil, starlark.String(s.classes[class]))
	} else {
		into[0] = s.indexOf[s.classes[class]]
	}
}

func (s *Script) enabled(u, v []int64) (enabled bool) {
	s.use(u, v, func(m *machine) { m.call("enabled", asBool(&enabled), &m.u, &m.v) })
	return enabled
}

// number returns what a function gives for a state, or 0 if the script lacks it.
func (s *Script) number(function string, state []int64) (x float64) {
	if s.defines(function) {
		s.use(state, state, func(m *machine) { m.call(function, asNumber(&x), &m.u) })
	}
	return x
}

func (s *Script) hand(state []int64) (agent.Phase, float64) {
	phase, through := math.Modf(3 * max(0, min(s.number("hand", state), 0.999)))
	return agent.Phase(phase), through
}

// done passes each output that is a whole number as an int.
func (s *Script) done(counts map[float64]int) (done bool) {
	dict := starlark.NewDict(len(counts))
	for _, output := range slices.Sorted(maps.Keys(counts)) {
		var key starlark.Value = starlark.Float(output)
		if output == math.Trunc(output) && math.Abs(output) < 1<<62 {
			key = starlark.MakeInt64(int64(output))
		}
		_ = dict.SetKey(key, starlark.MakeInt(counts[output])) // a number is always a key
	}
	s.use(s.fresh, s.fresh, func(m *machine) { m.call("done", asBool(&done), dict) })
	return done
}

func asBool(into *bool) func(starlark.Value) error {
	return func(result starlark.Value) error {
		if _, isBool := result.(starlark.Bool); !isBool && result != starlark.None {
			return errors.New("True, False or nothing") //nolint:staticcheck // that is how the language spells it
		}
		*into = bool(result.Truth())
		return nil
	}
}

func asNumber(into *float64) func(starlark.Value) error {
	return func(result starlark.Value) error {
		x, ok := starlark.AsFloat(result)
		if truth, isBool := result.(starlark.Bool); isBool {
			x, ok = map[starlark.Bool]float64{true: 1}[truth], true
		}
		if !ok || math.IsNaN(x) || math.IsInf(x, 0) {
			return errors.New("a finite number")
		}
		*into = x
		return nil
	}
}
