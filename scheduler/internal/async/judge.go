package async

import (
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// The judge counts a two-way exchange when both agents have taken their step, or when it is over. Until then
// the ledger is ahead of it by the half that has been taken.

// noteForJudge applies the effect of a step of an exchange, which may be nil, to the agent in a slot.
func (l *ledger) noteForJudge(x *exchange, effect *step.Effect, slot int32) {
	if x == nil {
		x = &exchange{sides: []side{{step: effect.Step}}}
	}
	if !l.protocol.Equal(effect.Before, effect.After) {
		l.judge.Log.Add(effect.Entry(l.now), effect.AsMeeting())
		x.uncounted = append(x.uncounted, l.protocol.Clone(effect.Before), l.protocol.Clone(effect.After))
	}
	l.set(slot, effect.After)
	if x.taken++; x.taken == len(x.sides) || x.over {
		l.judgeExchange(x)
	}
}

func (l *ledger) judgeExchange(x *exchange) {
	if len(x.uncounted) == 0 {
		return
	}
	x.eachUncounted(l.judge.Change)
	for i := range x.uncounted {
		l.protocol.Free(&x.uncounted[i])
	}
	x.uncounted = x.uncounted[:0]
	l.judge.AfterExchange(x.sides[0].step.Entry(l.now))
}

func (x *exchange) eachUncounted(visit func(before, after state.Ref)) {
	for i := 0; i < len(x.uncounted); i += 2 {
		visit(x.uncounted[i], x.uncounted[i+1])
	}
}

// eachUncounted visits the changes by which the ledger is ahead of the judge.
func (l *ledger) eachUncounted(visit func(before, after state.Ref)) {
	for x := range l.exchanges.all {
		x.eachUncounted(visit)
	}
}
