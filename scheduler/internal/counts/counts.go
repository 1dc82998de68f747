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

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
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
	// Agents are replaced at any time, also in the gap between two turns. If the run pauses or stops in a
	// gap, the replacements up to there are made, and exposed is that part of the gap, in billionths.
	exposed uint64

	// chain is nil unless the protocol has rates. The run is then a fraction of a billionth past now.
	chain    *chain
	fraction float64

	turns, lost, ticks, turnover, overwrites uint64
	// crowdedTurns counts the turns that ran one by one because the agents were in too many states.
	crowdedTurns uint64

	// These are kept to reuse their memory.
	occupied   []stateID
	active     []activePair
	changing   []activePair
	initiators []group
	listed     state.Groups
	// These make batches quicker, and never change a run.
	plan  plan
	guide guide
}

// New returns the engine. start.Counts has the agents in each of start.States.
func New(setup engine.Setup, start engine.Start) *Engine {
	e := &Engine{
		setup: setup, rng: random.New(setup.Seed, "counts"), tallies: random.New(setup.Seed, "tallies"),
		table:  table{protocol: setup.Protocol, coins: turns.Coins(setup.Seed), scratch: setup.Protocol.New(), spare: setup.Protocol.New()},
		listed: state.Groups{States: setup.Protocol.NewList(0), Counts: []int{}},
	}
	e.survey = survey.OfGroups(setup.Protocol, e.groups)
	if start.Saved != nil {
		e.load(start.Saved)
	}
	groups := state.Groups{States: start.States, Counts: start.Counts}
	if setup.Protocol.Rates != nil {
		e.chain, groups = newChain(e), inOrderOfRules(setup.Protocol, groups)
	}
	e.fill(groups)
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

// Advance implements engine.Engine. The run depends on the times that it is told to go to, since a
// batch must end there, but not on where ctx stops it.
func (e *Engine) Advance(ctx context.Context, pause, nextEvent parallel.Time) error {
	if e.ending != engine.Running { // an event has brought the stop about
		return nil
	}
	end, n := min(pause, nextEvent), uint64(e.agents.total)
	if e.chain != nil {
		return e.chain.advance(ctx, end)
	}
	e.loss = e.setup.Faults.Loss()
	e.recount()
	if n < 2 {
		if elapsed, stopped := e.expose((end - e.now).Float()); stopped {
			end, e.ending = min(end, e.now.Add(max(1, parallel.Units(elapsed)))), engine.Stopped
		}
		e.now, e.since = end, end
		return nil
	}
	due, earned, overflows := e.due(end)
	for steps := 1; e.turnsSince < due; steps++ {
		e.run(int(min(due-e.turnsSince, 1<<52))) // a float64 holds so many exactly
		if e.ending != engine.Running {
			e.now = e.timeReached()
			return nil
		}
		if now := e.now; steps%16 == 0 && ctx.Err() != nil && now < e.timeReached() && e.timeReached() < end {
			e.now = e.timeReached()
			return ctx.Err()
		}
	}
	if overflows {
		e.now = e.timeReached()
		return fmt.Errorf("the run has had %.3g interactions by time %v, which is all that can be counted: shorten it", float64(e.turns), e.now)
	}
	if e.exposeGap(earned); e.ending != engine.Running {
		e.now = e.timeReached()
		return nil
	}
	e.now, e.since, e.earned, e.turnsSince = end, end, earned, 0
	return nil
}

// run takes one step of at most so many turns, and ends the run if its stop condition comes to hold.
func (e *Engine) run(turns int) {
	if e.distance == 0 { // it held when the run was restored: as on the other engines, it is judged after a turn
		turns, e.distance = 1, 1
	}
	done := 1
	if e.exposed > 0 && e.rate() > 0 { // the methods of step need a whole gap before their first turn
		if e.exposeGap(unit); e.ending != engine.Running {
			return
		}
		e.exposed = 0
		e.turn()
		e.countLosses(1)
	} else {
		e.exposed = 0
		done = e.step(turns)
		e.countLosses(done)
		e.countReplacements(e.rate() * (float64(done) + float64(e.exposed)/float64(unit)))
	}
	e.turns, e.turnsSince = e.turns+uint64(done), e.turnsSince+uint64(done)
	e.judge()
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

// timeReached returns the time of the last turn, and then of the exposed part of a gap. It rounds up, as step.Clock does.
func (e *Engine) timeReached() parallel.Time {
	n := uint64(e.agents.total)
	high, low := bits.Mul64(e.turnsSince, unit)
	low, carry := bits.Add64(low, e.exposed+n-1, 0)
	low, borrow := bits.Sub64(low, e.earned, 0)
	elapsed, _ := bits.Div64(high+carry-borrow, low, n)
	return e.since + parallel.Time(elapsed)
}

// CheckStop implements engine.Engine.
func (e *Engine) CheckStop() error {
	e.judge()
	return nil
}

// judge ends the run if its stop condition holds.
func (e *Engine) judge() {
	e.recount()
	if e.distance == 0 {
		e.ending = engine.Stopped
	}
}

// Population implements engine.Engine.
func (e *Engine) Population() engine.Population {
	// An adversary that was set during an interruption acts in the middle of a stretch.
	if e.chain != nil {
		e.chain.countTurns()
	} else if e.turnsSince > 0 {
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
		Since: e.since, TurnsSince: e.turnsSince, Exposed: e.exposed, CrowdedTurns: e.crowdedTurns, Fraction: e.fraction,
	}
	return codec.Write(enc, h, e.setup.Protocol, e.table.states.States(), state.List{})
}

func (e *Engine) load(h *codec.Checkpoint) {
	c := h.Counted
	e.ending, e.ticks, e.turns, e.turnover, e.overwrites = engine.Ending(h.Ending), h.Ticks, h.Turns, h.Turnover, h.Overwrites
	e.now, e.earned, e.lost = h.Clock.Now, h.Clock.Earned, h.Counts.Lost
	e.rng, e.tallies, e.table.drawn, e.rates = c.Stream, c.Tallies, c.Drawn, c.Rates
	e.since, e.turnsSince, e.exposed, e.crowdedTurns = c.Since, c.TurnsSince, c.Exposed, c.CrowdedTurns
	e.fraction = c.Fraction
}

// Close does nothing.
func (e *Engine) Close() {}
