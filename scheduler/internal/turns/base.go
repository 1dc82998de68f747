package turns

import (
	"encoding/gob"
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/survey"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/internal/variables"
)

// States is how an engine holds its agents' states.
type States[S comparable] interface {
	Join(id agent.ID, state S)
	Leave(slot int)

	// The remaining methods are called only after [Runner.Wait].
	State(slot int) S
	Set(slot int, state S)
	// States has the agents by slot. It is valid until the next call of any method.
	States() []S
	// Buffers has the states that messages in flight carry.
	Buffers() []S
}

// Setup is what an engine that takes turns is built from, beside its agents.
type Setup[S comparable] struct {
	engine.Setup[S]
	Pairs *Pairs
}

// A Base is a loop together with all else that its engines have in common. It implements the
// methods of engine.Engine that do not depend on how turns are carried out.
type Base[S comparable] struct {
	Loop
	setup      Setup[S]
	states     States[S]
	coins      random.Stream
	reporter   *engine.Reporter[S]
	population *population[S]
	survey     *survey.Survey[S]
}

// NewBase returns the base of an engine that starts with these agents.
func NewBase[S comparable](setup Setup[S], start engine.Start[S], runner Runner, states States[S]) *Base[S] {
	agents, twoWay := step.NewRoster(len(start.States)), setup.Abilities.TwoWay != nil
	b := &Base[S]{
		Loop: Loop{
			runner: runner, pairs: setup.Pairs, roster: agents,
			network: transit.NewNetwork(setup.Faults, agents, twoWay), batch: step.NewBatch(agents, twoWay),
			output: func(slot int) float64 { return setup.Abilities.Protocol.Output(states.State(slot)) },
		},
		setup: setup, states: states, coins: Coins(setup.Seed),
		reporter:   engine.NewReporter(setup.Abilities.Protocol, setup.Callbacks),
		population: newPopulation(setup, agents, upToDate[S]{states, runner}),
		survey:     survey.New(setup.Abilities, agents, states.States),
	}
	b.state = func(slot int) []int64 { return b.population.State(slot) }
	if setup.Watch != nil {
		b.stops = b.conditionHolds
		for _, state := range start.States {
			setup.Watch.Join(state)
		}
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

// upToDate is the agents for an adversary, who must find all steps so far applied.
type upToDate[S comparable] struct {
	States[S]
	runner Runner
}

func (a upToDate[S]) State(slot int) S {
	a.runner.Wait()
	return a.States.State(slot)
}

func (a upToDate[S]) Set(slot int, state S) {
	a.runner.Wait()
	a.States.Set(slot, state)
}

func (b *Base[S]) conditionHolds() bool {
	watch := b.setup.Watch
	return watch.Holds() && (!watch.IncludesMessages() || !b.network.Any(b.wouldChange))
}

// wouldChange reports whether the step of a message would change its agent if it were applied now.
// A message's coins are settled when it is sent, so the answer is certain.
func (b *Base[S]) wouldChange(s step.Step) bool {
	before, buffers := b.states.State(int(s.Target)), b.states.Buffers()
	after, _, err := b.Compute(&s, before, *step.At(s.Peer, nil, &buffers))
	return after != before || err != nil // after a panic the run goes on until the message arrives, and fails there
}

// Compute returns what a step makes of its target's state and its peer's. It changes nothing.
func (b *Base[S]) Compute(s *step.Step, target, peer S) (after S, ticked bool, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = s.Panicked(fmt.Sprint(cause))
		}
	}()
	if s.Kind == step.Respond {
		after, ticked = b.setup.Abilities.TwoWay.Respond(peer, target, s.Coins(b.coins))
	} else {
		after, ticked = b.setup.Abilities.Protocol.Interact(target, peer, s.Coins(b.coins))
	}
	return after, ticked, nil
}

// Reporter returns what passes effects to the callbacks.
func (b *Base[S]) Reporter() *engine.Reporter[S] { return b.reporter }

// Population implements engine.Engine.
func (b *Base[S]) Population() engine.Population { return b.population }

// Survey implements engine.Engine.
func (b *Base[S]) Survey() engine.Survey { return b.survey }

// SetRecording implements engine.Engine.
func (b *Base[S]) SetRecording(on bool) {
	b.reporter.SetRecording(on)
	b.network.RecordLost = b.reporter.WantsEffects()
	b.population.OnChange = nil
	if b.reporter.WantsChanges() {
		b.population.OnChange = func(kind engine.ChangeKind, id agent.ID, state S) {
			b.runner.Wait()
			b.reporter.ReportChange(b.Now(), kind, id, state)
		}
	}
}

// Totals implements engine.Engine.
func (b *Base[S]) Totals() engine.Totals {
	return engine.Totals{Ticks: b.reporter.Ticks(), Turnover: b.roster.Turnover(), Overwrites: b.population.Overwrites(), Messages: b.network.Counts()}
}

// Save implements engine.Engine.
func (b *Base[S]) Save(h *codec.Checkpoint, enc *gob.Encoder) error {
	h.Ending = uint8(b.ending)
	b.clock.Save(h)
	b.roster.Save(h)
	b.network.Save(h)
	b.reporter.Save(h)
	b.population.Save(h)
	if err := enc.Encode(h); err != nil {
		return err
	}
	states := variables.NewCodec(b.setup.Abilities.Protocol)
	if err := states.Write(enc, b.states.States()); err != nil {
		return err
	}
	return states.Write(enc, b.states.Buffers())
}
