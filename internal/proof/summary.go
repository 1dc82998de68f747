package proof

import (
	"encoding/json"
	"slices"
	"strconv"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler/check"
)

// A Summary is check.json.
type Summary struct {
	results.Head
	// Holds says that every size was judged and every condition holds, and Complete that no size met a limit.
	Holds    bool   `json:"holds"`
	Complete bool   `json:"complete"`
	Protocol string `json:"protocol"`
	results.Conditions
	Exact bool `json:"exact"`
	// Rates says that the protocol has those, and that times are in their unit.
	Rates bool `json:"rates,omitempty"`
	// These are the sizes that were asked for. Sizes has those that were tried.
	LeastAgents int     `json:"least_agents"`
	MostAgents  int     `json:"most_agents"`
	Start       Start   `json:"start"`
	Budgets     Budgets `json:"budgets"`
	// MaxGRV is zero unless the protocol drew a GRV.
	MaxGRV         int             `json:"max_grv,omitempty"`
	Sizes          []Size          `json:"sizes"`
	Counterexample *Counterexample `json:"counterexample,omitempty"`
	Warnings       []string        `json:"warnings,omitempty"`
}

// A Start says which first configurations were tried.
type Start struct {
	Spec  string   `json:"spec"`
	AnyOf []string `json:"any_of,omitempty"`
	// Own says that the protocol makes it, Rounded that it has shares, and Random that it is one draw from the seed.
	Own     bool   `json:"own,omitempty"`
	Rounded bool   `json:"rounded,omitempty"`
	Random  bool   `json:"random,omitempty"`
	Seed    uint64 `json:"seed"`
}

// Budgets are those of a check.Config.
type Budgets struct {
	Joins     int  `json:"joins"`
	Leaves    int  `json:"leaves"`
	Crashes   int  `json:"crashes"`
	Races     int  `json:"races"`
	Losses    int  `json:"losses"`
	Timeouts  int  `json:"timeouts"`
	Handshake bool `json:"handshake"`
}

// A Size is a check.Size. One that was not judged neither holds nor is broken, and has a limit and a reason.
type Size struct {
	Agents           int         `json:"agents"`
	Starts           int64       `json:"starts"`
	Configurations   int64       `json:"configurations"`
	Holds            bool        `json:"holds"`
	Broken           bool        `json:"broken"`
	Limit            check.Limit `json:"limit,omitempty"`
	Reason           string      `json:"reason,omitempty"`
	Growing          string      `json:"growing,omitempty"`
	MeanInteractions *float64    `json:"mean_interactions,omitempty"`
	MeanTime         *float64    `json:"mean_time,omitempty"`
	Ends             []End       `json:"ends,omitempty"`
}

// An End is a check.End. Counts are those of one of its configurations.
type End struct {
	Counts      results.Fields `json:"counts"`
	Probability float64        `json:"probability"`
	// Size is the number of its configurations, if that is more than one.
	Size int `json:"size,omitempty"`
}

func countsOf(groups []check.Group) results.Fields {
	counts, places := results.Fields{}, map[string]int{}
	var sums []int
	for _, g := range groups {
		i, seen := places[g.Name]
		if !seen {
			i = len(counts)
			places[g.Name], counts, sums = i, append(counts, results.Field{Name: g.Name}), append(sums, 0)
		}
		sums[i] += g.Count
		counts[i].Value = json.RawMessage(strconv.Itoa(sums[i]))
	}
	return counts
}

// summarise returns the summary of a result, without its counterexample.
func (p *Proof) summarise(r *check.Result) *Summary {
	c := p.config
	protocol, _ := spec.Parse(p.Scenario.Text("protocol")) // it has been compiled
	s := &Summary{
		Head: results.NewHead("check"), Holds: r.Holds, Complete: r.Complete, Protocol: protocol.Name, Exact: c.Exact, Rates: p.plan.Model.HasRates(),
		LeastAgents: c.LeastAgents, MostAgents: c.MostAgents, Warnings: p.plan.Warnings,
		Start: Start{
			Spec: p.Scenario.Text("start"), AnyOf: p.start.AnyOf, Rounded: p.start.HasShares(),
			Own: p.plan.Model.IsOwn(p.start), Random: p.plan.Model.IsRandom(p.start, c.MostAgents), Seed: p.plan.Config.Seed,
		},
		Budgets: Budgets{c.Joins, c.Leaves, c.Crashes, c.Races, c.Losses, c.Timeouts, !c.NoHandshake},
	}
	for _, condition := range c.Always {
		s.Always = append(s.Always, condition.Name)
	}
	for _, condition := range c.Finally {
		s.Finally = append(s.Finally, condition.Name)
	}
	if rounded := p.plan.Model.HasRounded; rounded != nil && rounded() {
		s.Warnings = append(slices.Clip(s.Warnings), results.RoundingWarning("the outputs"))
	}
	if r.GRVsBounded {
		s.MaxGRV = c.MaxGRV
	}
	for _, size := range r.Sizes {
		s.Sizes = append(s.Sizes, sizeOf(size))
	}
	return s
}

func sizeOf(s check.Size) Size {
	size := Size{
		Agents: s.Agents, Starts: s.Starts, Configurations: s.Configurations,
		Holds: s.Holds && s.Limit == "", Broken: s.Broken, Limit: s.Limit,
	}
	if s.Limit != "" {
		size.Reason, size.Growing = s.Why(), s.Growing
		return size
	}
	for _, e := range s.Ends {
		end := End{Counts: countsOf(e.Groups), Probability: e.Probability}
		if e.Configurations > 1 {
			end.Size = e.Configurations
		}
		size.Ends, size.MeanInteractions, size.MeanTime = append(size.Ends, end), &s.MeanInteractions, &s.MeanTime
	}
	return size
}
