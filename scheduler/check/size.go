package check

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

// stride is how many configurations are expanded between two looks at the limits.
const stride = 256

// A sizeCheck is the check of one size of population.
type sizeCheck struct {
	*model
	Size
	starts  hiddenStarts
	counter *invariant.Counter
	graph   *graph
	// roots is the number of distinct starts, which are the first nodes.
	roots node
	// components is nil until the graph is whole.
	components *components

	// These are kept to reuse their memory.
	current configuration
	counted []invariant.Group
}

// A finding is a way to a configuration that breaks a condition.
type finding struct {
	path      []node
	exchanges int
	violation *observe.Violation
}

func newSizeCheck(m *model, n int, starts hiddenStarts) *sizeCheck {
	return &sizeCheck{model: m, Size: Size{Agents: n}, starts: starts, counter: invariant.NewCounter(m.protocol, m.states, m.config.Always, m.config.Finally)}
}

// eachStart visits the starts until visit returns false. Their groups are in the order of the agents' IDs.
func (s *sizeCheck) eachStart(visit func(groups []invariant.Group) bool) {
	var groups []invariant.Group
	total := 0
	must(s.starts(s.Agents, func(r state.Ref, count int) {
		if total += count; count < 0 {
			must(errors.New("a start has a negative number of agents in a state"))
		} else if count > 0 {
			groups = append(groups, invariant.Group{State: int(s.id(r)), Count: count})
		}
	}, func() bool {
		if total != s.Agents {
			must(fmt.Errorf("a start for %d agents has %d", s.Agents, total))
		}
		goesOn := visit(groups)
		groups, total = groups[:0], 0
		return goesOn
	}))
}

func (s *sizeCheck) keyOf(start []invariant.Group) []byte {
	s.next = configuration{groups: s.next.groups[:0]}
	for _, g := range start {
		s.next.add(kindOf(stateID(g.State), up), g.Count)
	}
	return s.encode(&s.next)
}

func (s *sizeCheck) run(ctx context.Context) (Size, *Counterexample) {
	s.eachStart(func(groups []invariant.Group) bool {
		if s.Starts++; s.Starts == 1 {
			s.counter.SetFirst(groups)
		}
		return s.Starts < 2
	})
	switch c := s.config; {
	case s.Starts == 0:
		must(fmt.Errorf("there is no start for %d agents", s.Agents))
	case s.Starts > 1 && c.Exact:
		must(errors.New("exact answers depend on the start, and there are several: give one"))
	case !c.hasBudgets() && !c.Exact && len(c.Finally) == 0 && s.runDense(ctx):
		return s.Size, nil
	}
	pace := s.fitRates()
	found := s.search(ctx)
	s.Configurations, s.Broken, s.Holds = int64(s.graph.len()), found != nil, found == nil && s.Limit == ""
	if s.Limit == Configurations || s.Limit == Memory || s.Limit == Interrupted {
		s.Growing, s.Values = s.growing()
	}
	if s.config.Exact && s.Limit == "" {
		s.solve(ctx)
		s.MeanTime = s.MeanInteractions / pace
	}
	if found == nil {
		return s.Size, nil
	}
	if !s.config.Exact {
		s.Limit = "" // the verdict is certain
	}
	return s.Size, s.counterexample(found)
}

// withinLimits reports whether the check may go on, and otherwise notes why not.
func (s *sizeCheck) withinLimits(ctx context.Context, p Progress, bytes int64) bool {
	p.Agents = s.Agents
	s.config.OnProgress(p)
	switch {
	case ctx.Err() != nil:
		s.Limit = Interrupted
	case p.Found > s.config.MaxConfigurations:
		s.Limit = Configurations
	case bytes+s.bytes() > s.config.Memory:
		s.Limit = Memory
	}
	return s.Limit == ""
}

func (s *sizeCheck) graphWithinLimits(ctx context.Context, done int) bool {
	if s.graph.len() > maxNodes {
		s.Limit = Configurations
	}
	return s.withinLimits(ctx, Progress{Found: int64(s.graph.len()), Done: int64(done)}, s.graph.bytes())
}

// judge returns how a configuration breaks a condition of one kind, or nil.
func (s *sizeCheck) judge(c *configuration, finally bool) (v *observe.Violation) {
	if s.counted = s.appendCounted(s.counted[:0], c); finally {
		v = s.counter.Finally(s.counted)
	} else {
		v = s.counter.Always(s.counted)
	}
	if err := s.counter.Failure(); err != nil {
		must(fmt.Errorf("%w for %s: %w", scheduler.ErrCondition, describe(s.groupsOf(c)), err))
	}
	return v
}

func (s *sizeCheck) load(n node) *configuration {
	s.decode(&s.current, s.graph.key(n))
	return &s.current
}

