package script

import (
	"errors"
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"go.starlark.net/starlark"

	"github.com/popemu/popemu/agent"
)

// MaxFields is the most fields that a state may have.
const MaxFields = 16

// A State has one integer for each field, and zeros after those.
type State interface {
	[1]int64 | [4]int64 | [MaxFields]int64
}

// rememberedBits bounds what a protocol remembers. A new result takes the place of whichever has its hash.
const rememberedBits = 15

// A Protocol is a script as an agent.Protocol. It remembers the results that used no coins.
type Protocol[S State] struct {
	*Script
	transitions [1 << rememberedBits]atomic.Pointer[transition[S]]
	views       [1 << rememberedBits]atomic.Pointer[view[S]]
}

type transition[S State] struct {
	u, v, nextU, nextV S
	ticked, usedCoins  bool
}

// A view is what a state shows.
type view[S State] struct {
	state  S
	output float64
	class  int
}

// New returns the protocol of a script whose fields fit in S. It fails if a newcomer has no output.
func New[S State](s *Script) (p *Protocol[S], err error) {
	defer catch(&err)
	p = &Protocol[S]{Script: s}
	p.view(p.Fresh())
	return p, nil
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

// A product with one of these has the differences between numbers in its upper bits.
const multiplier, otherMultiplier = 0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9

// hash makes one number of a state. For a single field that takes no work.
func hash[S State](s *S) uint64 {
	h := uint64((*s)[0])
	for i := 1; i < len(*s); i++ {
		// The rotation keeps a real number, which varies only in its upper bits.
		h = bits.RotateLeft64(h*multiplier, 1) + uint64((*s)[i])
	}
	return h
}

// use hands a function a machine that holds two states, which it may only read.
func (p *Protocol[S]) use(u, v S, do func(m *machine)) (nextU, nextV S) {
	m := p.machines.Get().(*machine)
	for i := range p.fields {
		m.u.values[i], m.v.values[i] = u[i], v[i]
	}
	m.u.readOnly, m.v.readOnly, m.coins.used = "this function only looks", "this function only looks", false
	do(m)
	for i := range p.fields {
		nextU[i], nextV[i] = m.u.values[i], m.v.values[i]
	}
	p.machines.Put(m) // one that has panicked is dropped
	return nextU, nextV
}

// placeOf returns where the transition of two states is remembered, from their hashes.
func placeOf(u, v uint64) uint64 { return (u*multiplier + v*otherMultiplier) >> (64 - rememberedBits) }

func (p *Protocol[S]) transition(u, v S, coins agent.Coins) *transition[S] {
	place := &p.transitions[placeOf(hash(&u), hash(&v))]
	if t := place.Load(); t != nil && t.u == u && t.v == v {
		return t
	}
	t := &transition[S]{u: u, v: v}
	t.nextU, t.nextV = p.use(u, v, func(m *machine) {
		m.u.readOnly, m.v.readOnly, m.coins.source = "", "only u changes, unless the script has two_way = True", coins
		if p.twoWay {
			m.v.readOnly = ""
		}
		m.call("interact", asBool(&t.ticked), &m.u, &m.v, &m.coins)
		t.usedCoins = m.coins.used
	})
	if !t.usedCoins {
		place.Store(t)
	}
	return t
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

// Interact implements agent.Protocol.
func (p *Protocol[S]) Interact(u, v S, coins agent.Coins) (S, bool) {
	t := p.transition(u, v, coins)
	return t.nextU, t.ticked
}

// Respond implements agent.TwoWay. Only the initiator ticks.
func (p *Protocol[S]) Respond(u, v S, coins agent.Coins) (S, bool) {
	return p.transition(u, v, coins).nextV, false
}

// Shortcut applies the transitions that are remembered.
func (p *Protocol[S]) Shortcut(states []S, pairs []agent.Pair) int {
	for i, pair := range pairs {
		u, v := &states[uint32(pair.Initiator)], &states[uint32(pair.Responder)]
		t := p.transitions[placeOf(hash(u), hash(v))].Load()
		if t == nil || t.u != *u || t.v != *v || t.ticked {
			return i
		}
		*u, *v = t.nextU, t.nextV
	}
	return len(pairs)
}

func (p *Protocol[S]) view(s S) *view[S] {
	place := &p.views[hash(&s)*multiplier>>(64-rememberedBits)]
	if v := place.Load(); v != nil && v.state == s {
		return v
	}
	v := &view[S]{state: s}
	p.use(s, s, func(m *machine) {
		m.call("output", asNumber(&v.output), &m.u)
		asClass := func(result starlark.Value) error {
			name, _ := starlark.AsString(result)
			if v.class = slices.Index(p.classes, name); v.class < 0 {
				return errors.New("one of the classes")
			}
			return nil
		}
		if p.defines("classify") {
			m.call("classify", asClass, &m.u)
		} else if p.classes != nil && asClass(p.decode(p.fields[0], s[0])) != nil {
			panic(failure(p.name + ": the state " + m.u.String() + " is none of the classes: add it to them"))
		}
	})
	place.Store(v)
	return v
}

// Output implements agent.Protocol.
func (p *Protocol[S]) Output(s S) float64 { return p.view(s).output }

// Fresh implements agent.Protocol.
func (p *Protocol[S]) Fresh() (s S) {
	for i, x := range p.fresh {
		s[i] = x
	}
	return s
}

// Variables lists the fields. Setting one to what it cannot hold gives it the nearest that it can.
func (p *Protocol[S]) Variables() []agent.Variable[S] {
	all := make([]agent.Variable[S], len(p.fields))
	for i, f := range p.fields {
		v := agent.Variable[S]{Name: f.name, Get: func(s *S) int64 { return (*s)[i] }, Set: func(s *S, x int64) { (*s)[i] = x }}
		upTo := func(most int) func(*S, int64) {
			return func(s *S, x int64) { (*s)[i] = max(0, min(x, int64(most))) }
		}
		switch f.kind {
		case floatKind:
			v.FloatBits = 64
		case boolKind:
			v.Set = upTo(1)
		case stringKind:
			v.Set, v.Names = upTo(len(p.texts)-1), p.texts
		case intKind:
		}
		all[i] = v
	}
	return all
}

// Survey groups equal states. For each field, its union has as many bits as the values need.
func (p *Protocol[S]) Survey(states []S, group func(like S, count int)) (union S) {
	type tally struct {
		state S
		count int
	}
	var tallies [256]tally
	var signs S
	flush := func(t *tally) {
		for i := range p.fields {
			sign := t.state[i] >> 63
			union[i], signs[i] = union[i]|(t.state[i]^sign), signs[i]|sign
		}
		group(t.state, t.count)
	}
	for i := range states {
		t := &tallies[hash(&states[i])*multiplier>>56]
		if t.state != states[i] {
			if t.count > 0 {
				flush(t)
			}
			*t = tally{state: states[i]}
		}
		t.count++
	}
	for i := range tallies {
		if tallies[i].count > 0 {
			flush(&tallies[i])
		}
	}
	for i := range p.fields {
		if signs[i] != 0 {
			union[i] = union[i]<<1 | 1
		}
	}
	return union
}
