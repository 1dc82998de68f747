package catalog

import (
	"fmt"
	"path/filepath"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/sampler"
)

func schedulers() []Entry[sampler.Sampler] {
	// A slice of int32 that grows by appending needs about 24 bytes for each at its worst, while a
	// checkpoint is written.
	const perEntry = 24
	return []Entry[sampler.Sampler]{
		{"uniform", "Every ordered pair is equally likely, as the theory assumes", func(*Params) (sampler.Sampler, error) {
			return sampler.Uniform{}, nil
		}},
		{"round-robin", "All ordered pairs in a fixed cycle", func(*Params) (sampler.Sampler, error) { return &sampler.RoundRobin{}, nil }},
		{"matching", "A random perfect matching a round", func(p *Params) (sampler.Sampler, error) {
			p.setup.perAgent += 2 * perEntry
			return &sampler.Matching{}, nil
		}},
		{"weighted", "The agent of rank r is drawn in proportion to r^-zipf", func(p *Params) (sampler.Sampler, error) {
			return &sampler.Zipf{Exponent: p.Float("zipf", 1, 0, 4, "the exponent; 0 is uniform")}, nil
		}},
		{"ring", "Neighbours on a cycle", func(*Params) (sampler.Sampler, error) { return sampler.Ring{}, nil }},
		{"grid", "Neighbours on a square grid", func(p *Params) (sampler.Sampler, error) {
			p.noDefault("width")
			return &sampler.Grid{Width: p.Int("width", 0, 1, scheduler.MaxAgents, "the length of a row; by default √n")}, nil
		}},
		{"regular", "Neighbours in a random regular graph", func(p *Params) (sampler.Sampler, error) {
			degree := p.Int("degree", 4, 2, 1000, "edges at each agent")
			p.setup.perAgent += perEntry * float64(degree)
			return &sampler.Regular{Degree: degree}, nil
		}},
		{"small-world", "Neighbours in a Watts–Strogatz graph", func(p *Params) (sampler.Sampler, error) {
			s := &sampler.SmallWorld{
				Degree: p.Int("degree", 6, 2, 1000, "the mean degree, an even number"),
				Rewire: p.Float("rewire", 0.1, 0, 1, "the chance that an edge leads to a random agent"),
			}
			if s.Degree%2 == 1 {
				return nil, fmt.Errorf("degree=%d is odd: give an even number", s.Degree)
			}
			p.setup.perAgent += perEntry * float64(s.Degree/2+1)
			return s, nil
		}},
		{"scale-free", "Neighbours in a Barabási–Albert graph", func(p *Params) (sampler.Sampler, error) {
			links := p.Int("links", 3, 1, 100, "edges that each new agent brings")
			p.setup.perAgent += perEntry * float64(2*links)
			return &sampler.ScaleFree{Links: links}, nil
		}},
		{"overlay", "Gossip-based peer sampling: each agent knows only a few others, who may have gone", func(p *Params) (sampler.Sampler, error) {
			o := &sampler.Overlay{
				View: p.Int("view", 20, 2, 1000, "the most agents that one knows"),
				Heal: p.Int("heal", 2, 0, 1000, "after an exchange, up to so many of the oldest entries go"),
				Swap: p.Int("swap", 8, 0, 1000, "and then up to so many of those that were sent"),
			}
			p.setup.perAgent += 2 * perEntry * float64(o.View+2)
			return o, nil
		}},
		{"graph", "Neighbours in a graph from a file, such as an edge list or GraphML", graphScheduler},
		{"contacts", "A real contact trace, in time order", contactsScheduler},
		{"starve", "Hostile: keeps the agents with the highest output apart from the rest", func(p *Params) (sampler.Sampler, error) {
			p.setup.perAgent += 2 * perEntry
			return &sampler.Starve{Bound: p.Int("bound", 50, 1, 1e9, "the fairness bound: units apart before each fair unit")}, nil
		}},
		{"exec", "A program in any language that prints pairs", execScheduler},
	}
}

// useNodes makes a file's nodes the population.
func (s *Setup) useNodes(path string, nodes *input.Nodes, remarks input.Remarks) {
	s.nodes = nodes
	s.setStartSize(len(nodes.IDs), filepath.Base(path))
	s.addRemarks(remarks)
}

func graphScheduler(p *Params) (sampler.Sampler, error) {
	path := p.File("file", "the graph")
	directed := p.Bool("directed", false, "let only an edge's first id initiate")
	options := tableOptions(p, input.GraphFormats, "where the ids are: a layout such as _-i-j, or two header names")
	options.IDs = idsOption(p)
	g, err := load(p, path, fmt.Sprintf("%q %t", options, directed), func(src input.Source) (*input.Graph, error) { return input.ReadGraph(src, options, directed) })
	if err != nil {
		return nil, err
	}
	p.setup.useNodes(path, &g.Nodes, g.Remarks)
	p.setup.perAgent += 64 + 64*float64(len(g.Edges))/float64(len(g.IDs))
	return &sampler.Graph{Nodes: len(g.IDs), Edges: g.Edges, Directed: directed}, nil
}

func contactsScheduler(p *Params) (sampler.Sampler, error) {
	path := p.File("file", "the trace: SocioPatterns, KONECT, SNAP temporal, CSV or ONE")
	c := &sampler.Contacts{
		Roles: sampler.Roles(p.Choice("roles", "who initiates: either id, the first, or each in turn", "random", "listed", "both")),
		Loop:  p.Bool("loop", false, "repeat the trace"),
	}
	p.noDefault("header")
	options := tableOptions(p, input.ContactFormats, "a layout such as t-i-j or i-j-_-t, or header names for time, first id and second id")
	options.Dates, options.IDs = datesOption(p), idsOption(p)
	trace, err := load(p, path, fmt.Sprintf("%q", options), func(src input.Source) (*input.Trace, error) { return input.ReadContacts(src, options) })
	if err != nil {
		return nil, err
	}
	c.Nodes, c.Trace = len(trace.IDs), trace.Contacts
	p.setup.useNodes(path, &trace.Nodes, trace.Remarks)
	if n := parallel.Time(c.Nodes); !c.Loop {
		p.setup.limitLength((parallel.Time(c.Interactions())*parallel.Unit + n - 1) / n)
	}
	return c, nil
}
