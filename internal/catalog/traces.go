package catalog

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/input"
)

// tableOptions declares what every reader of data files takes.
func tableOptions(p *Params, formats []string, columnsHelp string) input.Options {
	p.noDefault("format")
	return input.Options{
		Columns: p.Text("columns", "", columnsHelp),
		Header:  p.Choice("header", "whether the first row names the columns", "auto", "true", "false"),
		Format:  p.Choice("format", "the file's format", append([]string{"auto"}, formats...)...),
	}
}

func datesOption(p *Params) string {
	p.noDefault("dates")
	return p.Choice("dates", "the order within a date such as 01/02/2024", append([]string{"auto"}, input.DateOrders...)...)
}

func idsOption(p *Params) string {
	p.noDefault("ids")
	return p.Choice("ids", "verbatim makes an agent of every spelling, even NA, -1 or 2.0 beside 2", "auto", "verbatim")
}

func sizesAdversary(p *Params) (adversary.Adversary, error) {
	path := p.File("file", "a table with a column of sizes")
	column := p.Text("column", "", "that column's name, or its number from 1")
	s := adversary.Sizes{Step: p.positiveTime("step", parallel.Unit, "the time from one row to the next"), Pick: pick(p)}
	p.noDefault("header")
	options := tableOptions(p, input.SizeFormats, "instead of column, a layout such as t-_-n; without t, the rows are taken as they come")
	options.Dates = datesOption(p)
	sizes, err := load(p, path, fmt.Sprintf("%q %q", options, column), func(src input.Source) (*input.Sizes, error) { return input.ReadSizes(src, options, column) })
	if err != nil {
		return nil, err
	}
	s.Series = sizes.Series
	if s.Step.Float()*float64(len(s.Series)) > parallel.MaxUnits {
		return nil, fmt.Errorf("%d rows at step=%v last longer than %g units: lower the step", len(s.Series), s.Step, parallel.MaxUnits)
	}
	p.setup.setStartSize(s.Series[0], filepath.Base(path))
	p.setup.limitLength(parallel.Time(len(s.Series)) * s.Step)
	p.setup.growsTo(slices.Max(s.Series), 0)
	p.setup.addRemarks(sizes.Remarks)
	return s, nil
}

// A schedule is an availability trace in parallel time.
type schedule struct {
	switches     []adversary.Switch
	first, nodes int // the nodes online at time zero, and all of them
	input.Remarks
}

func sessionsAdversary(p *Params) (adversary.Adversary, error) {
	path := p.File("file", "an .avt file, or CSV rows of id,start,end")
	p.Require("unit")
	unit := p.Float("unit", 1, 1e-9, 1e12, "the trace's seconds in one unit of parallel time")
	stale := p.Choice("rejoin", "the state in which a node comes back", "fresh", "stale") == "stale"
	p.noDefault("header")
	options := tableOptions(p, input.SessionFormats, "a layout such as id-start-end or id-start-duration, or those columns' header names")
	options.Dates, options.IDs = datesOption(p), idsOption(p)
	s, err := load(p, path, fmt.Sprintf("%q %v", options, unit), func(src input.Source) (*schedule, error) {
		trace, err := input.ReadSessions(src, options)
		if err != nil {
			return nil, err
		}
		return newSchedule(trace, unit)
	})
	if err != nil {
		return nil, err
	}
	p.setup.setStartSize(s.first, filepath.Base(path))
	p.setup.limitLength(s.switches[len(s.switches)-1].At)
	p.setup.growsTo(s.nodes, 0)
	p.setup.addRemarks(s.Remarks)
	return &adversary.Sessions{Switches: s.switches, Stale: stale}, nil
}

// newSchedule merges each node's sessions where they touch or overlap, and drops empty ones.
func newSchedule(trace *input.Availability, unit float64) (*schedule, error) {
	s := &schedule{nodes: len(trace.IDs), Remarks: trace.Remarks}
	slices.SortFunc(trace.Sessions, func(a, b input.Session) int {
		return cmp.Or(cmp.Compare(a.Node, b.Node), cmp.Compare(a.Start, b.Start))
	})
	for _, session := range trace.Sessions {
		start, end := parallel.Units(session.Start/unit), parallel.Units(session.End/unit)
		switch last := len(s.switches) - 1; {
		case end == parallel.Never:
			return nil, fmt.Errorf("at unit=%v the trace lasts longer than %g units: raise the unit", unit, parallel.MaxUnits)
		case start == end:
		case last >= 0 && s.switches[last].Node == session.Node && start <= s.switches[last].At:
			s.switches[last].At = max(s.switches[last].At, end)
		default:
			s.switches = append(s.switches, adversary.Switch{At: start, Node: session.Node, Online: true}, adversary.Switch{At: end, Node: session.Node})
			if start == 0 {
				s.first++
			}
		}
	}
	if len(s.switches) == 0 {
		return nil, fmt.Errorf("at unit=%v no session lasts any time: lower the unit", unit)
	}
	slices.SortStableFunc(s.switches, func(a, b adversary.Switch) int { return cmp.Compare(a.At, b.At) })
	return s, nil
}
