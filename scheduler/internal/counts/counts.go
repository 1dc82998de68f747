// Package counts is the engine that keeps only the number of agents in each state. Its runs have
// the same law as those of the other engines under the uniform sampler, but are other runs.
package counts

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/popemu/popemu/internal/state"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/survey"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/network"
)

// MaxTurns is the most turns of a run. Twice that, for ticks, still fits in a counter.
const MaxTurns = math.MaxInt64 - 1

const unit = uint64(parallel.Unit)

// A group is some agents in one state.
type group struct {
	state stateID
	count int
}

// Engine implements engine.Engine.
type Engine struct {
	setup  engine.Setup
	survey *survey.Survey
	table  table
	fresh  stateID
	// agents has the population. Within a batch, some are in met.
	agents, met urn
	// rng decides the run. tallies draws the numbers of losses and replacements, which are only reported.
	rng, tallies random.Stream
	loss         float64
	// rates has the replacements of an agent in a unit, for each adversary that makes some.
	rates []float64

	// distance is that of the stop condition, or the largest int if there is none.
	distance int
	ending   engine.Ending

	// Turns are counted from the time since, which is the last pause or event. By then a part of the gap
	// before the next turn had passed: earned, in billionths of a gap. There have been turnsSince turns since.
	now, since         parallel.Time
	earned, turnsSince uint64
	// Agents are replaced at any time, also in the gap between two turns. If the run pauses in a gap, the
	// replacements up to the pause are made, and exposed is that part of the gap, in billionths.
	exposed uint64

	turns, lost, ticks, turnover, overwrites uint64
	// crowdedTurns counts the turns that ran one by one because the agents were in too many states.
	crowdedTurns uint64

	// These are kept to reuse their memory.
	occupied   []stateID
	active     []activePair
	initiators []group
	listed     state.Groups
}

// New returns the engine. start.Counts has the agents in each of start.States.
func New(setup engine.Setup, start engine.Start) *Engine {
	e := &Engine{
		setup: setup, rng: random.New(setup.Seed, "counts"), tallies: random.New(setup.Seed, "tallies"),
		table:  table{protocol: setup.Protocol, coins: turns.Coins(setup.Seed), scratch: setup.Protocol.New()},
		listed: state.Groups{States: setup.Protocol.NewList(0), Counts: []int{}},
	}
	e.survey = survey.OfGroups(setup.Protocol, e.groups)
	if start.Saved != nil {
		e.load(start.Saved)
	}
	e.fill(state.Groups{States: start.States, Counts: start.Counts})
	e.occupied = e.agents.occupied(nil)
	return e
}

// fill makes some groups the population. The table forgets all other states but a newcomer's.
func (e *Engine) fill(g state.Groups) {
	e.table.reset(g.States)
	e.setup.Protocol.Fresh(e.table.scratch)
	e.fresh, e.agents, e.met = e.table.number(e.table.scratch), urn{}, urn{}
	for i, count := range g.Counts {
		e.agents.add(e.table.number(g.States.At(i)), count)
	}
}

// groups returns the occupied states and their counts, valid until the next call.
func (e *Engine) groups() state.Groups {
	g := &e.listed
	g.States.Resize(0)
	g.Counts = g.Counts[:0]
	for _, s := range e.occupied {
		g.States.Append(e.table.state(s))
		g.Counts = append(g.Counts, e.agents.counts[s])
	}
	return *g
}

func (e *Engine) rate() (sum float64) {
	for _, r := range e.rates {
		sum += r
	}
	return sum
}

// Advance implements engine.Engine. The run depends on the times that it is told to go to, since a
// batch must end there, but not on where ctx stops it.
func (e *Engine) Advance(ctx context.Context, pause, nextEvent parallel.Time) error {
	end, n := min(pause, nextEvent), uint64(e.agents.total)
	e.loss = e.setup.Faults.Loss()
	if n < 2 {
		e.expose((end - e.now).Float())
		e.now, e.since = end, end
		return e.CheckStop()
	}
	e.recount()
	due, earned, overflows := e.due(end)
	// If the condition has come to hold between two turns, it is checked after the next.
	e.distance = max(e.distance, 1)
	for steps := 1; e.turnsSince < due; steps++ {
		e.run(int(min(due-e.turnsSince, 1<<52))) // a float64 holds so many exactly
		if e.distance == 0 {
			e.now, e.ending = e.timeOfLastTurn(), engine.Stopped
			return nil
		}
		if now := e.now; steps%16 == 0 && ctx.Err() != nil && now < e.timeOfLastTurn() && e.timeOfLastTurn() < end {
			e.now = e.timeOfLastTurn()
			return ctx.Err()
		}
	}
	if overflows {
		e.now = e.timeOfLastTurn()
		return fmt.Errorf("the run has had %.3g interactions by time %v, which is all that can be counted: shorten it", float64(e.turns), e.now)
	}
	e.expose(float64(earned-e.exposed) / float64(unit) / float64(n))
	e.now, e.since, e.earned, e.turnsSince, e.exposed = end, end, earned, 0, earned
	return nil
}

