package turns

import (
	"encoding/gob"
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/reaction"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/stop"
	"github.com/popemu/popemu/scheduler/internal/survey"
	"github.com/popemu/popemu/scheduler/internal/transit"
)

// States is how an engine holds its agents' states.
type States interface {
	Join(id agent.ID, s state.Ref)
	Leave(slot int)

	// The remaining methods are called only after [Runner.Wait].
	State(slot int) state.Ref
	Set(slot int, s state.Ref)
	// States has the agents by slot. It and the result of State are valid until an agent changes.
	States() state.List
	// Buffers has the states that messages in flight carry.
	Buffers() state.List
}

// Setup is what an engine that takes turns is built from, beside its agents.
type Setup struct {
	engine.Setup
	Pairs *Pairs
	// Watch is the form of Until that the engine has chosen, or nil.
	Watch stop.Watch
	// Rates, if set, decide when the turns are.
	Rates *reaction.Protocol
}

// A Base is a loop together with all else that its engines have in common. It implements the
// methods of engine.Engine that do not depend on how turns are carried out.
type Base struct {
	Loop
	setup      Setup
	states     States
	coins      random.Stream
	reporter   *engine.Reporter
	population *population
	survey     *survey.Survey
	scratch    state.Ref
}

// NewBase returns the base of an engine that starts with these agents.
func NewBase(setup Setup, start engine.Start, runner Runner, states States) *Base {
	agents, twoWay := step.NewRoster(start.States.Len()), setup.Protocol.Respond != nil
	b := &Base{
		Loop: Loop{
			runner: runner, judge: setup.Judge, pairs: setup.Pairs, roster: agents,
			network: transit.NewNetwork(setup.Faults, agents, twoWay), batch: step.NewBatch(agents, twoWay),
			output: func(slot int) float64 { return setup.Protocol.Output(states.State(slot)) },
		},
		setup: setup, states: states, coins: Coins(setup.Seed),
		reporter:   engine.NewReporter(setup.Protocol, setup.Callbacks),
		population: &population{setup: setup, roster: agents, runner: runner, agents: states, scratch: setup.Protocol.New()},
		survey:     survey.OfAgents(setup.Protocol, agents, states.States),
		scratch:    setup.Protocol.New(),
	}
	b.population.now = b.Now
	b.state = func(slot int) []int64 { return b.population.State(slot) }
	if setup.Watch != nil {
		b.stops = b.conditionHolds
		for slot := range start.States.Len() {
			setup.Watch.Join(start.States.At(slot))
		}
	}
	if setup.Rates != nil {
		b.useRates(setup.Rates, setup.Seed)
	}
	if h := start.Saved; h != nil {
		b.ending = engine.Ending(h.Ending)
		b.clock.Load(h)
		b.roster.Load(h)
		b.network.Load(h)
		b.reporter.Load(h)
		b.population.Load(h)
	}
	return b
}

// Coins returns the stream from which the coins of a run's interactions derive.
func Coins(seed uint64) random.Stream { return random.New(seed, "coins") }

func (b *Base) conditionHolds() bool {
	return b.setup.Watch.Holds() && (!b.setup.Until.IncludesMessages() || !b.network.Any(b.wouldChange))
}

// wouldChange reports whether the step of a message would change its agent if it were applied now.
// A message's coins are settled when it is sent, so the answer is certain.
func (b *Base) wouldChange(s step.Step) bool {
	before, buffers := b.states.State(int(s.Target)), b.states.Buffers()
	_, err := b.Compute(b.scratch, &s, before, step.StateAt(s.Peer, state.List{}, &buffers))
	return !b.setup.Protocol.Equal(b.scratch, before) || err != nil // after a panic the run goes on until the message arrives, and fails there
}

// Compute writes to after what a step makes of its target's state and its peer's.
func (b *Base) Compute(after state.Ref, s *step.Step, target, peer state.Ref) (ticked bool, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = s.Panicked(fmt.Sprint(cause))
		}
	}()
	if s.Kind == step.Respond {
		return b.setup.Protocol.Respond(after, peer, target, s.Coins(b.coins)), nil
	}
	return b.setup.Protocol.Interact(after, target, peer, s.Coins(b.coins)), nil
}

// Reporter returns what passes effects to the callbacks.
func (b *Base) Reporter() *engine.Reporter { return b.reporter }

// Population implements engine.Engine.
func (b *Base) Population() engine.Population { return b.population }

// Survey implements engine.Engine.
func (b *Base) Survey() *survey.Survey { return b.survey }

// SetRecording implements engine.Engine.
func (b *Base) SetRecording(on bool) {
	b.reporter.SetRecording(on)
	b.network.RecordLost = b.reporter.WantsEffects()
	b.population.OnChange = nil
	if b.reporter.WantsChanges() {
		b.population.OnChange = func(kind engine.ChangeKind, id agent.ID, s state.Ref) {
			b.runner.Wait()
			b.reporter.ReportChange(b.Now(), kind, id, s)
		}
	}
}

// Totals implements engine.Engine.
func (b *Base) Totals() engine.Totals {
	return engine.Totals{Ticks: b.reporter.Ticks(), Turnover: b.roster.Turnover(), Overwrites: b.population.Overwrites(), Messages: b.network.Counts()}
}

// Save implements engine.Engine.
func (b *Base) Save(h *codec.Checkpoint, enc *gob.Encoder) error {
	h.Ending = uint8(b.Status().Ending)
	b.clock.Save(h)
	b.roster.Save(h)
	b.network.Save(h)
	b.reporter.Save(h)
	b.population.Save(h)
	return codec.Write(enc, h, b.setup.Protocol, b.states.States(), b.states.Buffers())
}
