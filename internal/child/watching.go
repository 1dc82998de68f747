package child

import (
	"fmt"
	"strings"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// A Describer appends what a program is to know of an agent, as a JSON object.
type Describer func(b []byte, slot int, output func(int) float64, state func(int) []int64) []byte

// Watching is a [Sampler] whose program is told who comes and goes, and what has changed in the agents.
type Watching struct {
	*Sampler
	Describe Describer

	// told has what the program last heard of each slot, or "".
	told []string
	news strings.Builder
}

// Start implements sampler.Starter.
func (w *Watching) Start(n int, rng *random.Stream) error {
	w.told = make([]string, n)
	return w.Sampler.Start(n, rng)
}

// Joined implements sampler.Follower.
func (w *Watching) Joined(id agent.ID, _ *random.Stream) {
	fmt.Fprintf(&w.news, `{"type":"joined","id":%d,"slot":%d}`+"\n", id, len(w.told))
	w.told = append(w.told, "")
}

// Left implements sampler.Follower. The program hears anew of the agent that takes the slot.
func (w *Watching) Left(id agent.ID, slot int) {
	fmt.Fprintf(&w.news, `{"type":"left","id":%d,"slot":%d}`+"\n", id, slot)
	w.told[slot] = ""
	w.told = w.told[:len(w.told)-1]
}

// Inspect implements sampler.Inspector. It goes with each request for pairs.
func (w *Watching) Inspect(n int, output func(int) float64, state func(int) []int64) int {
	if w.pendingPairs > 0 {
		return w.pendingPairs
	}
	var changed []string
	var b []byte
	for slot := range n {
		if b = w.Describe(b[:0], slot, output, state); string(b) != w.told[slot] {
			w.told[slot] = string(b)
			changed = append(changed, fmt.Sprintf("[%d,%s]", slot, b))
		}
	}
	if changed != nil {
		fmt.Fprintf(&w.news, `{"type":"states","changed":[%s]}`+"\n", strings.Join(changed, ","))
	}
	w.request(n, w.news.String())
	w.news.Reset()
	return w.pendingPairs
}
