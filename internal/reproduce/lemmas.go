package reproduce

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/scheduler/sampler"
)

// The lemmas are checked at one size, with the least k that they allow. Each may then fail
// about once in a million trials, so a single trial beyond the bound counts against it.
const (
	lemmaAgents = 1000
	lemmaK      = 2
	lemmaDelta  = 50
	// Lemma 4.1 allows k = 1. From k = 3 on, its upper bound would lie above agent.MaxGRV.
	grvK = 1
)

var lemmaLog = math.Log2(lemmaAgents)

// buildingBlocks are what the lemmas speak of. Tests put wrong ones in their place.
type buildingBlocks struct {
	// grv returns the largest of k GRVs.
	grv                 func(coins *agent.Coins, k int) int
	epidemic, countdown agent.Protocol[toolbox.Value]
	drawPairs           func(pairs []agent.Pair, n int, rng *random.Stream)
	proof               counting.Params
}

func papersBlocks() buildingBlocks {
	return buildingBlocks{(*agent.Coins).GRV, toolbox.Epidemic{}, toolbox.CHVP{}, sampler.Uniform{}.Fill, counting.Proof(lemmaK)}
}

// A lemma bounds a measurement of one trial.
type lemma struct {
	name, source, setting string
	// formula is the bound as the paper has it, and low and high are its values.
	formula   string
	low, high float64
	trials    int
	// measure returns the least and the greatest of what the lemma speaks of.
	measure func(rng *random.Stream) (least, greatest float64)
}

func (r *Reproduction) lemmas(ctx context.Context) []Claim {
	var claims []Claim
	for _, l := range papersBlocks().lemmas() {
		claims = append(claims, l.check(ctx, r.Seed, r.Settings.wants("claims")))
	}
	return claims
}

func (l lemma) check(ctx context.Context, seed uint64, wanted bool) Claim {
	bound := fmt.Sprintf("%.4g to %.4g", l.low, l.high)
	if math.IsInf(l.low, 0) {
		bound = fmt.Sprintf("at most %.5g", l.high)
	}
	claim := newClaim(l.name, l.source, fmt.Sprintf("%s (%s)", bound, l.formula))
	rng, least, greatest := random.New(seed, l.source), math.Inf(1), math.Inf(-1)
	for range l.trials {
		if !wanted || ctx.Err() != nil {
			return claim
		}
		low, high := l.measure(&rng)
		least, greatest = min(least, low), max(greatest, high)
	}
	return claim.judged(verdict(least < l.low || greatest > l.high, true),
		fmt.Sprintf("n = %d, %s, %d trials", lemmaAgents, l.setting, l.trials), fmt.Sprintf("%.5g to %.5g", least, greatest))
}

