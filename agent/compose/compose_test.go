package compose_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/compose"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/steady"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/protocoltest"
)

func Example() {
	counter, _ := counting.New(counting.Simulation())
	protocol := compose.New(counter, compose.Detect{C: 3}, compose.Options{Drift: 0.2})
	sim, _ := scheduler.New(protocol, func(states []compose.State[counting.State, compose.DetectState], _ *random.Stream) error {
		states[0].Payload.Source = true
		return nil
	}, scheduler.Config{Agents: 100, Seed: 1})
	defer sim.Close()
	_ = sim.RunUntil(context.Background(), 200*parallel.Unit)
	s, _ := sim.Snapshot()
	fmt.Println(s.Classes[compose.Present], "agents know of the source")
	// Output: 100 agents know of the source
}

type count = steady.State[steady.R64]

var (
	counter, _    = steady.New[steady.R64](counting.Simulation())
	algorithm2, _ = counting.New(counting.Simulation())
	following     = compose.Options{Drift: 0.2}
)

func share(answer int) func(observe.Snapshot) float64 {
	return func(s observe.Snapshot) float64 { return float64(s.Classes[answer]) / float64(s.Agents) }
}

// set gives the payload's first variable, its input, a value for a share of the agents.
func set(at parallel.Time, share float64, value int64) adversary.Adversary {
	return adversary.Corrupt{Window: parallel.Window{At: at * parallel.Unit}, Victims: adversary.Victims{Share: share},
		State: func(values adversary.Values, _ *random.Stream) (adversary.Values, error) {
			values[0] = value
			return values, nil
		}}
}

func resize(at parallel.Time, to int) adversary.Adversary {
	return adversary.Resize{At: at * parallel.Unit, To: to, Pick: adversary.Newest}
}

// swap is a two-way payload in which the agents trade levels.
type swap struct{ compose.Detect }

func (swap) Interact(u, v compose.DetectState, _ float64, _ agent.Coins) compose.DetectState {
	u.Level = v.Level
	return u
}

func (swap) Respond(u, v compose.DetectState, _ float64, _ agent.Coins) compose.DetectState {
	v.Level = u.Level
	return v
}

func TestCompositionsPassTheKit(t *testing.T) {
	require.NoError(t, protocoltest.Check(compose.New(counter, compose.Majority{C: 4}, following), nil))
	require.NoError(t, protocoltest.Check(compose.New(algorithm2, compose.Detect{C: 3}, following), nil))
	require.NoError(t, protocoltest.Check(compose.New(algorithm2, swap{}, following), nil))
}

func TestATwoWayPayloadChangesTheResponder(t *testing.T) {
	type state = compose.State[counting.State, compose.DetectState]
	u := state{Counter: algorithm2.Estimating(10), Basis: 10, Payload: compose.DetectState{Level: 7}}
	v := state{Counter: u.Counter, Basis: 10}
	both, ok := compose.New(algorithm2, swap{}, following).(agent.TwoWay[state])
	require.True(t, ok)
	next, _ := both.Respond(u, v, agent.Coins{})
	assert.EqualValues(t, 7, next.Payload.Level)
}

func TestARestartKeepsTheLastAnswerInView(t *testing.T) {
	p := compose.New(algorithm2, compose.Detect{C: 3}, following)
	u := compose.State[counting.State, compose.DetectState]{Basis: 10, Shown: compose.Present, Payload: compose.DetectState{Level: 2, Age: 30}}
	for estimate, basis := range map[int]uint16{12: 10, 13: 13} {
		u.Counter = algorithm2.Estimating(estimate)
		next, _ := p.Interact(u, u, agent.Coins{})
		assert.Equal(t, basis, next.Basis)
		assert.Equal(t, basis != 10, next.Payload.Age == 0, "the payload restarts exactly when the basis changes")
		assert.EqualValues(t, compose.Present, next.Shown)
	}
}

// answersOnly is a composition whose snapshots count the answers, and not the bits. Measuring
// those of 64 registers in every agent takes three times as long as the run itself.
type answersOnly[S comparable] struct {
	agent.Protocol[S]
	agent.Classifier[S]
}

func surveyAnswers[S comparable](p agent.Protocol[S]) agent.Protocol[S] {
	return answersOnly[S]{p, p.(agent.Classifier[S])}
}

func (p answersOnly[S]) Survey(states []S, group func(like S, count int)) (union S) {
	counts, like := make([]int, len(p.Classes())), make([]int, len(p.Classes()))
	for i := range states {
		class := p.Class(states[i])
		counts[class]++
		like[class] = i
	}
	for class, count := range counts {
		if count > 0 {
			group(states[like[class]], count)
		}
	}
	return union
}

func TestDetectionStaysRightWhereAFixedSizeIsWrongOrSlow(t *testing.T) {
	stattest.Slow(t)
	t.Parallel()
	run := func(options compose.Options) simtest.Run {
		script := []adversary.Adversary{resize(400, 3000), resize(1100, 30), set(2000, 1, 0)}
		source := simtest.First(compose.State[count, compose.DetectState]{Payload: compose.DetectState{Source: true}})
		return simtest.Do(t, surveyAnswers(compose.New(counter, compose.Detect{C: 2}, options)), source, scheduler.Config{Agents: 30, Seed: 1, Adversaries: script}, 2200)
	}
	dynamic, small, large := run(following), run(compose.Options{Fixed: 5}), run(compose.Options{Fixed: 12})
	for _, window := range [][2]int{{200, 400}, {800, 1100}, {1100, 2000}} {
		assert.Greater(t, dynamic.Mean(window[0], window[1], share(compose.Present)), 0.98, "from %d to %d", window[0], window[1])
	}
	assert.Less(t, small.Mean(800, 1100, share(compose.Present)), 0.5, "built for 30, it gives false alarms among 3000")
	assert.InDelta(t, 1, share(compose.Absent)(dynamic.Last), 0)
	wait := func(r simtest.Run) float64 { return 200 * r.Mean(2001, 2200, share(compose.Present)) }
	assert.Greater(t, wait(large), 1.5*wait(dynamic), "built for 3000, it is slow among 30")
}

func TestMajorityStaysRightWhereAFixedSizeIsWrong(t *testing.T) {
	stattest.Slow(t)
	t.Parallel()
	run := func(options compose.Options) simtest.Run {
		script := []adversary.Adversary{
			set(0, 1, compose.A), resize(500, 3000), set(500, 1, compose.A), set(500, 0.57, compose.B), resize(1600, 30), set(1600, 0.9, compose.A),
		}
		return simtest.Do(t, surveyAnswers(compose.New(counter, compose.Majority{C: 3}, options)), nil, scheduler.Config{Agents: 30, Seed: 1, Adversaries: script}, 2800)
	}
	dynamic, small := run(following), run(compose.Options{Fixed: 5})
	assert.Greater(t, dynamic.Mean(400, 500, share(compose.A)), 0.99)
	assert.Greater(t, dynamic.Mean(1200, 1600, share(compose.B)), 0.99)
	assert.Greater(t, dynamic.Mean(2300, 2800, share(compose.A)), 0.99)
	assert.Less(t, small.Mean(1200, 1600, share(compose.B)), 0.95, "built for 30, its vote ends before 3000 agree")
}
