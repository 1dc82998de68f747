package turns

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/stop"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A rig is a Base whose runner, sampler, stop condition and agents follow a script, and note each
// call. It starts with four agents in the states 10 to 13, so a turn takes a quarter of a unit.
type rig struct {
	// draws are the sampler's answers: a pair such as "0 1", or "idle", "error" or "panic". Then it is exhausted.
	draws []string
	// lookEvery is the turns between two looks of the sampler, which never looks if it is 0.
	lookEvery int
	// holds are the stop condition's answers, after which it says no. If it is nil there is no condition.
	holds []bool
	// delay is that of every message.
	delay parallel.Time

	base   *Base
	states state.List
	calls  []string
}

func (r *rig) start(t *testing.T) *rig {
	t.Helper()
	p := state.Of[int64](numbers{})
	r.states = state.ListOf(p, []int64{10, 11, 12, 13})
	var s sampler.Sampler = scriptedSampler{r}
	if r.lookEvery > 0 {
		s = scriptedWatcher{scriptedSampler{r}}
	}
	pairs, err := NewPairs(s, 1, 4)
	require.NoError(t, err)
	var rules []network.Rule
	if r.delay > 0 {
		rules = []network.Rule{{Fault: fixedDelay(r.delay)}}
	}
	setup := Setup{Pairs: pairs, Setup: engine.Setup{Protocol: p, Limit: 5, Faults: transit.NewFaults(1, rules)}}
	setup.Faults.Update(0, func(string) {})
	if r.holds != nil {
		setup.Until, setup.Watch = scriptedCondition{}, scriptedWatch{r}
	}
	r.base = NewBase(setup, engine.Start{States: r.states}, scriptedRunner{r}, agents{r})
	r.take()
	return r
}

func (r *rig) note(format string, args ...any) {
	r.calls = append(r.calls, fmt.Sprintf(format, args...))
}

// take returns the calls since it was last called.
func (r *rig) take() string {
	calls := strings.Join(r.calls, ", ")
	r.calls = nil
	return calls
}

// run goes on to a time at which there is an event, and returns the calls.
func (r *rig) run(t *testing.T, units float64) string {
	t.Helper()
	r.base.Run(t.Context(), parallel.Units(units), parallel.Units(units))
	return r.take()
}

// pauseAt is run with no event to come.
func (r *rig) pauseAt(t *testing.T, units float64) string {
	t.Helper()
	r.base.Run(t.Context(), parallel.Units(units), parallel.Never)
	return r.take()
}

func (r *rig) values() []int64 { return slices.Clone(state.Slice[int64](r.states)) }

func value(s state.Ref) int64 { return *state.Pointer[int64](s) }

// numbers is a protocol in which nothing happens.
type numbers struct{}

func (numbers) Fresh() int64                                     { return 7 }
func (numbers) Interact(u, _ int64, _ agent.Coins) (int64, bool) { return u, false }
func (numbers) Output(s int64) float64                           { return float64(s) }

func (numbers) Variables() []agent.Variable[int64] {
	return []agent.Variable[int64]{{Name: "x", Get: func(s *int64) int64 { return *s }, Set: func(s *int64, x int64) { *s = x }}}
}

type fixedDelay parallel.Time

func (d fixedDelay) Route(network.Message, []parallel.Time, *random.Stream) []parallel.Time {
	return []parallel.Time{parallel.Time(d)}
}

type scriptedSampler struct{ *rig }

func (s scriptedSampler) Next(int, *random.Stream) (pair agent.Pair, err error) {
	s.note("draw")
	if len(s.draws) == 0 {
		return pair, sampler.ErrExhausted
	}
	answer := s.draws[0]
	s.draws = s.draws[1:]
	switch answer {
	case "idle":
		return pair, sampler.ErrIdle
	case "error":
		return pair, errors.New("no luck")
	case "panic":
		panic("no luck")
	}
	_, err = fmt.Sscan(answer, &pair.Initiator, &pair.Responder)
	return pair, err
}

func (s scriptedSampler) Joined(id agent.ID, _ *random.Stream) { s.note("sampler: %d joined", id) }
func (s scriptedSampler) Left(id agent.ID, slot int)           { s.note("sampler: %d left slot %d", id, slot) }

type scriptedWatcher struct{ scriptedSampler }

func (w scriptedWatcher) Look(int, func(int) float64) int {
	w.note("look")
	return w.lookEvery
}

// A scriptedRunner carries out one turn at a time.
type scriptedRunner struct{ *rig }

func (r scriptedRunner) Meet(pairs []agent.Pair) int {
	r.note("meet %d %d", pairs[0].Initiator, pairs[0].Responder)
	r.base.Send(pairs[:1])
	return 1
}

func (r scriptedRunner) Deliver(*step.Batch) { r.note("deliver") }
func (r scriptedRunner) Wait()               { r.note("wait") }
func (r scriptedRunner) Drain()              { r.note("drain") }

type scriptedCondition struct{ stop.Condition }

func (scriptedCondition) IncludesMessages() bool { return false }

type scriptedWatch struct{ *rig }

func (w scriptedWatch) Join(s state.Ref)      { w.note("watch: +%d", value(s)) }
func (w scriptedWatch) Leave(s state.Ref)     { w.note("watch: -%d", value(s)) }
func (w scriptedWatch) Change(u, v state.Ref) { w.note("watch: %d to %d", value(u), value(v)) }

func (w scriptedWatch) Holds() (holds bool) {
	w.note("check")
	if len(w.holds) > 0 {
		holds, w.holds = w.holds[0], w.holds[1:]
	}
	return holds
}

type agents struct{ rig *rig }

func (a agents) Join(_ agent.ID, s state.Ref) { a.rig.states.Append(s) }
func (a agents) Leave(slot int)               { a.rig.states.Remove(slot) }
func (a agents) State(slot int) state.Ref     { return a.rig.states.At(slot) }
func (a agents) Set(slot int, s state.Ref)    { a.rig.states.Set(slot, s) }
func (a agents) States() state.List           { return a.rig.states }
func (a agents) Buffers() state.List          { return state.List{} }