// run takes one step of at most so many turns.
func (e *Engine) run(turns int) {
	done := 1
	if e.exposed > 0 && e.rate() > 0 { // the methods of step need a whole gap before their first turn
		e.expose(float64(unit-e.exposed) / float64(unit) / float64(e.agents.total))
		e.turn()
		e.countLosses(1)
	} else {
		done = e.step(turns)
		e.countLosses(done)
		e.countReplacements(e.rate() * float64(done))
	}
	e.turns, e.turnsSince, e.exposed = e.turns+uint64(done), e.turnsSince+uint64(done), 0
	e.recount()
}

// expose makes the replacements of so many units in which there is no turn.
func (e *Engine) expose(units float64) {
	if exposure := e.rate() * units; exposure > 0 {
		e.replaceAny(exposure)
		e.agents.rebuild()
		e.countReplacements(exposure * float64(e.agents.total))
		e.recount()
	}
}

// due returns the number of turns from since to a time, and how far into the next gap that time is. If
// that would be too many, it returns the most that can be counted.
func (e *Engine) due(t parallel.Time) (turns, earned uint64, overflows bool) {
	high, low := bits.Mul64(uint64(t-e.since), uint64(e.agents.total))
	low, carry := bits.Add64(low, e.earned, 0)
	most := MaxTurns - (e.turns - e.turnsSince)
	if high+carry < unit {
		if turns, earned = bits.Div64(high+carry, low, unit); turns <= most {
			return turns, earned, false
		}
	}
	return most, 0, true
}

// timeOfLastTurn rounds up, as step.Clock does.
func (e *Engine) timeOfLastTurn() parallel.Time {
	n := uint64(e.agents.total)
	high, low := bits.Mul64(e.turnsSince, unit)
	low, carry := bits.Add64(low, n-1, 0)
	low, borrow := bits.Sub64(low, e.earned, 0)
	elapsed, _ := bits.Div64(high+carry-borrow, low, n)
	return e.since + parallel.Time(elapsed)
}

// CheckStop implements engine.Engine.
func (e *Engine) CheckStop() error {
	e.recount()
	if e.distance == 0 {
		e.ending = engine.Stopped
	}
	return nil
}

// Population implements engine.Engine.
func (e *Engine) Population() engine.Population {
	// An adversary that was set during an interruption acts in the middle of a stretch.
	if e.turnsSince > 0 {
		e.since, e.earned, e.turnsSince = e.now, 0, 0
	}
	return population{e}
}

// SetRecording does nothing, since there is nothing to record.
func (e *Engine) SetRecording(bool) {}

// Status implements engine.Engine.
func (e *Engine) Status() engine.Status {
	return engine.Status{Now: e.now, Agents: e.agents.total, Ending: e.ending}
}

// Totals implements engine.Engine.
func (e *Engine) Totals() engine.Totals {
	return engine.Totals{Ticks: e.ticks, Turnover: e.turnover, Overwrites: e.overwrites, Messages: network.Counts{Sent: e.turns, Delivered: e.turns - e.lost, Lost: e.lost}}
}

// Survey implements engine.Engine.
func (e *Engine) Survey() *survey.Survey { return e.survey }

// Warnings says if the engine was the wrong choice.
func (e *Engine) Warnings() []string {
	if e.crowdedTurns < 100_000 || 2*e.crowdedTurns < e.turns {
		return nil
	}
	return []string{"the agents were in too many states for the counts engine to gain anything: the array engine would be faster"}
}

// ErrOtherEngine marks a checkpoint that only an engine of another kind can go on from.
var ErrOtherEngine = errors.New("a run cannot change between the counts engine and the others")

// Save implements engine.Engine. It keeps the whole table, whose order the draws depend on.
func (e *Engine) Save(h *codec.Checkpoint, enc *gob.Encoder) error {
	e.agents.reserve(e.table.states.Len())
	h.Ending, h.Ticks, h.Turns, h.Turnover, h.Overwrites = uint8(e.ending), e.ticks, e.turns, e.turnover, e.overwrites
	h.Clock, h.Counts = codec.Clock{Now: e.now, Earned: e.earned}, e.Totals().Messages
	h.Counted = &codec.Counted{
		Agents: e.agents.counts[:e.table.states.Len()], Stream: e.rng, Tallies: e.tallies, Drawn: e.table.drawn, Rates: e.rates,
		Since: e.since, TurnsSince: e.turnsSince, Exposed: e.exposed, CrowdedTurns: e.crowdedTurns,
	}
	return codec.Write(enc, h, e.setup.Protocol, e.table.states.States(), state.List{})
}

func (e *Engine) load(h *codec.Checkpoint) {
	c := h.Counted
	e.ending, e.ticks, e.turns, e.turnover, e.overwrites = engine.Ending(h.Ending), h.Ticks, h.Turns, h.Turnover, h.Overwrites
	e.now, e.earned, e.lost = h.Clock.Now, h.Clock.Earned, h.Counts.Lost
	e.rng, e.tallies, e.table.drawn, e.rates = c.Stream, c.Tallies, c.Drawn, c.Rates
	e.since, e.turnsSince, e.exposed, e.crowdedTurns = c.Since, c.TurnsSince, c.Exposed, c.CrowdedTurns
}

// Close does nothing.
func (e *Engine) Close() {}