// search builds the graph, and returns the finding with the fewest exchanges, or nil.
func (s *sizeCheck) search(ctx context.Context) *finding {
	s.graph = newGraph(s.Starts > 1 || s.config.Exact || len(s.config.Finally) > 0)
	s.Starts = 0
	s.eachStart(func(groups []invariant.Group) bool {
		s.Starts++
		s.graph.add(s.keyOf(groups), noNode)
		return s.Starts%stride != 0 || s.graphWithinLimits(ctx, 0)
	})
	s.roots = s.graph.len()
	found := s.explore(ctx)
	if s.graph.keepsEdges && s.Limit == "" && (found == nil || s.config.Exact) {
		s.components = s.graph.components()
	}
	if found == nil && s.components != nil && !s.dependsOnStart() {
		found = s.judgeBottoms(s.graph.nodes, s.graph.parents)
	}
	if s.dependsOnStart() {
		return s.judgeEachStart(ctx)
	}
	return found
}

// dependsOnStart reports whether the starts must be judged one by one, since a condition has asked about time 0.
func (s *sizeCheck) dependsOnStart() bool { return s.Starts > 1 && s.counter.ReadsFirst() }

// explore expands all nodes, and judges what must always hold as it goes.
func (s *sizeCheck) explore(ctx context.Context) (found *finding) {
	g := s.graph
	var from node
	var list *edges
	visit := func(next *configuration, m *move) {
		to := g.add(s.encode(next), from)
		if !g.keepsEdges {
			return
		}
		if list.targets = append(list.targets, to); list == &g.events {
			list.optional = append(list.optional, m.optional)
		} else if s.config.Exact {
			list.chances = append(list.chances, m.chance)
		}
	}
	checked, done := node(0), 0
	inOrderOfExchanges(func() int { return int(g.len()) }, func(i int, meetings bool) bool {
		if i%stride == 0 || g.len() > checked+64*stride || int64(g.len()) > s.config.MaxConfigurations {
			if checked = g.len(); !s.graphWithinLimits(ctx, done) {
				return false
			}
		}
		from, list = node(i), &g.meetings
		if c := s.load(from); meetings {
			s.meetings(c, visit)
			done++
		} else {
			if found == nil {
				found = s.judgeFound(c, from)
			}
			list = &g.events
			s.events(c, visit)
		}
		if g.keepsEdges {
			list.ends = append(list.ends, len(list.targets))
		}
		return found == nil || s.config.Exact
	})
	return found
}

// judgeFound judges what must always hold at a node, unless that has to wait for judgeEachStart.
func (s *sizeCheck) judgeFound(c *configuration, n node) *finding {
	if s.dependsOnStart() {
		return nil
	}
	v := s.judge(c, false)
	if v == nil || s.dependsOnStart() { // it may only now have asked about time 0
		return nil
	}
	return &finding{path: pathTo(n, s.graph.parents), violation: v}
}

// judgeBottoms judges what must finally hold at those of some nodes that lie in a bottom component.
func (s *sizeCheck) judgeBottoms(nodes iter.Seq[node], parents []node) (found *finding) {
	for n := range nodes {
		if !s.components.isBottom[s.components.of[n]] {
			continue
		}
		c := s.load(n)
		v := s.judge(c, true)
		// A run ends its open exchanges before it is judged, so it is best repeated up to where there are none.
		if v != nil && (found == nil || len(c.open) == 0) {
			if found = (&finding{path: pathTo(n, parents), violation: v}); len(c.open) == 0 {
				break
			}
		}
	}
	return found
}

// judgeEachStart goes through the graph once for each start, with that as the configuration of time 0.
func (s *sizeCheck) judgeEachStart(ctx context.Context) (best *finding) {
	g := s.graph
	parents, exchanges, reachedFrom := make([]node, g.len()), make([]int32, g.len()), slices.Repeat([]node{noNode}, int(g.len()))
	var order []node
	for root := range s.roots {
		if ctx.Err() != nil {
			s.Limit = Interrupted
			break
		}
		s.config.OnProgress(Progress{Agents: s.Agents, Found: int64(s.roots), Done: int64(root)})
		s.counter.SetFirst(s.appendCounted(nil, s.load(root)))
		order, parents[root], exchanges[root], reachedFrom[root] = append(order[:0], root), noNode, 0, root
		var found *finding
		inOrderOfExchanges(func() int { return len(order) }, func(i int, meetings bool) bool {
			n, list := order[i], &g.meetings
			if !meetings {
				list = &g.events
				if v := s.judge(s.load(n), false); v != nil {
					found = &finding{path: pathTo(n, parents), violation: v}
				}
			}
			for _, to := range list.of(n) {
				if reachedFrom[to] != root {
					order, parents[to], exchanges[to], reachedFrom[to] = append(order, to), n, exchanges[n]+int32(bit(meetings)), root
				}
			}
			return found == nil
		})
		if found == nil && s.components != nil {
			found = s.judgeBottoms(slices.Values(order), parents)
		}
		if found != nil {
			if found.exchanges = int(exchanges[found.path[len(found.path)-1]]); best == nil || found.isBefore(best) {
				best = found
			}
		}
	}
	return best
}

// isBefore puts what must always hold first, and then the fewer exchanges.
func (f *finding) isBefore(other *finding) bool {
	if f.violation.Finally != other.violation.Finally {
		return other.violation.Finally
	}
	return f.exchanges < other.exchanges
}
