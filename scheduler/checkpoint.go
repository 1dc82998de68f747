package scheduler

import (
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/network"
)

// saved opens a checkpoint, and the states follow it. It is stored with encoding/gob, by field
// name: fields may be added here and in the types below it, but never renamed or retyped.
type saved struct {
	Clock        clock
	Turns, Ticks uint64
	Ending       Ending

	NextID      agent.ID
	Turnover    uint64
	Renumbered  bool
	IDs, Frozen []agent.ID

	Counts  network.Counts
	Transit transit

	Blind int
	// Plugins has the sampler, then the adversaries, then the faults.
	Plugins []savedPlugin
}

type savedPlugin struct {
	Stream random.Stream
	Data   []byte
	Next   parallel.Time // of an adversary
	Open   bool          // of a fault
}

// A plugged is a plug-in and where the simulation keeps what it knows of it.
type plugged struct {
	name   string
	plugin persist.Plugin // nil if it cannot be saved
	stream *random.Stream
	next   *parallel.Time
	open   *bool
}

func (s *Simulation) plugins() ([]plugged, error) {
	plugin, _ := s.drawer.sampler.(persist.Plugin)
	all := []plugged{{"the scheduler", plugin, &s.drawer.rng, new(parallel.Time), new(bool)}}
	for i := range s.actors {
		a := &s.actors[i]
		plugin, _ = a.adversary.(persist.Plugin)
		all = append(all, plugged{fmt.Sprint("adversary ", i+1), plugin, &a.rng, &a.next, new(bool)})
	}
	for i := range s.post.rules {
		r := &s.post.rules[i]
		plugin, _ = r.Fault.(persist.Plugin)
		all = append(all, plugged{fmt.Sprint("fault ", i+1), plugin, &r.rng, new(parallel.Time), &r.open})
	}
	for _, p := range all {
		if p.plugin == nil {
			return nil, fmt.Errorf("%s cannot be checkpointed, because it has no way to save its state", p.name)
		}
	}
	return all, nil
}

// CanSave returns the reason why [Simulation.Save] would refuse, or nil.
func (s *Simulation) CanSave() error {
	if _, err := s.plugins(); err != nil {
		return err
	}
	return s.states.restorable()
}

// Save writes all that [Restore] needs to go on from here, on either engine.
func (s *Simulation) Save(w io.Writer) error {
	if err := errors.Join(s.failure, s.CanSave()); err != nil {
		return err
	}
	head := saved{
		Clock: s.clock, Turns: s.turns, Ticks: s.ticks, Ending: s.ending,
		NextID: s.roster.next, Turnover: s.roster.turnover, Renumbered: s.roster.ids != nil,
		IDs: s.roster.ids, Frozen: slices.Sorted(maps.Keys(s.roster.frozen)),
		Counts: s.post.counts, Transit: s.post.transit, Blind: s.drawer.blind,
	}
	plugins, _ := s.plugins()
	for _, p := range plugins {
		data, err := p.plugin.MarshalBinary()
		if err != nil {
			return fmt.Errorf("saving %s: %w", p.name, err)
		}
		head.Plugins = append(head.Plugins, savedPlugin{*p.stream, data, *p.next, *p.open})
	}
	enc := gob.NewEncoder(w)
	if err := enc.Encode(head); err != nil {
		return err
	}
	return s.states.save(enc)
}

// Restore sets up a run where [Simulation.Save] left it. The protocol and config must be
// newly built, and the same as the saved run's but for Engine, Limit and the callbacks.
func Restore[S comparable](protocol agent.Protocol[S], config Config, r io.Reader) (*Simulation, error) {
	s, err := prepare(protocol, config)
	if err != nil {
		return nil, err
	}
	if err := restore(s, s.states.(*typed[S]), gob.NewDecoder(r)); err != nil {
		return nil, errors.Join(fmt.Errorf("restoring the checkpoint: %w", err), s.Close())
	}
	return s, nil
}

func restore[S comparable](s *Simulation, t *typed[S], dec *gob.Decoder) error {
	var head saved
	if err := dec.Decode(&head); err != nil {
		return err
	}
	plugins, err := s.plugins()
	if err != nil {
		return err
	}
	if len(plugins) != len(head.Plugins) {
		return errors.New("it was made with other adversaries or faults")
	}
	for i, p := range plugins {
		if err := p.plugin.UnmarshalBinary(head.Plugins[i].Data); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		if *p.stream, *p.next, *p.open = head.Plugins[i].Stream, head.Plugins[i].Next, head.Plugins[i].Open; *p.open {
			s.post.open++
		}
	}
	states, err := t.load(dec, s.config.Limit)
	if err != nil {
		return err
	}
	mail, err := t.load(dec, int(head.Transit.Cells))
	if err != nil {
		return err
	}
	s.clock, s.turns, s.ticks, s.ending, s.drawer.blind = head.Clock, head.Turns, head.Ticks, head.Ending, head.Blind
	s.post.counts, s.post.transit = head.Counts, head.Transit
	s.roster.n, s.roster.next, s.roster.turnover = len(states), head.NextID, head.Turnover
	if head.Renumbered {
		s.roster.ids = append([]agent.ID{}, head.IDs...)
	}
	for _, id := range head.Frozen {
		s.roster.frozen[id] = true
	}
	t.open(states)
	*t.engine.mailbag() = mail
	return nil
}
