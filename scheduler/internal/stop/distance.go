package stop

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
)

// A Distance is a stop condition for a population that is given as states and their counts. It
// returns 0 if the condition holds, and else a number of agents that must change before it can.
type Distance[S comparable] func(states []S, counts []int) int

func byOutput[S comparable](p agent.Protocol[S], states []S, counts []int) (outputs tally[float64], n int) {
	outputs = tally[float64]{}
	for i, s := range states {
		outputs[p.Output(s)] += counts[i]
		n += counts[i]
	}
	return outputs, n
}

// ToConsensus is the [Distance] for [Consensus].
func ToConsensus[S comparable](p agent.Protocol[S]) Distance[S] {
	return func(states []S, counts []int) int {
		outputs, n := byOutput(p, states, counts)
		distance := max(n, 1)
		for _, count := range outputs {
			distance = min(distance, n-count)
		}
		return distance
	}
}

// ToConverged is the [Distance] for [Converged].
func ToConverged[S comparable](p agent.Protocol[S], band agent.Band) Distance[S] {
	return func(states []S, counts []int) (outside int) {
		outputs, n := byOutput(p, states, counts)
		if n == 0 {
			return 1
		}
		logN := portable.Log2(float64(n))
		for output, count := range outputs {
			if outsideBand(output, logN, band) {
				outside += count
			}
		}
		return outside
	}
}

// ToDone is the [Distance] for [Done], which any change may bring about.
func ToDone[S comparable](p agent.Protocol[S], f agent.Finisher) Distance[S] {
	return func(states []S, counts []int) int {
		if outputs, n := byOutput(p, states, counts); n > 0 && f.Done(outputs) {
			return 0
		}
		return 1
	}
}

// ToSilent is the [Distance] for [Silent]. Of any two states that can react, one must lose all its agents.
func ToSilent[S comparable](p agent.Silencer[S]) Distance[S] {
	const enough = 64 // states, after which any such pair will do
	return func(states []S, counts []int) (distance int) {
		for i, u := range states {
			if i >= enough && distance > 0 {
				break
			}
			for j, v := range states {
				agents := min(counts[i], counts[j])
				if i == j {
					agents--
				}
				if agents > distance && p.Enabled(u, v) {
					distance = agents
				}
			}
		}
		return distance
	}
}
