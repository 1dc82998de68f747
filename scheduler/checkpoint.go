package scheduler

import (
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"io"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
)

// A pluginSet is a part of a simulation that holds plug-ins, and saves them.
type pluginSet interface {
	CanSave() error
	Save(h *codec.Checkpoint) error
	Load(h *codec.Checkpoint) error
}

// pluginSets returns those parts in the order that a checkpoint has them in.
func (s *Simulation) pluginSets() []pluginSet { return []pluginSet{s.pairs, s.adversaries, s.faults} }

// CanSave returns the reason why [Simulation.Save] would refuse, or nil.
func (s *Simulation) CanSave() error {
	if s.config.Async.Delivery != nil {
		return errors.New("a run under a delivery scheduler cannot be saved")
	}
	var err error
	for _, set := range s.pluginSets() {
		err = cmp.Or(err, set.CanSave())
	}
	return cmp.Or(err, s.engine.Survey().CanSave())
}

// Save writes all that [Restore] needs to go on from here, on any engine unless one of the two is
// [Counts]. It settles the run first.
func (s *Simulation) Save(w io.Writer) error {
	if s.failure != nil {
		return s.failure
	}
	if err := s.Settle(); err != nil {
		return err
	}
	if err := s.CanSave(); err != nil { // only now, since settling changes states
		return err
	}
	h := codec.Checkpoint{Async: s.earlier}
	if s.judge != nil {
		h.Judge = s.judge.Save()
	}
	for _, set := range s.pluginSets() {
		if err := set.Save(&h); err != nil {
			return err
		}
	}
	return s.engine.Save(&h, gob.NewEncoder(w))
}

// Restore sets up a run where [Simulation.Save] left it. The protocol and config must be
// newly built, and the same as the saved run's but for Engine, Limit and the callbacks.
func Restore[S comparable](protocol agent.Protocol[S], config Config, r io.Reader) (*Simulation, error) {
	return restore(partsOf(protocol), config, r)
}

func restore(parts typedParts, config Config, r io.Reader) (*Simulation, error) {
	if config.Async.Delivery != nil {
		return nil, errors.New("a saved run cannot go on under a delivery scheduler: begin a new run with it")
	}
	return build(parts, config, func(s *Simulation) (engine.Start, error) {
		start, err := load(s, parts.protocol, gob.NewDecoder(r))
		if err != nil {
			err = fmt.Errorf("restoring the checkpoint: %w", err)
		}
		return start, err
	})
}

// load restores a simulation's plug-ins, and returns the rest of the checkpoint for its engine.
func load(s *Simulation, p *state.Protocol, dec *gob.Decoder) (start engine.Start, err error) {
	h := &codec.Checkpoint{}
	if err := dec.Decode(h); err != nil {
		return start, err
	}
	if len(h.Plugins) != 1+len(s.config.Adversaries)+len(s.config.Faults) {
		return start, errors.New("it was made with other adversaries or faults")
	}
	if (h.Counted != nil) != (s.config.Engine == Counts) {
		return start, ErrOtherEngine
	}
	if h.Counted != nil {
		start.Counts = h.Counted.Agents
	}
	for _, set := range s.pluginSets() {
		if err := set.Load(h); err != nil {
			return start, err
		}
	}
	if h.Async != nil && s.config.Engine != Async {
		s.earlier = h.Async
		s.earlier.HasHistory, s.earlier.World = false, nil
		s.earlierExchanges().DropOpen()
	}
	start.Saved = h
	if start.States, err = codec.ReadStates(dec, p, s.config.Limit); err != nil {
		return start, err
	}
	start.Buffers, err = codec.ReadStates(dec, p, int(h.Transit.Cells))
	return start, err
}
