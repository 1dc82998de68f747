package stop

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
)

// Consensus returns the watch for: there are agents, and all have the same output.
func Consensus[S comparable](p agent.Protocol[S]) Watch[S] {
	return &outputs[S]{protocol: p, counts: tally[float64]{}, decide: func(counts tally[float64], _ int) bool {
		return len(counts) == 1
	}}
}

// Converged returns the watch for: there are agents, and every output is in the band.
func Converged[S comparable](p agent.Protocol[S], band agent.Band) Watch[S] {
	return &outputs[S]{protocol: p, counts: tally[float64]{}, decide: func(counts tally[float64], n int) bool {
		if n == 0 {
			return false
		}
		logN := portable.Log2(float64(n))
		for output := range counts {
			if outsideBand(output, logN, band) {
				return false
			}
		}
		return true
	}}
}

// Done returns the watch for: there are agents, and the protocol says that they are done.
func Done[S comparable](p agent.Protocol[S], f agent.Finisher) Watch[S] {
	return &outputs[S]{protocol: p, counts: tally[float64]{}, decide: func(counts tally[float64], n int) bool {
		return n > 0 && f.Done(counts)
	}}
}

// outputs is the watch for a condition on the agents' outputs.
type outputs[S comparable] struct {
	protocol agent.Protocol[S]
	decide   func(counts tally[float64], n int) bool
	counts   tally[float64]
	n        int
	// holds is the last decision, and changed says that the counts have changed since.
	holds, changed bool
}

func (w *outputs[S]) Join(state S)  { w.count(w.protocol.Output(state), 1) }
func (w *outputs[S]) Leave(state S) { w.count(w.protocol.Output(state), -1) }

func (w *outputs[S]) Change(before, after S) {
	if from, to := w.protocol.Output(before), w.protocol.Output(after); from != to {
		w.count(from, -1)
		w.count(to, 1)
	}
}

func (w *outputs[S]) count(output float64, change int) {
	w.counts.add(output, change)
	w.n += change
	w.changed = true
}

func (w *outputs[S]) IncludesMessages() bool { return false }

func (w *outputs[S]) Holds() bool {
	if w.changed {
		w.holds = w.decide(w.counts, w.n)
		w.changed = false
	}
	return w.holds
}

func outsideBand(output, logN float64, band agent.Band) bool {
	return output < logN+band.Low || output > logN+band.High
}
