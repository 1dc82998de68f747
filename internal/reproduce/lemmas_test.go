package reproduce

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A rule is a protocol of the toolbox with another transition.
type rule struct {
	toolbox.Epidemic
	next func(u, v toolbox.Value) toolbox.Value
}

func (r rule) Interact(u, v toolbox.Value, _ agent.Coins) (toolbox.Value, bool) {
	return r.next(u, v), false
}

// replacing draws uniform pairs, and then lets one agent initiate in the place of another.
func replacing(replaced, by int) func([]agent.Pair, int, *random.Stream) {
	return func(pairs []agent.Pair, n int, rng *random.Stream) {
		sampler.Uniform{}.Fill(pairs, n, rng)
		for i := range pairs {
			if int(pairs[i].Initiator) == replaced {
				pairs[i].Initiator = int32(by)
			}
		}
	}
}

func TestEachLemmaHoldsOfThePapersBlocks(t *testing.T) {
	for _, l := range papersBlocks().lemmas() {
		l.trials = 1
		assert.Equal(t, holds, l.check(t.Context(), 1, true).Verdict, l.source)
		assert.Equal(t, notRun, l.check(t.Context(), 1, false).Verdict, l.source)
	}
}

func TestEachLemmaFailsOfAWrongBlock(t *testing.T) {
	stuck := rule{next: func(u, _ toolbox.Value) toolbox.Value { return u }}
	alone := rule{next: func(u, _ toolbox.Value) toolbox.Value { return max(u, 1) - 1 }}
	for _, c := range []struct {
		source, wrong string
		change        func(*buildingBlocks)
	}{
		{"Lemma 4.1", "one GRV for kn", func(b *buildingBlocks) {
			b.grv = func(coins *agent.Coins, _ int) int { return coins.GRV(1) }
		}},
		{"Lemma 4.1", "GRVs five times too large", func(b *buildingBlocks) {
			b.grv = func(coins *agent.Coins, k int) int { return min(5*coins.GRV(k), agent.MaxGRV) }
		}},
		{"Lemma 4.2", "nothing spreads", func(b *buildingBlocks) { b.epidemic = stuck }},
		{"Lemma 4.3", "nothing counts down", func(b *buildingBlocks) { b.countdown = toolbox.Epidemic{} }},
		{"Lemma 4.4", "higher values do not spread", func(b *buildingBlocks) { b.countdown = alone }},
		{"Lemma 4.5", "the countdown skips so short a phase", func(b *buildingBlocks) {
			b.proof.Tau1, b.proof.Tau2, b.proof.Tau3 = 3, 2, 1
		}},
		{"Lemma 4.5", "the backup comes too early", func(b *buildingBlocks) {
			b.proof = counting.Params{Tau1: 60, Tau2: 40, Tau3: 20, Backup: 80}
		}},
		{"Lemma 4.5", "nothing counts down", func(b *buildingBlocks) { b.countdown, b.proof.Backup = stuck, 20 }},
		{"Lemma A.1", "one agent initiates for two", func(b *buildingBlocks) { b.drawPairs = replacing(0, 1) }},
	} {
		blocks := papersBlocks()
		c.change(&blocks)
		all := blocks.lemmas()
		l := all[slices.IndexFunc(all, func(l lemma) bool { return l.source == c.source })]
		l.trials = min(l.trials, 5)
		assert.Equal(t, fails, l.check(t.Context(), 1, true).Verdict, "%s: %s", c.source, c.wrong)
	}
}
