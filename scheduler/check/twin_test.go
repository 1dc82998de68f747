package check_test

import (
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/check"
	"github.com/popemu/popemu/scheduler/delivery"
)

// A world has agents by name, with no symmetry.
type world struct {
	states [6]uint8
	// where is 'u' for up, 'd' for down and 0 for none.
	where                  [6]byte
	joins, leaves, crashes int
}

func (w world) counts() (c counts) {
	for i, s := range w.states {
		if w.where[i] == 'u' {
			c[s]++
		}
	}
	return c
}

func (w world) successors(t table, both bool) (meetings, returns, optional []world) {
	c := w.counts()
	for i, where := range w.where {
		next := w
		switch {
		case where == 'd':
			next.where[i] = 'u'
			returns = append(returns, next)
		case where == 0 && w.joins > 0:
			next.where[i], next.states[i], next.joins = 'u', 0, w.joins-1
			optional = append(optional, next)
		case where == 'u' && c[0]+c[1]+c[2] > 1:
			left, crashed := w, w
			left.where[i], left.leaves, crashed.where[i], crashed.crashes = 0, w.leaves-1, 'd', w.crashes-1
			optional = append(optional, slices.DeleteFunc([]world{left, crashed}, func(w world) bool { return min(w.leaves, w.crashes) < 0 })...)
		}
		for k := range w.where {
			for side := 0; side < 2 && i != k && where == 'u' && w.where[k] == 'u'; side++ {
				next, o := w, t[w.states[i]][w.states[k]][side]
				if next.states[i] = o[0]; both {
					next.states[k] = o[1]
				}
				meetings = append(meetings, next)
			}
		}
	}
	return meetings, returns, optional
}

// reach returns the fewest meetings that lead to each world.
func (w world) reach(t table, both, withChurn bool) map[world]int {
	cost := map[world]int{w: 0}
	for queue := []world{w}; len(queue) > 0; queue = queue[1:] {
		meetings, returns, optional := queue[0].successors(t, both)
		if withChurn {
			returns = append(returns, optional...)
		}
		for price, all := range [][]world{returns, meetings} {
			for _, next := range all {
				if known, seen := cost[next]; !seen || cost[queue[0]]+price < known {
					cost[next], queue = cost[queue[0]]+price, append(queue, next)
				}
			}
		}
	}
	return cost
}

func (w world) isInBottom(t table, both bool) bool {
	own := w.reach(t, both, false)
	for next := range own {
		if len(next.reach(t, both, false)) < len(own) {
			return false
		}
	}
	return true
}

func asProtocol(t table, both bool) agent.Protocol[uint8] {
	if both {
		return twoWay{t}
	}
	return t
}

func requireVerdict(t *testing.T, p agent.Protocol[uint8], starts check.Starts[uint8], config check.Config, shortest int, reached bool) {
	t.Helper()
	r, err := check.Run(t.Context(), p, starts, config)
	require.NoError(t, err)
	require.Equal(t, !reached, r.Holds, "%v %+v", p, config)
	if reached {
		require.Equal(t, shortest, r.Counterexample.Exchanges, "%v %+v", p, config)
		requireRepeats(t, p, config, r.Counterexample)
	}
}

func TestItAgreesWithATwinThatKnowsAgentsByName(t *testing.T) {
	rng := random.New(1, "twin")
	for range 60 {
		rules, both, n := randomTable(&rng, 3, 0.4, 0.2), rng.Bool(), 2+rng.IntN(2)
		start := world{joins: rng.IntN(4) / 3, leaves: rng.IntN(4) / 3, crashes: rng.IntN(4) / 3}
		for i := range n {
			start.states[i], start.where[i] = uint8(rng.IntN(3)), 'u'
		}
		config := check.Config{LeastAgents: n, Joins: start.joins, Leaves: start.leaves, Crashes: start.crashes}
		reached := start.reach(rules, both, true)
		for range 4 {
			var bad counts
			for range n + rng.IntN(3) - 1 {
				bad[rng.IntN(3)]++
			}
			always, finally := map[int]bool{}, map[int]bool{}
			for w, cost := range reached {
				if w.counts() == bad {
					always[cost] = true
					if !finally[cost] && w.isInBottom(rules, both) {
						finally[cost] = true
					}
				}
			}
			least := func(costs map[int]bool) int { return slices.Min(append(slices.Collect(maps.Keys(costs)), 99)) }
			first := start.counts()
			config.Always, config.Finally = never(bad), nil
			requireVerdict(t, asProtocol(rules, both), startOf(first[:]...), config, least(always), len(always) > 0)
			config.Always, config.Finally = nil, never(bad)
			requireVerdict(t, asProtocol(rules, both), startOf(first[:]...), config, least(finally), len(finally) > 0)
		}
	}
}

