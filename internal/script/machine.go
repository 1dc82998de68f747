package script

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"go.starlark.net/starlark"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/spec"
)

// A machine calls a script's functions. One goroutine at a time may use it.
type machine struct {
	script *Script
	meter  *meter
	u, v   state
	coins  coins
}

func newMachine(s *Script) *machine {
	m := &machine{script: s, meter: newMeter(&s.oversight, longCalls()), u: state{script: s}, v: state{script: s}}
	m.coins.bind()
	return m
}

// call calls a function, and has accept check and take its result. If either fails, it panics
// with the place and the states that the function was given, as a protocol must.
func (m *machine) call(function string, accept func(starlark.Value) error, args ...starlark.Value) {
	f, given := m.script.functions[function], [2][MaxFields]int64{m.u.values, m.v.values}
	if known := m.script.endless.Load(); known != nil && function == "interact" && known.states == given {
		panic(known.failure)
	}
	m.meter.begin()
	defer m.meter.end()
	result, err := starlark.Call(&m.meter.thread, f, args, nil)
	if shared, ok := errors.AsType[failure](m.meter.stopped); ok {
		panic(shared)
	}
	if err != nil {
		err = explain(err)
	} else if err = accept(result); err != nil {
		err = fmt.Errorf("%s, line %d: %s returned %s, but must return %w", m.script.name, f.Position().Line, function, brief(result), err)
	}
	if err == nil {
		return
	}
	message := err.Error()
	for i, arg := range args {
		if _, isState := arg.(*state); isState {
			message += fmt.Sprintf("; %s was %s", signatures[function][i], m.script.describe(&given[i]))
		}
	}
	if m.meter.stopped != nil {
		m.script.oversight.overrun.Store(new(failure(message)))
		if function == "interact" && !m.coins.used {
			m.script.endless.Store(&failedTransition{given, failure(message)})
		}
	}
	panic(failure(message))
}

type failedTransition struct {
	states  [2][MaxFields]int64
	failure failure
}

// A failure is what a machine panics with.
type failure string

func (f failure) Error() string { return string(f) }

// coins are those of an interaction, as a script sees them.
type coins struct {
	object
	source agent.Coins
	// used says that the result may depend on them.
	used    bool
	methods map[string]*starlark.Builtin
}

func (c *coins) bind() {
	c.methods = map[string]*starlark.Builtin{}
	add := func(name string, most int, draw func(n int) starlark.Value) {
		c.methods[name] = starlark.NewBuiltin(name, func(thread *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, named []starlark.Tuple) (_ starlark.Value, err error) {
			n := 1
			switch {
			case most == 0:
				err = starlark.UnpackPositionalArgs(name, args, named, 0)
			case name == "grv":
				err = starlark.UnpackArgs(name, args, named, "k?", &n)
			default:
				err = starlark.UnpackArgs(name, args, named, "n", &n)
			}
			if err == nil && (n < 1 || n > max(most, 1)) {
				err = fmt.Errorf("coins.%s(%d): give a number from 1 to %d", name, n, most)
			}
			if err == nil && name == "grv" {
				err = meterOf(thread).charge(int64(n))
			}
			if err != nil {
				return nil, err
			}
			if c.used = true; c.source.Listed() {
				defer refuseUnlistable(name, &err)
			}
			return draw(n), nil
		})
	}
	add("flip", 0, func(int) starlark.Value { return starlark.Bool(c.source.Flip()) })
	add("float", 0, func(int) starlark.Value { return starlark.Float(c.source.Float64()) })
	add("int", math.MaxInt, func(n int) starlark.Value { return starlark.MakeInt(c.source.IntN(n)) })
	add("grv", maxSteps, func(k int) starlark.Value { return starlark.MakeInt(c.source.GRV(k)) })
}

// refuseUnlistable turns the panic of a coin that cannot be listed into an error, which gets the script's line. It must be deferred.
func refuseUnlistable(method string, err *error) {
	if recover() != nil {
		*err = fmt.Errorf("the results of coins.%s cannot be listed: use coins.flip() or coins.int(n) with a small n, or, in popemu check, bound coins.grv() with --max-grv", method)
	}
}

func (*coins) Type() string          { return "coins" }
func (*coins) String() string        { return "coins" }
func (c *coins) AttrNames() []string { return slices.Sorted(maps.Keys(c.methods)) }

func (c *coins) Attr(name string) (starlark.Value, error) {
	if method := c.methods[name]; method != nil {
		return method, nil
	}
	return nil, spec.Unknown("method of coins", name, c.AttrNames())
}
