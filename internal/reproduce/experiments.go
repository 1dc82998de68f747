// Package reproduce repeats the experiments of Kaaser and Lohmann's paper, and checks its claims.
//
// Whatever runs the protocol is an ordinary sweep in a folder of its own, so it can be resumed,
// spread over machines and looked into. The lemmas about the building blocks are checked directly.
package reproduce

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/popemu/popemu/internal/scenario"
)

// Parts are what can be asked for, and all of them are the default.
var Parts = []string{"figures", "claims", "comparison"}

// Settings say what to reproduce, and at what scale.
type Settings struct {
	Protocol string `json:"protocol"`
	// Full is the paper's scale. Runs and MaxAgents, unless zero, override either scale.
	Full      bool     `json:"full"`
	Runs      int      `json:"runs,omitempty"`
	MaxAgents int      `json:"max_agents,omitempty"`
	Only      []string `json:"only"`
}

// The kinds of experiment.
const (
	fresh     = "fresh"     // from newcomers: figures 1 and 2, and the theorems
	cut       = "cut"       // figure 3
	inflated  = "inflated"  // figure 4
	settle    = "settle"    // convergence from larger and larger estimates
	arbitrary = "arbitrary" // the same from random states
	proof     = "proof"     // the clock under the constants of the proofs
	rivalCut  = "compare-cut"
	rivalHigh = "compare-inflated"
)

// The paper's adversary, and its inflated estimate.
const (
	cutAt, cutTo  = 1350, 500
	startEstimate = 60
)

// The comparison cuts deeper, since a small cut does not make Doty and Eftekhari's protocol move.
const comparisonCutAt, comparisonCutTo = 1200, 50

var (
	comparedProtocols = []string{"doty-eftekhari", "counting", "steady"}
	estimates         = []int{40, 80, 160, 320}
)

// An Experiment is one sweep.
type Experiment struct {
	Kind   string `json:"kind"`
	Agents int    `json:"agents"`

	runs, time int
	settings   map[string][]string
}

// Folder returns the sweep's folder within the reproduction's.
func (e Experiment) Folder() string { return fmt.Sprintf("sweeps/%s-%d", e.Kind, e.Agents) }

func (e Experiment) scenario(protocol scenario.Value, seed uint64) scenario.Scenario {
	s := scenario.Scenario{}.WithValues("protocol", protocol).With("seed", strconv.FormatUint(seed, 10)).
		With("agents", strconv.Itoa(e.Agents)).With("runs", strconv.Itoa(e.runs)).With("time", strconv.Itoa(e.time))
	for key, values := range e.settings {
		s = s.With(key, values...)
	}
	return s
}

func (s Settings) wants(part string) bool { return slices.Contains(s.Only, part) }

// scale returns the runs and the time at a size. The default spends about the same on each large size.
func (s Settings) scale(n int) (runs, time int) {
	runs, time = 24, 5000
	switch {
	case s.Full:
		runs = 96
	case n >= 1e6:
		runs, time = 2, 800
	case n >= 1e5:
		runs = 4
	}
	if s.Runs > 0 {
		runs = s.Runs
	}
	return runs, time
}

// experiments lists the sweeps, for a protocol whose rounds start at tau1 times its estimate.
func (s Settings) experiments(tau1 int) []Experiment {
	var all []Experiment
	add := func(kind string, n, time int, settings map[string][]string) {
		e := Experiment{Kind: kind, Agents: n, settings: settings}
		e.runs, e.time = s.scale(n)
		if time > 0 {
			e.time = time
		}
		if few := map[string]int{settle: 5, arbitrary: 5, proof: 2, rivalCut: 5, rivalHigh: 3}[kind]; few > 0 && !s.Full && s.Runs == 0 {
			e.runs = few
		}
		if s.MaxAgents == 0 || n <= s.MaxAgents {
			all = append(all, e)
		}
	}
	for n := 10; n <= 1e6 && (s.wants("figures") || s.wants("claims")); n *= 10 {
		add(fresh, n, 0, nil)
		if s.wants("figures") && n > cutTo && (s.Full || n <= 1e5) {
			add(cut, n, 0, map[string][]string{"adversary": {fmt.Sprintf("resize:at=%d,to=%d", cutAt, cutTo)}})
		}
		if s.wants("figures") && (s.Full || n <= 1e4) {
			add(inflated, n, 0, map[string][]string{"start": {fmt.Sprint("estimate:value=", startEstimate)}})
		}
	}
	if s.wants("claims") {
		for _, e := range [][3]string{{settle, "estimate", "value"}, {arbitrary, "random", "max"}} {
			add(e[0], s.upTo(1000), 20*tau1*slices.Max(estimates), map[string][]string{
				"start": {e[1]}, "vary": {"start." + e[2] + "=" + list(estimates)}, "until": {"converged"}, "every": {"100"},
			})
		}
		add(proof, 50, 1e7, map[string][]string{"protocol": {"counting:preset=proof"}, "every": {"10000"}})
	}
	if n := s.upTo(1e4); s.wants("comparison") && n > comparisonCutTo {
		vary := []string{"protocol=" + list(comparedProtocols)}
		add(rivalCut, n, 2*comparisonCutAt, map[string][]string{"vary": vary, "adversary": {fmt.Sprintf("resize:at=%d,to=%d", comparisonCutAt, comparisonCutTo)}})
		add(rivalHigh, n, 5000, map[string][]string{"vary": vary, "start": {fmt.Sprint("estimate:value=", startEstimate)}, "until": {"converged"}})
	}
	return all
}

func (s Settings) upTo(n int) int {
	if s.MaxAgents > 0 {
		return min(n, s.MaxAgents)
	}
	return n
}

func list[T int | string](items []T) string {
	text := ""
	for _, item := range items {
		text += fmt.Sprint(",", item)
	}
	return text[1:]
}