func (b buildingBlocks) lemmas() []lemma {
	const top = 2000 // m, which is more than any bound here takes away
	const c, spread = 16, 4
	none, span := math.Inf(1), 7*(lemmaDelta+lemmaK*lemmaLog)
	epidemicBound, m := 4*(lemmaK+1)*lemmaLog, int(math.Ceil(lemmaLog/2))
	return []lemma{
		{"the maximum of kn GRVs", "Lemma 4.1", fmt.Sprint("k = ", grvK), "0.5 log n to 2(k+1) log n", lemmaLog / 2, 2 * (grvK + 1) * lemmaLog, 2000,
			func(rng *random.Stream) (float64, float64) {
				coins := agent.NewCoins(random.Stream(rng.Uint64()), 0)
				return twice(float64(b.grv(&coins, grvK*lemmaAgents)))
			}},
		{"epidemic time", "Lemma 4.2", "k = 2, one source", "4(k+1) log n", -none, epidemicBound, 500,
			func(rng *random.Stream) (float64, float64) {
				return twice(b.start(b.epidemic, 1, 0, rng).until(epidemicBound, func(least, _ int) bool { return least == 1 }))
			}},
		{"CHVP: time for the maximum to fall 50", "Lemma 4.3", "k = 2, all start at the maximum", "7(50 + k log n)", -none, span, 100,
			func(rng *random.Stream) (float64, float64) {
				return twice(b.start(b.countdown, top, top, rng).until(span, func(_, greatest int) bool { return greatest <= top-lemmaDelta }))
			}},
		{"CHVP: fall of the minimum meanwhile", "Lemma 4.4", "k = 2, one starts at the maximum", "12(50 + k log n)", -none, 12 * span / 7, 100,
			func(rng *random.Stream) (float64, float64) {
				sim := b.start(b.countdown, top, 0, rng)
				sim.run(int(span * lemmaAgents))
				return twice(float64(top - int(slices.Min(sim.values))))
			}},
		{"phase intervals: interactions to pass all three", "Lemma 4.5",
			fmt.Sprintf("the proof constants, k = 2, M = %d", m), "backup·M", -none, float64(b.proof.Backup * m), 5,
			func(rng *random.Stream) (float64, float64) { return twice(b.phases(m, rng)) }},
		{"interactions per agent in 16 log n time", "Lemma A.1", "c = 16, k = 4", "c(1 ± sqrt(k/c)) log n",
			c * (1 - math.Sqrt(1.0*spread/c)) * lemmaLog, c * (1 + math.Sqrt(1.0*spread/c)) * lemmaLog, 200,
			func(rng *random.Stream) (float64, float64) {
				sim := b.start(b.epidemic, 0, 0, rng)
				sim.run(int(c * lemmaLog * lemmaAgents))
				return float64(slices.Min(sim.initiated)), float64(slices.Max(sim.initiated))
			}},
	}
}

func twice(x float64) (least, greatest float64) { return x, x }

// phases runs a countdown in which one agent starts at τ1·M, until all agents have been in each of the
// three phases at the same time. It returns the most interactions that an agent has initiated by then,
// or infinity if there was a phase that they never shared.
func (b buildingBlocks) phases(m int, rng *random.Stream) float64 {
	p := b.proof
	sim := b.start(b.countdown, toolbox.Value(p.Tau1*m), 0, rng)
	edges := []int{p.Tau1*m + 1, p.Tau2 * m, p.Tau3 * m, 0}
	for phase := range 3 {
		missed := false
		units := sim.until(float64(p.Backup*m), func(least, greatest int) bool {
			missed = greatest < edges[phase+1]
			return missed || greatest < edges[phase] && least >= edges[phase+1]
		})
		if missed || math.IsInf(units, 0) {
			return math.Inf(1)
		}
	}
	return float64(slices.Max(sim.initiated))
}

// A toolboxRun runs a protocol of the toolbox, and counts what the lemmas speak of.
type toolboxRun struct {
	protocol  agent.Protocol[toolbox.Value]
	values    []toolbox.Value
	initiated []int
	drawPairs func(pairs []agent.Pair, n int, rng *random.Stream)
	rng       *random.Stream
}

func (b buildingBlocks) start(p agent.Protocol[toolbox.Value], first, others toolbox.Value, rng *random.Stream) *toolboxRun {
	c := &toolboxRun{p, slices.Repeat([]toolbox.Value{others}, lemmaAgents), make([]int, lemmaAgents), b.drawPairs, rng}
	c.values[0] = first
	return c
}

func (c *toolboxRun) run(interactions int) {
	var block [lemmaAgents]agent.Pair
	for ; interactions > 0; interactions -= len(block) {
		pairs := block[:min(interactions, len(block))]
		c.drawPairs(pairs, lemmaAgents, c.rng)
		for _, p := range pairs {
			c.values[p.Initiator], _ = c.protocol.Interact(c.values[p.Initiator], c.values[p.Responder], agent.Coins{})
			c.initiated[p.Initiator]++
		}
	}
}

// until runs whole units until the range of the values meets a condition, and returns how many.
// Once it has run more than limit, it gives up and returns infinity.
func (c *toolboxRun) until(limit float64, done func(least, greatest int) bool) (units float64) {
	for ; !done(int(slices.Min(c.values)), int(slices.Max(c.values))); units++ {
		if units > limit {
			return math.Inf(1)
		}
		c.run(lemmaAgents)
	}
	return units
}
