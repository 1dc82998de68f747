package scheduler

import (
	"errors"
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
)

// A watch follows the population change by change, so that it can tell after any interaction
// whether the stop condition holds.
type watch[S comparable] interface {
	// add counts one more (+1) or one fewer (−1) agent in a state.
	add(state S, change int)
	holds() bool
}

func newWatch[S comparable](p agent.Protocol[S], config *Config) (watch[S], error) {
	switch config.Until {
	case "":
		return nil, nil
	case Consensus, Converged:
		return &outputWatch[S]{protocol: p, config: config, counts: map[float64]int{}}, nil
	case Silent:
		silencer, ok := p.(agent.Silencer[S])
		if !ok {
			return nil, errors.New("this protocol never falls silent: stop at consensus or converged instead")
		}
		return &silenceWatch[S]{protocol: silencer, counts: map[S]int{}}, nil
	}
	return nil, fmt.Errorf("unknown stop condition %q: use %s, %s or %s", config.Until, Silent, Consensus, Converged)
}

func tally[K comparable](counts map[K]int, key K, change int) {
	if counts[key] += change; counts[key] == 0 {
		delete(counts, key)
	}
}

// An outputWatch decides [Consensus] and [Converged].
type outputWatch[S comparable] struct {
	protocol agent.Protocol[S]
	config   *Config
	counts   map[float64]int
	n        int

	// Most changes leave the output as it was, so a removal waits to be cancelled by the
	// addition that follows it.
	removed  float64
	removing bool
	stale    bool
	held     bool
}

func (w *outputWatch[S]) add(state S, change int) {
	output := w.protocol.Output(state)
	if w.removing && change > 0 && output == w.removed {
		w.removing = false
		return
	}
	w.flush()
	if change < 0 {
		w.removed, w.removing = output, true
		return
	}
	tally(w.counts, output, 1)
	w.n, w.stale = w.n+1, true
}

func (w *outputWatch[S]) flush() {
	if w.removing {
		tally(w.counts, w.removed, -1)
		w.n, w.removing, w.stale = w.n-1, false, true
	}
}

func (w *outputWatch[S]) holds() bool {
	if w.flush(); w.stale {
		w.held, w.stale = w.decide(), false
	}
	return w.held
}

func (w *outputWatch[S]) decide() bool {
	if w.config.Until == Consensus || w.n == 0 {
		return len(w.counts) == 1
	}
	logN := portable.Log2(float64(w.n))
	for output := range w.counts {
		if output < logN+w.config.Band.Low || output > logN+w.config.Band.High {
			return false
		}
	}
	return true
}

// A silenceWatch decides [Silent]. It remembers a pair of states that can still react, and
// searches again only when that pair is gone.
type silenceWatch[S comparable] struct {
	protocol agent.Silencer[S]
	counts   map[S]int
	u, v     S
	found    bool
}

func (w *silenceWatch[S]) add(state S, change int) { tally(w.counts, state, change) }

// present reports whether two different agents have the states u and v.
func (w *silenceWatch[S]) present(u, v S) bool {
	if u == v {
		return w.counts[u] >= 2
	}
	return w.counts[u] > 0 && w.counts[v] > 0
}

func (w *silenceWatch[S]) holds() bool {
	if w.found && w.present(w.u, w.v) {
		return false
	}
	for u := range w.counts {
		for v := range w.counts {
			if w.protocol.Enabled(u, v) && w.present(u, v) {
				w.u, w.v, w.found = u, v, true
				return false
			}
		}
	}
	return true
}
