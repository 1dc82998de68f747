package state

import (
	"sync"
	"unsafe"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/ability"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/reaction"
)

// A Protocol is an agent.Protocol with its state type hidden. Package agent documents the functions.
// Those that return a state there write it to their first argument here, which may be one of the
// others too. Any goroutine may call them.
type Protocol struct {
	// Size is the bytes of a state.
	Size      uintptr
	Variables []Variable

	Copy  func(to, from Ref)
	Equal func(a, b Ref) bool

	Fresh    func(to Ref)
	Interact func(next, u, v Ref, coins agent.Coins) (ticked bool)
	Output   func(s Ref) float64
	// Outputs is Output for a whole list, which saves a call for each state.
	Outputs func(into []float64, states List)

	// The rest are nil if the protocol lacks the ability.

	Respond  func(next, u, v Ref, coins agent.Coins) (ticked bool)
	Enabled  func(u, v Ref) bool
	Outcomes func(u, v Ref, visit func(initiator, responder Ref, chance float64))
	Hand     func(s Ref) (agent.Phase, float64)
	Round    func(s Ref) float64

	Estimator agent.Estimator
	Finisher  agent.Finisher
	// Rates is the protocol itself, if it is made of rules with rates.
	Rates *reaction.Protocol

	Classes func() []string
	Class   func(s Ref) int
	// ClassesOf is Class for a whole list.
	ClassesOf func(into []int, states List)
	// Survey gives each group the class 0 if there are no classes.
	Survey func(union Ref, states List, group func(output float64, class, count int))

	Arbitrary  func(to Ref, limit int, rng *random.Stream)
	Source     func(to Ref)
	Estimating func(to Ref, estimate int)
	Member     func(to Ref, class int)
	Start      func(to Ref, index, n int, rng *random.Stream)

	allocate  func(n int) Ref
	copyList  func(to, from List)
	gather    func(to, from List, pairs []agent.Pair)
	prefetch  func(l List, pairs []agent.Pair)
	values    func(buffer []int64, s Ref) []int64
	setValues func(to Ref, values []int64)
	newIndex  func() index
	pointer   any       // a nil *S
	unused    sync.Pool // of Ref
}

// Of hides the state type of a protocol.
func Of[S comparable](protocol agent.Protocol[S]) *Protocol {
	p := &Protocol{Size: unsafe.Sizeof(*new(S)), pointer: (*S)(nil)}
	p.Fresh = func(to Ref) { *(*S)(to.p) = protocol.Fresh() }
	p.Interact = func(next, u, v Ref, coins agent.Coins) (ticked bool) {
		*(*S)(next.p), ticked = protocol.Interact(*(*S)(u.p), *(*S)(v.p), coins)
		return ticked
	}
	p.Output = func(s Ref) float64 { return protocol.Output(*(*S)(s.p)) }
	p.Outputs = func(into []float64, states List) {
		all := Slice[S](states)
		for i := range all {
			into[i] = protocol.Output(all[i])
		}
	}
	p.Rates, _ = any(protocol).(*reaction.Protocol)
	abilities := ability.Of(protocol)
	addStorage[S](p)
	addVariables(p, protocol.Variables())
	addTransitions(p, &abilities)
	addMeasurements(p, &abilities)
	addStarts(p, &abilities)
	return p
}

// ChangesAlone reports whether an agent in a state can change with no partner, which takes rules with rates.
func (p *Protocol) ChangesAlone(s Ref) bool {
	return p.Rates != nil && p.Rates.ChangesAlone(p.Rates.Member(p.Class(s)))
}

func addStorage[S comparable](p *Protocol) {
	p.Copy = func(to, from Ref) { *(*S)(to.p) = *(*S)(from.p) }
	p.Equal = func(a, b Ref) bool { return *(*S)(a.p) == *(*S)(b.p) }
	p.allocate = func(n int) Ref { return Ref{unsafe.Pointer(unsafe.SliceData(make([]S, n)))} }
	p.copyList = func(to, from List) { copy(Slice[S](to), Slice[S](from)) }
	p.gather = func(to, from List, pairs []agent.Pair) {
		targets, sources := Slice[S](to), Slice[S](from)
		for _, pair := range pairs {
			targets[pair.Initiator] = sources[pair.Responder]
		}
	}
	p.prefetch = func(l List, pairs []agent.Pair) { processor.PrefetchPairs(Slice[S](l), pairs, p.Size) }
	p.newIndex = newIndex[S]
}

func addTransitions[S comparable](p *Protocol, a *ability.Set[S]) {
	if twoWay := a.TwoWay; twoWay != nil {
		p.Respond = func(next, u, v Ref, coins agent.Coins) (ticked bool) {
			*(*S)(next.p), ticked = twoWay.Respond(*(*S)(u.p), *(*S)(v.p), coins)
			return ticked
		}
	}
	if a.Silencer != nil {
		p.Enabled = func(u, v Ref) bool { return a.Silencer.Enabled(*(*S)(u.p), *(*S)(v.p)) }
	}
	if a.Lister != nil {
		p.Outcomes = func(u, v Ref, visit func(initiator, responder Ref, chance float64)) {
			all := a.Lister.Outcomes(*(*S)(u.p), *(*S)(v.p))
			for i := range all {
				visit(RefTo(&all[i].Initiator), RefTo(&all[i].Responder), all[i].Chance)
			}
		}
	}
}

func addMeasurements[S comparable](p *Protocol, a *ability.Set[S]) {
	p.Estimator, p.Finisher = a.Estimator, a.Finisher
	if a.Clock != nil {
		p.Hand = func(s Ref) (agent.Phase, float64) { return a.Clock.Hand(*(*S)(s.p)) }
		p.Round = func(s Ref) float64 { return a.Clock.Round(*(*S)(s.p)) }
	}
	classifier := a.Classifier
	if classifier != nil {
		p.Classes = classifier.Classes
		p.Class = func(s Ref) int { return classifier.Class(*(*S)(s.p)) }
		p.ClassesOf = func(into []int, states List) {
			all := Slice[S](states)
			for i := range all {
				into[i] = classifier.Class(all[i])
			}
		}
	}
	if a.Surveyor != nil {
		p.Survey = func(union Ref, states List, group func(output float64, class, count int)) {
			*(*S)(union.p) = a.Surveyor.Survey(Slice[S](states), func(like S, count int) {
				class := 0
				if classifier != nil {
					class = classifier.Class(like)
				}
				group(a.Protocol.Output(like), class, count)
			})
		}
	}
}

func addStarts[S comparable](p *Protocol, a *ability.Set[S]) {
	if a.Randomizer != nil {
		p.Arbitrary = func(to Ref, limit int, rng *random.Stream) { *(*S)(to.p) = a.Randomizer.Arbitrary(limit, rng) }
	}
	if a.Sourcer != nil {
		p.Source = func(to Ref) { *(*S)(to.p) = a.Sourcer.Source() }
	}
	if a.Presetter != nil {
		p.Estimating = func(to Ref, estimate int) { *(*S)(to.p) = a.Presetter.Estimating(estimate) }
	}
	if a.Finite != nil {
		p.Member = func(to Ref, class int) { *(*S)(to.p) = a.Finite.Member(class) }
	}
	if a.Starter != nil {
		p.Start = func(to Ref, index, n int, rng *random.Stream) { *(*S)(to.p) = a.Starter.Start(index, n, rng) }
	}
}