// With all starts at once, the result must be the best of theirs, whether or not a condition asks about time 0.
func TestAnyStartIsEachStart(t *testing.T) {
	rng := random.New(4, "starts")
	for i := range 80 {
		p, bad, n := twoWay{randomTable(&rng, 3, 0.4, 0.1)}, 1+rng.IntN(3), 3+rng.IntN(2)
		config, condition := check.Config{LeastAgents: n}, never(counts{0, n - bad, bad})
		if i%4 < 2 {
			condition = holds(3, func(now, first counts) bool { return now[2] < bad || first[0] != now[0]+bad })
		}
		if config.Always = condition; i%2 == 0 {
			config.Always, config.Finally = nil, condition
		}
		shortest := 99
		for a := range n + 1 {
			if c := run(t, p, startOf(a, n-a), config).Counterexample; c != nil {
				shortest = min(shortest, c.Exchanges)
			}
		}
		requireVerdict(t, p, anyVotes, config, shortest, shortest < 99)
	}
}

// A walker is a delivery scheduler that takes any step within the budgets of a check, for two exchanges.
type walker struct {
	check.Config
	begun int
	down  []agent.ID
}

func (w *walker) Next(v *delivery.View, rng *random.Stream) (delivery.Step, error) {
	var steps []delivery.Step
	n := v.Agents.Len()
	u := rng.IntN(n)
	if w.begun < 2 && n > 1 {
		steps = append(steps, delivery.Step{Action: delivery.Meet, Agent: v.Agents.ID(u), Peer: v.Agents.ID((u + 1 + rng.IntN(n-1)) % n), Coins: rng.Uint64()})
	}
	rarely := rng.IntN(4) == 0
	if w.Crashes > 0 && rarely {
		steps = append(steps, delivery.Step{Action: delivery.Leave, Agent: v.Agents.ID(u)})
	}
	for _, id := range w.down {
		steps = append(steps, delivery.Step{Action: delivery.Rejoin, Agent: id})
	}
	for _, m := range v.Messages {
		if steps = append(steps, m.Step(delivery.Deliver)); w.Losses > 0 && rarely {
			steps = append(steps, m.Step(delivery.Lose))
		}
	}
	early := map[delivery.Step]bool{}
	for _, t := range v.Timers {
		if early[t.Step()] = !t.Due; t.Due || w.Timeouts > 0 && rarely {
			steps = append(steps, t.Step())
		}
	}
	if steps == nil {
		return delivery.Step{}, delivery.ErrDone
	}
	s := steps[rng.IntN(len(steps))]
	switch {
	case s.Action == delivery.Meet:
		w.begun++
	case s.Action == delivery.Lose:
		w.Losses--
	case s.Action == delivery.Leave:
		w.Crashes, w.down = w.Crashes-1, append(w.down, s.Agent)
	case s.Action == delivery.Rejoin:
		w.down = nil
	case early[s]:
		w.Timeouts--
	}
	return s, nil
}

// All that the engine does must be found, and all that is found must happen on the engine.
func TestRacesAreThoseOfTheAsyncEngine(t *testing.T) {
	rng := random.New(2, "races")
	for i := range 24 {
		p, start := asProtocol(randomTable(&rng, 3, 0.8, 0.3), i%3 > 0), []uint8{0, uint8(rng.IntN(2)), uint8(1 + rng.IntN(2))}[:2+i/3%2]
		config := check.Config{LeastAgents: len(start), Races: 2, NoHandshake: i%3 == 1, Losses: rng.IntN(2), Timeouts: rng.IntN(2), Crashes: rng.IntN(2)}
		seen, first := map[counts]int{}, counts{}
		for _, s := range start {
			first[s]++
		}
		for seed := range uint64(150) {
			begun := 0
			sim := open(t, p, start, scheduler.Config{
				Seed: seed, Engine: scheduler.Async,
				Always: holds(3, func(now, _ counts) bool {
					if known, was := seen[now]; !was || begun < known {
						seen[now] = begun
					}
					return true
				}),
				Async: scheduler.AsyncOptions{Virtual: true, NoHandshake: config.NoHandshake, Delivery: &walker{Config: config}, OnStep: func(s delivery.Step) {
					if s.Action == delivery.Meet {
						begun++
					}
				}},
			})
			require.NoError(t, errors.Join(sim.RunUntil(t.Context(), 9*parallel.Unit), sim.Close()))
		}
		for bad, exchanges := range seen {
			config.Always = never(bad)
			r, err := check.Run(t.Context(), p, startOf(first[:]...), config)
			require.NoError(t, err)
			require.NotNil(t, r.Counterexample, "%v %v %+v", p, bad, config)
			require.LessOrEqual(t, r.Counterexample.Exchanges, exchanges)
			requireRepeats(t, p, config, r.Counterexample)
		}
		// The last that a search comes to are those that need the most steps and faults.
		var order []counts
		config.MaxConfigurations, config.Always = 3000, holds(3, func(now, _ counts) bool {
			if !slices.Contains(order, now) {
				order = append(order, now)
			}
			return true
		})
		_, err := check.Run(t.Context(), p, startOf(first[:]...), config)
		require.NoError(t, err)
		for _, bad := range order[len(order)/2:] {
			config.Always = never(bad)
			r, err := check.Run(t.Context(), p, startOf(first[:]...), config)
			require.NoError(t, err)
			requireRepeats(t, p, config, r.Counterexample)
		}
	}
}
