package catalog

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
)

// A Start describes a first configuration, for any protocol. The zero Start is all fresh.
type Start struct {
	estimate, random     int
	sources, firstSource int
	groups               []group
	// Total is the number of agents that the start needs exactly, or zero.
	Total int
}

type group struct {
	name   string
	amount float64
}

// Sources returns how many agents start as sources.
func (s Start) Sources() int { return s.sources }

func starts() []Entry[Start] {
	return []Entry[Start]{
		{"fresh", "Every agent is a newcomer", func(*Params) (Start, error) { return Start{}, nil }},
		{"estimate", "Every agent begins a round with one estimate", func(p *Params) (Start, error) {
			return Start{estimate: p.Int("value", 60, 1, math.MaxUint16, "the estimate")}, nil
		}},
		{"random", "Every variable of every agent is arbitrary", func(p *Params) (Start, error) {
			return Start{random: p.Int("max", 60, 1, math.MaxUint16, "the largest estimate")}, nil
		}},
		{"source", "Some agents are sources and the rest are fresh", sourceStart},
		{"counts", "So many agents, or such a share, in each named state", countsStart},
	}
}

func sourceStart(p *Params) (Start, error) {
	start := Start{sources: p.Int("count", 1, 1, scheduler.MaxAgents, "how many, from the first agent on")}
	id := p.Text("id", "", "the source's id in the scheduler's file, or else its number from 0")
	var err error
	switch found := false; {
	case id == "":
	case start.sources > 1:
		err = errors.New("id names one source: leave out count")
	case p.setup.nodes == nil:
		start.firstSource, err = spec.Int(id, 0, p.setup.Agents-1)
	default:
		start.firstSource, found = p.setup.nodes.Find(id)
		if !found {
			err = fmt.Errorf("the file has no id %q%s", id, spec.Suggest(id, p.setup.nodes.IDs[:min(len(p.setup.nodes.IDs), 1e5)]))
		}
	}
	return start, err
}

func countsStart(p *Params) (Start, error) {
	var start Start
	shares, sum := 0, 0.0
	for _, a := range p.rest(Param{Name: "STATE", Required: true, Accepts: "510 or 51%", Help: "the agents in that state; give one for each state"}) {
		text, isShare := strings.CutSuffix(a.Value, "%")
		amount, err := spec.Float(text, 0, 100)
		if isShare {
			shares++
		} else {
			var count int
			count, err = spec.Int(text, 0, scheduler.MaxAgents)
			amount = float64(count)
		}
		if err != nil {
			return start, &StateError{a.Key, fmt.Errorf("%s: %w", a.Key, err)}
		}
		start.groups, sum = append(start.groups, group{a.Key, amount}), sum+amount
	}
	switch {
	case sum == 0:
		return start, errors.New("no agents are named: write counts:A=510,B=490 or counts:A=51%,B=49%")
	case shares == 0:
		start.Total = int(sum)
	case shares < len(start.groups):
		return start, errors.New("counts and percentages are mixed: use one or the other")
	case math.Abs(sum-100) > 1e-6:
		return start, fmt.Errorf("the percentages add up to %.9g: make them add up to 100", sum)
	}
	return start, nil
}
