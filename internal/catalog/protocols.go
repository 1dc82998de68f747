package catalog

import (
	"fmt"
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/doty"
	"github.com/popemu/popemu/agent/gossip"
	"github.com/popemu/popemu/agent/steady"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/epoch"
)

func protocols() []Entry[*Model] {
	top := func(p *Params, name string, fallback int, help string) toolbox.Value {
		return toolbox.Value(p.Int(name, fallback, 1, math.MaxInt32, help))
	}
	return []Entry[*Model]{
		{"counting", "Kaaser and Lohmann's Algorithm 2: dynamic size counting and a phase clock", func(p *Params) (*Model, error) {
			params := constants(p, 16)
			if p.Choice("coins", "where GRVs come from: a generator, or the scheduler", "random", "synthetic") == "synthetic" {
				return maximumModel(counting.NewSynthetic, params, twoRounds)
			}
			return maximumModel(counting.New, params, twoRounds)
		}},
		{"counting-simplified", "Their Algorithm 1, with max and time only", func(p *Params) (*Model, error) {
			return maximumModel(counting.NewSimplified, constants(p, 1), oneRound)
		}},
		{"counting-authors", "The rules of their simulator, which made the paper's plots", func(p *Params) (*Model, error) {
			return maximumModel(counting.NewAuthors, constants(p, 16), oneRound)
		}},
		{"steady", "This project's extension: log2 n itself, under churn that never stops", steadyModel},
		{"census", "This project's own: log2 n in numbered epochs, even if agents come back stale", func(p *Params) (*Model, error) {
			protocol, err := census.New(epochLength(p, census.DefaultLength))
			if err != nil {
				return nil, err
			}
			return NewModel(protocol), nil
		}},
		{"averaging", "Gossip averaging in epochs, after Jelasity, Montresor and Babaoglu (two-way)", func(p *Params) (*Model, error) {
			return NewModel(gossip.Averaging{Length: epochLength(p, gossip.DefaultAveragingLength)}), nil
		}},
		{"extrema", "Extrema Propagation in epochs, after Baquero, Almeida, Menezes and Jesus", func(p *Params) (*Model, error) {
			return NewModel(gossip.Extrema{Length: epochLength(p, gossip.DefaultExtremaLength)}), nil
		}},
		{"doty-eftekhari", "Doty and Eftekhari's dynamic size counting, as in their simulator", func(*Params) (*Model, error) {
			m := NewModel(doty.Protocol{})
			m.Note = offsetNote(1, oneRound)
			return m, nil
		}},
		{"static-max", "The naive counter, which cannot follow a shrinking population", func(p *Params) (*Model, error) {
			k := p.Int("k", 1, 1, maxK, "GRVs in a draw")
			m := NewModel(toolbox.StaticMax{K: k})
			m.Note = offsetNote(k, oneRound)
			return m, nil
		}},
		{"epidemic", "The largest value spreads; a source has 1", func(*Params) (*Model, error) { return NewModel(toolbox.Epidemic{}), nil }},
		{"chvp", "Countdown with higher value propagation", func(p *Params) (*Model, error) {
			return NewModel(toolbox.CHVP{Top: top(p, "top", 100, "the value of a source; the others have 0")}), nil
		}},
		{"clvp", "Counting up with lower value propagation", func(p *Params) (*Model, error) {
			return NewModel(toolbox.CLVP{Top: top(p, "top", 100, "the largest value, which all but the sources start with")}), nil
		}},
		{"detection", "Every agent learns whether a source is present (two-way)", func(p *Params) (*Model, error) {
			return NewModel(toolbox.Detection{Threshold: top(p, "threshold", 60, "the value that means there is none")}), nil
		}},
		{"dynamic-detection", "Detection with a threshold of c·log n, driven by a size estimate", dynamicDetection},
		{"dynamic-majority", "A majority that follows changing inputs, driven by a size estimate", dynamicMajority},
		{"rules", "A finite-state protocol from a file of rules such as A + B -> U + U", rulesModel},
		{"script", "A protocol with fields and arithmetic, from a file in Starlark, a small Python", scriptModel},
	}
}

const maxK = 1000

func epochLength(p *Params, fallback int) int {
	return p.Int("length", fallback, 1, int(epoch.MaxLength), "an epoch ends when a chain of length·log2 n + 16 messages has passed")
}

// constants declares Algorithm 2's parameters. Their defaults depend on the preset, and under
// the proof's on k.
func constants(p *Params, simulationK int) counting.Params {
	params := counting.Simulation()
	if p.Choice("preset", "the constants of the paper's experiments, or of its proofs", "simulation", "proof") == "proof" {
		params = counting.Proof(p.Int("k", 2, 2, maxK, "GRVs in a draw"))
	} else {
		params.K = p.Int("k", simulationK, 1, maxK, "GRVs in a draw")
	}
	params.Tau1 = p.Int("tau1", params.Tau1, 1, math.MaxInt32, "τ1: a round starts at time τ1·max")
	params.Tau2 = p.Int("tau2", params.Tau2, 1, math.MaxInt32, "τ2: the hold phase starts at τ2·max")
	params.Tau3 = p.Int("tau3", params.Tau3, 1, math.MaxInt32, "τ3: the reset phase starts at τ3·max")
	params.Backup = p.Int("backup", params.Backup, 1, math.MaxInt32, "τ′: a backup draw after τ′·max interactions")
	params.Overestimate = p.Int("overestimate", params.Overestimate, 1, math.MaxInt32, "the factor on every stored GRV")
	return params
}

// The largest of m GRVs is log2 m + 1.33 on average. Keeping two rounds doubles m, and since a
// round with a larger maximum lasts longer, the average over time is a little higher still.
const oneRound, twoRounds = 1.4, 2.5

func offsetNote(k int, offset float64) string {
	return fmt.Sprintf("The estimate is a maximum of many random draws, so it is meant to lie about %.1f above log2 n.", math.Log2(float64(k))+offset)
}

func maximumModel[S comparable, P agent.Protocol[S]](build func(counting.Params) (P, error), params counting.Params, offset float64) (*Model, error) {
	protocol, err := build(params)
	if err != nil {
		return nil, err
	}
	m := NewModel[S](protocol)
	m.Note = offsetNote(params.K, offset)
	return m, nil
}

func steadyModel(p *Params) (*Model, error) {
	registers := p.Choice("registers", "bytes an agent spends on accuracy; the error is about 1.5/√registers", "64", "16", "32", "128", "256")
	return map[string]func(counting.Params) (*Model, error){
		"16": steadyWith[steady.R16], "32": steadyWith[steady.R32], "64": steadyWith[steady.R64],
		"128": steadyWith[steady.R128], "256": steadyWith[steady.R256],
	}[registers](constants(p, 16))
}

func steadyWith[R steady.Registers](params counting.Params) (*Model, error) {
	protocol, err := steady.New[R](params)
	if err != nil {
		return nil, err
	}
	return NewModel(protocol), nil
}
