package reproduce

import (
	"fmt"
	"math"
	"strings"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/results"
)

// The verdicts.
const (
	holds  = "holds"
	fails  = "FAILS"
	notRun = "not run"
	// untestable says that the runs agree with the claim, but would with a wrong protocol too.
	untestable = "cannot be tested at this scale"
)

// verdict says that a claim holds only if the measurements were decisive, which means that a wrong
// protocol would have given different ones.
func verdict(contradicted, decisive bool) string {
	switch {
	case contradicted:
		return fails
	case decisive:
		return holds
	}
	return untestable
}

// A Claim is a statement of the paper, made exact enough to check, and what was measured.
type Claim struct {
	Name     string `json:"name"`
	Source   string `json:"source"`
	Setting  string `json:"setting"`
	Bound    string `json:"bound"`
	Measured string `json:"measured"`
	Verdict  string `json:"verdict"`
}

func newClaim(name, source, bound string) Claim {
	return Claim{Name: name, Source: source, Bound: bound, Verdict: notRun}
}

func (c Claim) judged(verdict, setting, measured string) Claim {
	c.Verdict, c.Setting, c.Measured = verdict, setting, measured
	return c
}

// A limit is an upper bound at one size. GRVs are capped at agent.MaxGRV, so a measurement can never
// exceed reachable, and a bound above that cannot be tested.
type limit struct{ measured, bound, reachable float64 }

// judgedByLimits lets a claim hold only if its bound could have been exceeded at some size.
func (c Claim) judgedByLimits(limits []limit, setting string) Claim {
	exceeded, testable := false, 0
	var shown []string
	for _, l := range limits {
		exceeded = exceeded || l.measured > l.bound
		if l.bound < l.reachable {
			testable++
		}
		shown = append(shown, fmt.Sprintf("%.0f of %.0f", l.measured, math.Floor(l.bound)))
	}
	measured := strings.Join(shown, ", ")
	if testable < len(limits) {
		measured += fmt.Sprintf("; GRVs stop at %d, which puts the bound out of reach at %d of %s",
			agent.MaxGRV, len(limits)-testable, results.Plural(len(limits), "size"))
	}
	return c.judged(verdict(exceeded, testable > 0), setting, measured)
}

// countVerdicts is the sentence that closes a report.
func (s *Summary) countVerdicts() string {
	count := map[string]int{}
	for _, c := range s.Claims {
		count[c.Verdict]++
	}
	return fmt.Sprintf("Of %s, %d hold, %d fail, %d %s and %d were not run, with %s and seed %d.", results.Plural(len(s.Claims), "claim"),
		count[holds], count[fails], count[untestable], untestable, count[notRun], s.Settings.Protocol, s.Seed)
}

// FailingClaims returns the names of the claims that the runs contradicted.
func (s *Summary) FailingClaims() (names []string) {
	for _, c := range s.Claims {
		if c.Verdict == fails {
			names = append(names, c.Name)
		}
	}
	return names
}

func claimRows(claims []Claim) [][]string {
	rows := [][]string{{"claim", "verdict", "bound", "measured", "setting", "source"}}
	for _, c := range claims {
		rows = append(rows, []string{c.Name, c.Verdict, c.Bound, c.Measured, c.Setting, c.Source})
	}
	return rows
}

// briefRows has one column, since the longest verdict would push the rest off a terminal.
func briefRows(claims []Claim) (rows [][]string) {
	for _, c := range claims {
		rows = append(rows, []string{c.Verdict + "  " + c.Name + " (" + c.Source + ")"}, []string{"         bound:    " + c.Bound})
		if c.Verdict != notRun {
			rows = append(rows, []string{"         measured: " + c.Measured})
		}
	}
	return rows
}
