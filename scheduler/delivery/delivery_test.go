package delivery_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/delivery"
)

// In a trade both agents draw the same amount, which goes from the responder to the initiator.
type trade struct{}

func (trade) Fresh() int64 { return 0 }

func (trade) Interact(u, v int64, c agent.Coins) (int64, bool) { return u + amount(u, v, c), false }

func (trade) Respond(u, v int64, c agent.Coins) (int64, bool) { return v - amount(u, v, c), false }

func amount(u, v int64, c agent.Coins) int64 { return (u+3*v)%5 + int64(c.IntN(100)) }

func (trade) Output(s int64) float64 { return float64(s) }

func (trade) Variables() []agent.Variable[int64] {
	return []agent.Variable[int64]{agent.Int("x", func(s *int64) *int64 { return s })}
}

func open(t *testing.T, c scheduler.Config, d delivery.Scheduler) *scheduler.Simulation {
	t.Helper()
	c.Engine, c.Async.Virtual, c.Async.Delivery = scheduler.Async, true, d
	sim, err := scheduler.New(trade{}, nil, c)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, sim.Close()) })
	return sim
}

type scripted func(*delivery.View) (delivery.Step, error)

func (s scripted) Next(v *delivery.View, _ *random.Stream) (delivery.Step, error) { return s(v) }

var faults = delivery.Faults{Loss: 0.1, Duplicate: 0.1, Timeout: 0.05}

func builtIns() []delivery.Scheduler {
	return []delivery.Scheduler{delivery.Random{}, delivery.Random{Faults: faults}, &delivery.PCT{}, &delivery.PCT{Faults: faults, Depth: 5, Exchanges: 4}}
}

func TestTheHandshakeIsAtomicUnderEachScheduler(t *testing.T) {
	conserved := []scheduler.Invariant{{Name: "sum", Holds: func(p *scheduler.Population) bool { return p.Total("x") == 0 }}}
	for _, racing := range []bool{false, true} {
		for i, d := range builtIns() {
			if racing && i%2 == 0 { // only a fault leaves an exchange half done
				continue
			}
			sim := open(t, scheduler.Config{
				Agents: 4, Always: conserved, Async: scheduler.AsyncOptions{NoHandshake: racing},
				Adversaries: []adversary.Adversary{&adversary.Pause{Victims: adversary.Victims{Count: 1}, For: parallel.Unit, Every: 3 * parallel.Unit}},
			}, d)
			require.NoError(t, sim.RunUntil(t.Context(), 300*parallel.Unit))
			require.Equal(t, racing, sim.Violation() != nil, i)
			if !racing {
				assert.EqualValues(t, 1200, sim.Exchanges().Introduced)
				assert.Positive(t, sim.Exchanges().Completed)
				assert.Nil(t, sim.Exchanges().Latency)
			}
		}
	}
}

func TestARunDoesNotDependOnItsPausesAndItsStepsRepeatIt(t *testing.T) {
	for i := range builtIns() {
		var steps []delivery.Step
		racing := scheduler.AsyncOptions{NoHandshake: i%2 == 1, OnStep: func(s delivery.Step) { steps = append(steps, s) }}
		whole := open(t, scheduler.Config{Agents: 5, Seed: 3, Async: racing}, builtIns()[i])
		require.NoError(t, whole.RunUntil(t.Context(), 40*parallel.Unit))
		recorded := steps
		steps = nil
		paused := open(t, scheduler.Config{Agents: 5, Seed: 3, Async: racing}, builtIns()[i])
		for at := parallel.Unit / 20; at <= 40*parallel.Unit; at += parallel.Unit / 20 {
			require.NoError(t, paused.RunUntil(t.Context(), at))
		}
		require.Equal(t, recorded, steps)

		steps = nil
		schedule := &delivery.Schedule{Steps: recorded}
		again := open(t, scheduler.Config{Agents: 5, Seed: 99, Async: racing}, schedule)
		require.NoError(t, again.RunUntil(t.Context(), 40*parallel.Unit))
		assert.Equal(t, recorded, steps)
		assert.Equal(t, whole.Digest(), again.Digest())
		assert.Zero(t, schedule.Skipped())
	}
}

func TestASchedulerThatNeverBeginsIsOverruled(t *testing.T) {
	sim := open(t, scheduler.Config{Agents: 2}, scripted(func(*delivery.View) (delivery.Step, error) {
		return delivery.Step{Action: delivery.Resume}, nil
	}))
	require.NoError(t, sim.RunUntil(t.Context(), parallel.Unit))
	assert.EqualValues(t, 2, sim.Exchanges().Introduced)
	assert.Contains(t, strings.Join(sim.Warnings(), ""), "overruled")
}

func TestABadSchedulerFailsTheRun(t *testing.T) {
	for want, d := range map[string]delivery.Scheduler{
		"cannot happen": scripted(func(*delivery.View) (delivery.Step, error) { return delivery.Step{Action: delivery.Deliver}, nil }),
		"broken":        scripted(func(*delivery.View) (delivery.Step, error) { return delivery.Step{}, errors.New("broken") }),
		"panic":         scripted(func(*delivery.View) (delivery.Step, error) { panic("at once") }),
		"from 0 to 1":   delivery.Random{Faults: delivery.Faults{Loss: math.NaN()}},
		"negative":      &delivery.PCT{Depth: -1},
		"no variable":   &delivery.Schedule{Steps: []delivery.Step{{Action: delivery.Set, State: "y=1"}}},
		"cannot be":     &delivery.Schedule{Steps: []delivery.Step{{Action: delivery.Set, State: "x=L"}}},
	} {
		assert.ErrorContains(t, open(t, scheduler.Config{Agents: 2}, d).RunUntil(t.Context(), parallel.Unit), want)
	}
}

