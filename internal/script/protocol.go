package script

import (
	"sync/atomic"
	"unsafe"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/bitwise"
)

// This file is compiled once for each size of state, so it has only the caches and the hot loop.
// The rest is left to the methods of Script, which take a state as a slice.

// MaxFields is the most fields that a state may have.
const MaxFields = 16

// A State has one integer for each field, and zeros after those.
type State interface {
	[1]int64 | [4]int64 | [MaxFields]int64
}

func slice[S State](s *S) []int64 { return unsafe.Slice(&(*s)[0], len(*s)) }

// A cache has 2^cacheBits entries. A new result replaces whichever has the same hash.
const cacheBits = 15

// A Protocol is a script as an agent.Protocol. It caches the results that used no coins.
type Protocol[S State] struct {
	script      *Script
	transitions [1 << cacheBits]atomic.Pointer[transition[S]]
	views       [1 << cacheBits]atomic.Pointer[view[S]]
}

type transition[S State] struct {
	u, v, nextU, nextV S
	ticked, usedCoins  bool
}

// A view is the output and the class of a state.
type view[S State] struct {
	state  S
	output float64
	class  int
}

// New returns the protocol of a script whose fields fit in S. It fails if a newcomer has no output.
func New[S State](s *Script) (*Protocol[S], error) {
	if err := s.checkFresh(); err != nil {
		return nil, err
	}
	return &Protocol[S]{script: s}, nil
}

// The upper bits of a product with one of these are a hash.
const multiplier, otherMultiplier = 0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9

// placeOf returns where the transition of two states is cached, from their hashes.
func placeOf(u, v uint64) uint64 { return (u*multiplier + v*otherMultiplier) >> (64 - cacheBits) }

func (p *Protocol[S]) transition(u, v S, coins agent.Coins) *transition[S] {
	place := &p.transitions[placeOf(bitwise.Hash(&u), bitwise.Hash(&v))]
	if t := place.Load(); t != nil && t.u == u && t.v == v {
		return t
	}
	t := &transition[S]{u: u, v: v, nextU: u, nextV: v}
	t.ticked, t.usedCoins = p.script.interact(slice(&t.nextU), slice(&t.nextV), coins)
	if !t.usedCoins {
		place.Store(t)
	}
	return t
}

func (p *Protocol[S]) view(s S) *view[S] {
	place := &p.views[bitwise.Hash(&s)*multiplier>>(64-cacheBits)]
	if v := place.Load(); v != nil && v.state == s {
		return v
	}
	v := &view[S]{state: s}
	v.output, v.class = p.script.show(slice(&v.state))
	place.Store(v)
	return v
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

// Shortcut applies the transitions that are cached.
func (p *Protocol[S]) Shortcut(states []S, pairs []agent.Pair) int {
	for i, pair := range pairs {
		u, v := &states[uint32(pair.Initiator)], &states[uint32(pair.Responder)]
		t := p.transitions[placeOf(bitwise.Hash(u), bitwise.Hash(v))].Load()
		if t == nil || t.u != *u || t.v != *v || t.ticked {
			return i
		}
		*u, *v = t.nextU, t.nextV
	}
	return len(pairs)
}

// Survey groups equal states. For each field, its union has as many bits as the values need.
func (p *Protocol[S]) Survey(states []S, group func(like S, count int)) (union S) {
	rows := unsafe.Slice((*int64)(unsafe.Pointer(unsafe.SliceData(states))), len(states)*len(union))
	p.script.survey(rows, slice(&union), func(first, count int) { group(states[first], count) })
	return union
}

// Output implements agent.Protocol.
func (p *Protocol[S]) Output(s S) float64 { return p.view(s).output }

// Fresh implements agent.Protocol.
func (p *Protocol[S]) Fresh() (s S) {
	for i, x := range p.script.fresh {
		s[i] = x
	}
	return s
}

// Variables lists the fields. Setting one to what it cannot hold gives it the nearest that it can.
func (p *Protocol[S]) Variables() []agent.Variable[S] {
	all := make([]agent.Variable[S], len(p.script.fields))
	for i, f := range p.script.fields {
		least, most := p.script.rangeOf(f)
		v := &all[i]
		v.Name = f.name
		v.FloatBits, v.Names = p.script.meaningOf(f)
		v.Get = func(s *S) int64 { return (*s)[i] }
		v.Set = func(s *S, x int64) { (*s)[i] = max(least, min(x, most)) }
	}
	return all
}

// Has implements agent.Selective.
func (p *Protocol[S]) Has(method string) bool { return p.script.has(method) }

// Band implements agent.Estimator.
func (p *Protocol[S]) Band() agent.Band { return *p.script.band }

// Classes implements agent.Classifier.
func (p *Protocol[S]) Classes() []string { return p.script.classes }

// Class implements agent.Classifier.
func (p *Protocol[S]) Class(s S) int { return p.view(s).class }

// Member implements agent.Finite.
func (p *Protocol[S]) Member(class int) (s S) {
	p.script.member(slice(&s), class)
	return s
}

// Source implements agent.Sourcer.
func (p *Protocol[S]) Source() (s S) {
	p.script.create(slice(&s), "source", nil)
	return s
}

// Estimating implements agent.Presetter.
func (p *Protocol[S]) Estimating(estimate int) (s S) {
	p.script.create(slice(&s), "estimating", nil, estimate)
	return s
}

// Arbitrary implements agent.Randomizer.
func (p *Protocol[S]) Arbitrary(limit int, rng *random.Stream) (s S) {
	p.script.create(slice(&s), "arbitrary", rng, limit)
	return s
}

// Start implements agent.Starter.
func (p *Protocol[S]) Start(index, n int, rng *random.Stream) (s S) {
	p.script.create(slice(&s), "start", rng, index, n)
	return s
}

// Enabled implements agent.Silencer. Unless the script says, any transition that uses coins may change a state.
func (p *Protocol[S]) Enabled(u, v S) bool {
	if p.script.defines("enabled") {
		return p.script.enabled(slice(&u), slice(&v))
	}
	t := p.transition(u, v, agent.Coins{})
	return t.usedCoins || t.nextU != u || t.nextV != v
}

// Round implements agent.Clock.
func (p *Protocol[S]) Round(s S) float64 { return max(1, p.script.number("round_length", slice(&s))) }

// Hand implements agent.Clock.
func (p *Protocol[S]) Hand(s S) (agent.Phase, float64) { return p.script.hand(slice(&s)) }

// Done implements agent.Finisher.
func (p *Protocol[S]) Done(counts map[float64]int) bool { return p.script.done(counts) }
