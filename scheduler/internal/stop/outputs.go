package stop

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/internal/state"
)

// Consensus is the condition: there are agents, and all have the same output.
func Consensus(p *state.Protocol) Condition {
	return &onOutputs{
		protocol: p,
		distance: func(outputs map[float64]int, n, enough int) int {
			if enough == 1 {
				return min(len(outputs)-1, 1)
			}
			most := 0
			for _, count := range outputs {
				most = max(most, count)
			}
			return n - most
		},
		refutes: func(u, v state.Ref, _ int) bool { return !p.Equal(u, v) && p.Output(u) != p.Output(v) },
	}
}

// Converged is the condition: there are agents, and every output is in the band.
func Converged(p *state.Protocol, band agent.Band) Condition {
	size, logN := 0, 0.0
	outside := func(output float64, n int) bool {
		if n != size {
			size, logN = n, portable.Log2(float64(n))
		}
		return output < logN+band.Low || output > logN+band.High
	}
	return &onOutputs{
		protocol: p,
		distance: func(outputs map[float64]int, n, enough int) (distance int) {
			for output, count := range outputs {
				if outside(output, n) {
					distance += count
				}
				if distance >= enough {
					break
				}
			}
			return distance
		},
		refutes: func(_, v state.Ref, n int) bool { return outside(p.Output(v), n) },
	}
}

// Done is the condition: there are agents, and the protocol says that they are done. Any change may bring that about.
func Done(p *state.Protocol) Condition {
	return &onOutputs{protocol: p, distance: func(outputs map[float64]int, _, _ int) int {
		if p.Finisher.Done(outputs) {
			return 0
		}
		return 1
	}}
}

// onOutputs is a condition on the agents' outputs. It never holds for no agents.
type onOutputs struct {
	protocol *state.Protocol
	// distance gets the number of agents with each output, which are n > 0 in all. If the distance is
	// more than enough, it may return any number from that up.
	distance func(outputs map[float64]int, n, enough int) int
	// refutes is as in [Witnessed], or nil.
	refutes func(u, v state.Ref, n int) bool
}

func (c *onOutputs) Distance(population state.Groups) int {
	outputs, n := map[float64]int{}, 0
	for i, count := range population.Counts {
		outputs[c.protocol.Output(population.States.At(i))] += count
		n += count
	}
	if n == 0 {
		return 1
	}
	return c.distance(outputs, n, n)
}

func (c *onOutputs) Watch() Watch { return &outputWatch{condition: c, outputs: map[float64]int{}} }

func (c *onOutputs) Witnessed() *Witnessed {
	if c.refutes == nil {
		return nil
	}
	return &Witnessed{protocol: c.protocol, refutes: c.refutes}
}

func (*onOutputs) IncludesMessages() bool { return false }

type outputWatch struct {
	condition *onOutputs
	outputs   map[float64]int // only those that some agent has
	n         int
	// holds is the last decision, and changed says that the outputs have changed since.
	holds, changed bool
}

func (w *outputWatch) Join(s state.Ref)  { w.count(w.condition.protocol.Output(s), 1) }
func (w *outputWatch) Leave(s state.Ref) { w.count(w.condition.protocol.Output(s), -1) }

func (w *outputWatch) Change(before, after state.Ref) {
	p := w.condition.protocol
	if from, to := p.Output(before), p.Output(after); from != to {
		w.count(from, -1)
		w.count(to, 1)
	}
}

func (w *outputWatch) count(output float64, change int) {
	if count := w.outputs[output] + change; count == 0 {
		delete(w.outputs, output)
	} else {
		w.outputs[output] = count
	}
	w.n += change
	w.changed = true
}

func (w *outputWatch) Holds() bool {
	if w.changed {
		w.holds = w.n > 0 && w.condition.distance(w.outputs, w.n, 1) == 0
		w.changed = false
	}
	return w.holds
}