func TestAScheduleSkipsWhatCannotHappenAndEndsInOrder(t *testing.T) {
	schedule, err := delivery.ReadSchedule(strings.NewReader(`popemu schedule 1
		set agent=0 x=7
		leave agent=0
		meet 5 initiator=0 responder=1 # skipped, and so is the next
		deliver 5 request
		join agent=9
		rejoin agent=0
		meet 6 initiator=9 responder=1 coins=3
		deliver 6 commit               # skipped`))
	require.NoError(t, err)
	var records []scheduler.Record
	var states []int64
	sim := open(t, scheduler.Config{
		Agents: 2, OnRecord: func(r scheduler.Record) { records = append(records, r) },
		OnChange: func(c scheduler.Change) { states = append(states, c.State[0]) },
	}, schedule)
	require.NoError(t, sim.RunUntil(t.Context(), 9*parallel.Unit))
	assert.Equal(t, scheduler.Exhausted, sim.Ending())
	assert.Equal(t, 3, schedule.Skipped())
	assert.Equal(t, []int64{7, 7, 0, 7}, states)
	require.Len(t, records, 2)
	assert.Equal(t, [2]agent.ID{2, 1}, [2]agent.ID{records[0].Agent, records[0].Peer})
}

func TestABadLineIsNamed(t *testing.T) {
	const begun = delivery.Header + "\nmeet 1 initiator=0 responder=1\n"
	for text, want := range map[string]string{
		"":                                       "empty",
		"meet 1":                                 "line 1: this is no schedule",
		"# note\npopemu schedule 2":              `line 2: the schedule has the format "2"`,
		begun + "arrive 1 request":               `line 3: "arrive" is no step`,
		begun + "deliver 1 reply":                `line 3: "reply" is not one of the messages`,
		begun + "deliver 2 request":              "line 3: exchange 2 has not begun",
		begun + "deliver 1":                      "line 3: the line ends too early",
		begun + "leave agent=1 now":              `line 3: "now" is one word too many`,
		begun + "leave 1":                        `line 3: "1" stands where agent= is expected`,
		begun + "leave agent=-1":                 `line 3: "-1" is not a whole number`,
		begun + "set agent=1 L":                  `line 3: "L" gives no variable`,
		begun + "begin":                          "line 3: a schedule names its pairs",
		begun + "meet 1 initiator=1 responder=0": "line 3: exchange 1 has begun in line 2",
		begun + "meet 2 initiator=1 responder=1": "line 3: agent 1 cannot meet itself",
	} {
		_, err := delivery.ReadSchedule(strings.NewReader(text))
		assert.ErrorContains(t, err, want)
	}
}

func FuzzSchedule(f *testing.F) {
	f.Add("meet 1 initiator=0 responder=1 coins=7\nduplicate 1 request\ndeliver 1 request copy=1\npause agent=0\ntimeout 1 agent=0\nleave agent=1\nrejoin agent=1\nresume agent=0\njoin agent=4")
	f.Add("meet 1 initiator=0 responder=1\ndeliver 1 request\ndeliver 1 answer\nlose 1 commit\npause agent=1\ntimeout 1 agent=1\nleave agent=2\nleave agent=0")
	f.Fuzz(func(t *testing.T, text string) {
		schedule, err := delivery.ReadSchedule(strings.NewReader(delivery.Header + "\n" + text))
		if err != nil {
			require.ErrorContains(t, err, "line ")
			return
		}
		for _, s := range schedule.Steps {
			again, err := delivery.ParseStep(s.String())
			require.NoError(t, err)
			require.Equal(t, s, again)
		}
		sim := open(t, scheduler.Config{Agents: 3}, schedule)
		if err := sim.RunUntil(t.Context(), 1e6*parallel.Unit); err != nil {
			require.ErrorContains(t, err, `the step "set`)
		} else {
			require.Equal(t, scheduler.Exhausted, sim.Ending())
		}
	})
}

// The bug needs the answer of the first exchange to come after those of the eleven others. That has depth 2.
func TestPCTKeepsItsBoundAndBeatsRandomOnOneLongDelay(t *testing.T) {
	const exchanges, runs = 12, 1500
	share := func(newScheduler func() delivery.Scheduler) float64 {
		found := 0
		for seed := range uint64(runs) {
			var answered []uint64
			sim := open(t, scheduler.Config{Agents: 12, Seed: seed, Async: scheduler.AsyncOptions{NoHandshake: true, OnStep: func(s delivery.Step) {
				if s.Kind == delivery.Answer && s.Exchange <= exchanges {
					answered = append(answered, s.Exchange)
				}
			}}}, newScheduler())
			require.NoError(t, sim.RunUntil(t.Context(), 2*parallel.Unit))
			late := len(answered) >= exchanges-1
			for i := 0; late && i < exchanges-1; i++ {
				late = answered[i] != 1
			}
			if late {
				found++
			}
		}
		return float64(found) / runs
	}
	pct := share(func() delivery.Scheduler { return &delivery.PCT{Depth: 2, Exchanges: exchanges, Steps: 3 * exchanges} })
	uniform := share(func() delivery.Scheduler { return delivery.Random{} })
	t.Logf("pct %.4f, random %.4f", pct, uniform)
	margin := 4 * math.Sqrt(pct/runs)
	assert.Greater(t, pct-margin, 1.0/((exchanges+1)*3*exchanges))
	assert.Greater(t, pct-margin, 5*uniform)
}
