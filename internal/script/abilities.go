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

// Has implements agent.Selective.
func (p *Protocol[S]) Has(method string) bool {
	switch method {
	case "Respond":
		return p.twoWay
	case "Band":
		return p.band != nil
	case "Class":
		return p.classes != nil
	case "Member":
		return p.defines("member") || p.classes != nil && !p.defines("classify")
	case "Round":
		return p.defines("round_length")
	case "Arbitrary", "Source", "Estimating", "Start", "Done":
		return p.defines(strings.ToLower(method))
	}
	return true
}

// Band implements agent.Estimator.
func (p *Protocol[S]) Band() agent.Band { return *p.band }

// Classes implements agent.Classifier.
func (p *Protocol[S]) Classes() []string { return p.classes }

// Class implements agent.Classifier.
func (p *Protocol[S]) Class(s S) int { return p.view(s).class }

// made returns what a function makes of a newcomer. It gets coins last, if there is a stream.
func (p *Protocol[S]) made(function string, rng *random.Stream, args ...starlark.Value) S {
	s, _ := p.use(p.Fresh(), p.Fresh(), func(m *machine) {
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
	})
	return s
}

// Member implements agent.Finite.
func (p *Protocol[S]) Member(class int) (s S) {
	if p.defines("member") {
		return p.made("member", nil, starlark.String(p.classes[class]))
	}
	s[0] = p.indexOf[p.classes[class]]
	return s
}

// Source implements agent.Sourcer.
func (p *Protocol[S]) Source() S { return p.made("source", nil) }

// Estimating implements agent.Presetter.
func (p *Protocol[S]) Estimating(estimate int) S {
	return p.made("estimating", nil, starlark.MakeInt(estimate))
}

// Arbitrary implements agent.Randomizer.
func (p *Protocol[S]) Arbitrary(limit int, rng *random.Stream) S {
	return p.made("arbitrary", rng, starlark.MakeInt(limit))
}

// Start implements agent.Starter.
func (p *Protocol[S]) Start(index, n int, rng *random.Stream) S {
	return p.made("start", rng, starlark.MakeInt(index), starlark.MakeInt(n))
}

// Enabled implements agent.Silencer. Unless the script says, any transition that uses coins may change a state.
func (p *Protocol[S]) Enabled(u, v S) (enabled bool) {
	if !p.defines("enabled") {
		t := p.transition(u, v, agent.Coins{})
		return t.usedCoins || t.nextU != u || t.nextV != v
	}
	p.use(u, v, func(m *machine) { m.call("enabled", asBool(&enabled), &m.u, &m.v) })
	return enabled
}

func (p *Protocol[S]) number(function string, s S) (x float64) {
	if p.defines(function) {
		p.use(s, s, func(m *machine) { m.call(function, asNumber(&x), &m.u) })
	}
	return x
}

// Round implements agent.Clock.
func (p *Protocol[S]) Round(s S) float64 { return max(1, p.number("round_length", s)) }

// Hand implements agent.Clock.
func (p *Protocol[S]) Hand(s S) (agent.Phase, float64) {
	phase, through := math.Modf(3 * max(0, min(p.number("hand", s), 0.999)))
	return agent.Phase(phase), through
}

// Done implements agent.Finisher. A whole output is an int for the script.
func (p *Protocol[S]) Done(counts map[float64]int) (done bool) {
	dict := starlark.NewDict(len(counts))
	for _, output := range slices.Sorted(maps.Keys(counts)) {
		var key starlark.Value = starlark.Float(output)
		if output == math.Trunc(output) && math.Abs(output) < 1<<62 {
			key = starlark.MakeInt64(int64(output))
		}
		_ = dict.SetKey(key, starlark.MakeInt(counts[output])) // a number is always a key
	}
	p.use(p.Fresh(), p.Fresh(), func(m *machine) { m.call("done", asBool(&done), dict) })
	return done
}
