package catalog

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
)

// A Start describes a first configuration, for any protocol. The zero Start is all fresh.
type Start struct {
	// own says that an agent.Starter may choose the states.
	own              bool
	estimate, random int
	// sources is how many agents are sources: those in sourceAgents, or else the first ones.
	sources      int
	sourceAgents []int
	groups       []group
	// named has the agents that start in a given state. The rest are in others, or fresh if that is empty.
	named  []namedGroup
	others string
	// Total is the number of agents that the start needs exactly, or zero.
	Total int
	// AnyOf, if set, makes every configuration of these states a start. Only [Model.Prove] takes that.
	AnyOf []string
}

type group struct {
	name   string
	amount float64
}

type namedGroup struct {
	state  string
	agents []int
}

// Sources returns how many agents start as sources.
func (s Start) Sources() int { return s.sources }

func starts() []Entry[Start] {
	return []Entry[Start]{
		{"fresh", "Every agent is a newcomer, unless the protocol has a start of its own", func(*Params) (Start, error) { return Start{own: true}, nil }},
		{"estimate", "Every agent begins a round with one estimate", func(p *Params) (Start, error) {
			return Start{estimate: p.Int("value", 60, 1, math.MaxUint16, "the estimate")}, nil
		}},
		{"random", "Every variable of every agent is arbitrary", func(p *Params) (Start, error) {
			return Start{random: p.Int("max", 60, 1, math.MaxUint16, "the largest estimate")}, nil
		}},
		{"source", "Some agents are sources and the rest are fresh", sourceStart},
		{"counts", "So many agents, or such a share, in each named state", countsStart},
		{"named", "The agents with these ids in each named state", namedStart},
		{"any", "For popemu check: every configuration of the named states", anyStart},
	}
}

func sourceStart(p *Params) (Start, error) {
	start := Start{sources: p.Int("count", 1, 1, scheduler.MaxCounted, "how many, from the first agent on")}
	ids := p.Text("id", "", "the sources' ids in the scheduler's file, or else their numbers from 0, as in 3/17")
	if ids == "" {
		return start, nil
	}
	agents, err := p.setup.findAgents(ids, map[int]bool{})
	if err != nil {
		return start, err
	}
	if start.sources > 1 && start.sources != len(agents) {
		return start, errors.New("id already says how many sources there are: leave out count")
	}
	return Start{sources: len(agents), sourceAgents: agents}, nil
}

func namedStart(p *Params) (Start, error) {
	var start Start
	taken := map[int]bool{}
	for _, a := range p.rest(Param{
		Name: "STATE", Required: true, Accepts: "ids, as in 3/17",
		Help: "the agents in that state, by id in the scheduler's file or else by number from 0; others=STATE gives the state of the rest",
	}) {
		if a.Key == "others" && !slices.Contains(p.setup.Model.Classes, a.Key) {
			if a.Value == "" {
				return start, errors.New("others= is empty: give a state, or leave it out")
			}
			start.others = a.Value
			continue
		}
		agents, err := p.setup.findAgents(a.Value, taken)
		if err != nil {
			return start, &StateError{a.Key, fmt.Errorf("%s: %w", a.Key, err)}
		}
		start.named = append(start.named, namedGroup{a.Key, agents})
	}
	if start.named == nil {
		return start, errors.New("no agents are named: write named:I=3/17,others=S")
	}
	return start, nil
}

// findAgents returns the agents in a list of ids, and adds them to taken. None may be there already.
func (s *Setup) findAgents(list string, taken map[int]bool) ([]int, error) {
	ids, err := s.splitIDs(list)
	if err != nil {
		return nil, err
	}
	agents := make([]int, len(ids))
	for i, id := range ids {
		if agents[i], err = s.findAgent(id); err != nil {
			return nil, err
		}
		if taken[agents[i]] {
			return nil, fmt.Errorf("the agent %q is named twice: keep one", id)
		}
		taken[agents[i]] = true
	}
	return agents, nil
}

// splitIDs splits a list at its commas or, if it has none, at its slashes. Text that names one
// agent as it stands is not split.
func (s *Setup) splitIDs(list string) ([]string, error) {
	isOne := thousands.MatchString(list)
	if s.nodes != nil {
		_, isOne = s.nodes.Find(list)
	}
	if isOne {
		return []string{list}, nil
	}
	separated := list
	if !strings.Contains(list, ",") {
		separated = strings.ReplaceAll(list, "/", ",")
	}
	// A label such as "Oakby, Kent" names one agent too, unless it is also a list of ids.
	if s.nodes != nil && s.nodes.Labelled(list) != nil && !s.listsIDs(separated) {
		return []string{list}, nil
	}
	return spec.List(separated)
}

// listsIDs reports whether a list has nothing but ids of the file.
func (s *Setup) listsIDs(list string) bool {
	ids, err := spec.List(list)
	return err == nil && !slices.ContainsFunc(ids, func(id string) bool { _, found := s.nodes.Find(id); return !found })
}

// thousands matches one number such as 1,000.
var thousands = regexp.MustCompile(`^[1-9]\d{0,2}(,\d{3})+$`)

func (s *Setup) findAgent(id string) (int, error) {
	if s.nodes == nil {
		return spec.Int(id, 0, s.Agents-1)
	}
	if number, found := s.nodes.Find(id); found {
		return number, nil
	}
	switch labelled := s.nodes.Labelled(id); len(labelled) {
	case 0:
		names := slices.Clone(s.nodes.IDs[:min(len(s.nodes.IDs), 1e5)])
		for _, label := range s.nodes.Labels[:min(len(s.nodes.Labels), 1e5)] {
			names = append(names, label.Text)
		}
		return 0, fmt.Errorf("the file has no id %q%s", id, spec.Suggest(id, names))
	case 1:
		return labelled[0], nil
	default:
		return 0, fmt.Errorf("%d nodes have the label %q: give an id, such as %q or %q", len(labelled), id, s.nodes.IDs[labelled[0]], s.nodes.IDs[labelled[1]])
	}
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
			count, err = spec.Int(text, 0, scheduler.MaxCounted)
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
