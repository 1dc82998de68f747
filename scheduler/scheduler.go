// Package scheduler runs a population protocol.
//
// A [Simulation] is the central scheduler. It keeps parallel time, asks a sampler for pairs,
// passes each interaction through the network's faults to an engine, and wakes the
// adversaries when they are due. Its result is a function of its [Config] alone: the engine,
// the number of cores and the places where a caller pauses it make no difference.
//
// One goroutine at a time may use a Simulation.
package scheduler

import (
	"context"
	"errors"
	"fmt"
	"io"

	"go.uber.org/zap"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/internal/cache"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A Simulation is one run of a protocol. It must be closed.
type Simulation struct {
	config  Config
	states  population
	roster  roster
	clock   clock
	drawer  drawer
	post    post
	actors  []actor
	turns   uint64 // the pairs asked of the sampler, idle ones too; numbers the coins
	ticks   uint64
	ending  Ending
	steps   []step // scratch for one batch
	failure error  // the first error; the simulation is useless after it
	calling string // the kind of plug-in last called, to blame for a panic
}

// New sets up a run at time zero. A nil start leaves all agents fresh.
func New[S comparable](protocol agent.Protocol[S], start agent.Start[S], config Config) (*Simulation, error) {
	s, err := prepare(protocol, config)
	if err != nil {
		return nil, err
	}
	states := make([]S, config.Agents)
	cache.Widen(states)
	fresh := protocol.Fresh()
	for i := range states {
		states[i] = fresh
	}
	if start != nil {
		rng := random.New(config.Seed, "start")
		if err := start(states, &rng); err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	s.states.(*typed[S]).open(states)
	return s, nil
}

// prepare builds all of a simulation but its agents.
func prepare[S comparable](protocol agent.Protocol[S], config Config) (*Simulation, error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	s := &Simulation{config: config, roster: newRoster(config.Agents)}
	states, err := newTyped(protocol, &s.config, s.tick)
	if err != nil {
		return nil, err
	}
	s.states = states
	s.post.twoWay = states.twoWay != nil
	for i, a := range config.Adversaries {
		s.SetAdversary(i, a)
	}
	for i, rule := range config.Faults {
		s.SetFault(i, rule)
	}
	s.drawer = drawer{sampler: config.Sampler, rng: random.New(config.Seed, "pairs")}
	if starter, ok := config.Sampler.(sampler.Starter); ok {
		if err := starter.Start(config.Agents, &s.drawer.rng); err != nil {
			return nil, fmt.Errorf("scheduler: %w", err)
		}
	}
	config.Logger.Debug("simulation ready", zap.Int("agents", config.Agents), zap.String("engine", string(config.Engine)))
	return s, nil
}

// RunUntil goes on to time t, or until the run ends by itself (see [Simulation.Ending]).
// Events at t are left for the next call, so a snapshot now shows the population before them.
//
// If ctx is done, RunUntil returns its error between two interactions, and a later call goes on
// from there. After any other error the simulation can only be closed.
func (s *Simulation) RunUntil(ctx context.Context, t parallel.Time) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.fail(fmt.Errorf("%s panicked at time %v: %v", s.calling, s.clock.Now, cause))
			err = s.failure
		}
	}()
	running := func() bool { return s.failure == nil && s.ending == Running && ctx.Err() == nil }
	if s.turns == 0 {
		s.checkStop()
	}
	for s.clock.Now < t && running() {
		s.applyEvents()
		stop := min(t, s.nextEvent())
		for s.clock.due(stop, s.roster.n) > 0 && running() {
			s.fail(s.batch(s.clock.due(stop, s.roster.n)))
		}
		if s.clock.due(stop, s.roster.n) == 0 && s.ending == Running {
			s.submit(s.post.deliver(s.steps[:0], stop, &s.roster))
			s.clock.moveTo(stop, s.roster.n)
		}
	}
	s.settle()
	if s.failure == nil && s.ending == Running && s.clock.Now < t {
		return ctx.Err()
	}
	return s.failure
}

// Run goes on to time end, and hands visit a snapshot now, at every multiple of every, and at
// the end.
func (s *Simulation) Run(ctx context.Context, end, every parallel.Time, visit func(observe.Snapshot)) error {
	if every <= 0 {
		return errors.New("the time between snapshots must be positive")
	}
	for last := parallel.Time(-1); s.Now() > last; {
		snapshot, err := s.Snapshot()
		if err != nil {
			return err
		}
		visit(snapshot)
		last = s.Now()
		if err := s.RunUntil(ctx, min(end, (last-last%every).Add(every))); err != nil {
			return err
		}
	}
	return nil
}

// Now returns the parallel time.
func (s *Simulation) Now() parallel.Time { return s.clock.Now }

// Agents returns the size of the population.
func (s *Simulation) Agents() int { return s.roster.n }

// Ending says whether the run has ended by itself, and why.
func (s *Simulation) Ending() Ending { return s.ending }

// Warnings returns what the sampler and the adversaries have to tell the user.
func (s *Simulation) Warnings() []string {
	var warnings []string
	if w, ok := s.drawer.sampler.(sampler.Warner); ok {
		warnings = append(warnings, w.Warnings()...)
	}
	for _, a := range s.actors {
		if w, ok := a.adversary.(sampler.Warner); ok {
			warnings = append(warnings, w.Warnings()...)
		}
	}
	return warnings
}

// Close ends every goroutine and waits for it, and closes the sampler if it is an io.Closer.
func (s *Simulation) Close() error {
	s.states.close()
	if closer, ok := s.drawer.sampler.(io.Closer); ok {
		s.drawer.sampler = nil
		return closer.Close()
	}
	return nil
}

func (s *Simulation) fail(err error) {
	if s.failure == nil {
		s.failure = err
	}
}

// settle waits until the engine has applied everything submitted.
func (s *Simulation) settle() { s.fail(s.states.settle()) }

func (s *Simulation) submit(steps []step) {
	s.steps = steps[:0]
	if len(steps) > 0 {
		s.calling = "the protocol"
		s.fail(s.states.submit(steps))
	}
}

func (s *Simulation) tick(t observe.Tick) {
	s.ticks++
	if s.config.OnTick != nil {
		s.config.OnTick(t)
	}
}

// checkStop ends the run if its stop condition holds.
func (s *Simulation) checkStop() {
	if s.ending == Running && s.states.stopped() {
		s.ending = Stopped
	}
}
