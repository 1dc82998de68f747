package reproduce

// The verdicts.
const (
	holds  = "holds"
	fails  = "FAILS"
	notRun = "not run"
)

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

func (c Claim) judged(held bool, setting, measured string) Claim {
	c.Setting, c.Measured, c.Verdict = setting, measured, fails
	if held {
		c.Verdict = holds
	}
	return c
}

func claimRows(claims []Claim) [][]string {
	rows := [][]string{{"claim", "verdict", "bound", "measured", "setting", "source"}}
	for _, c := range claims {
		rows = append(rows, []string{c.Name, c.Verdict, c.Bound, c.Measured, c.Setting, c.Source})
	}
	return rows
}

func briefRows(claims []Claim) (rows [][]string) {
	for _, c := range claims {
		rows = append(rows, []string{c.Verdict, c.Name + " (" + c.Source + ")"}, []string{"", "  bound:    " + c.Bound})
		if c.Verdict != notRun {
			rows = append(rows, []string{"", "  measured: " + c.Measured})
		}
	}
	return rows
}
