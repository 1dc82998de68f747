// Package scheduler runs a population protocol.
//
// A [Simulation] is the central scheduler. It lets an engine run the interactions, wakes the
// adversaries when they are due, and takes snapshots. Its result is a function of its [Config]
// alone: the engine, the number of cores and the places where a caller pauses it make no difference.
// The exception is the [Async] engine, whose races on the wall clock can be repeated only from their history, and
// [Counts] gives other runs of the same law.
//
// One goroutine at a time may use a Simulation.
package scheduler

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"go.uber.org/zap"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/async"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/stop"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A Simulation is one run of a protocol. It must be closed.
type Simulation struct {
	config       Config
	protocol     *state.Protocol
	engine       engine.Engine
	pairs        *turns.Pairs
	overlay      *sampler.Overlay // the sampler, or nil if that is of another type
	adversaries  *adversarySet
	faults       *transit.Faults
	until        stop.Guarded
	judge        *invariant.Judge   // nil if there are no conditions
	finally      *observe.Violation // that of the last call of JudgeFinally
	lastSnapshot parallel.Time      // or −1
	// earlier is what the async engine left in the checkpoint, if the run has gone on from that on another.
	earlier  *codec.Async
	warnings []string
	failure  error // the first error; the simulation is useless after it
}

// RunUntil goes on to time t, or until the run ends by itself (see [Simulation.Ending]).
// Events at t are left for the next call, so a snapshot now shows the population before them.
//
// If ctx is done, RunUntil returns its error between two interactions, and a later call goes on
// from there. After any other error the simulation can only be closed.
func (s *Simulation) RunUntil(ctx context.Context, t parallel.Time) error {
	if s.failure != nil {
		return s.failure
	}
	err := s.runUntil(ctx, t)
	err = cmp.Or(s.conditionFailure(), exported(err))
	if err != ctx.Err() && !errors.Is(err, ErrNoHosts) { //nolint:errorlint // a plug-in's error that wraps the context's is a failure
		s.failure = err
	}
	return err
}

func (s *Simulation) runUntil(ctx context.Context, t parallel.Time) (err error) {
	defer s.blame(&err)
	if s.Now() == 0 { // the stop condition may hold from the start
		err = s.engine.CheckStop()
	}
	for first := true; err == nil; first = false {
		status := s.engine.Status()
		if status.Ending != engine.Running || status.Now >= t {
			return nil
		}
		if first && ctx.Err() != nil {
			return ctx.Err()
		}
		s.finally = nil
		if err = s.applyEvents(ctx, status.Now); err == nil {
			err = s.engine.Advance(ctx, t, min(s.adversaries.Next(), s.faults.NextUpdate(status.Now)))
		}
	}
	return err
}

// blame turns a panic into an error, with the time that the run has come to. It must be deferred.
func (s *Simulation) blame(err *error) {
	if cause := recover(); cause != nil {
		*err = engine.Panicked("the protocol or a callback", s.Now(), cause)
	}
}

// applyEvents does all that is due now: first the hosts' churn, then the faults' windows, and then
// the adversaries.
func (s *Simulation) applyEvents(ctx context.Context, now parallel.Time) error {
	if err := s.applyChurn(ctx, now); err != nil {
		return err
	}
	s.faults.Update(now, s.mark)
	if s.adversaries.Next() != now {
		return nil
	}
	if err := s.adversaries.Act(now, s.engine.Population(), s.overlay); err != nil {
		return err
	}
	s.judgeEvents()
	return s.engine.CheckStop()
}

func (s *Simulation) mark(label string) {
	s.config.Logger.Debug("event", zap.Stringer("time", s.Now()), zap.String("label", label))
	if s.config.OnEvent != nil {
		s.config.OnEvent(observe.Event{Time: s.Now(), Label: label})
	}
}

// Run goes on to time end, and hands visit a snapshot now, at every multiple of every, and at
// the end. If events end the run at the time of a snapshot, there is another one after them.
func (s *Simulation) Run(ctx context.Context, end, every parallel.Time, visit func(observe.Snapshot)) error {
	if every <= 0 {
		return errors.New("the time between snapshots must be positive")
	}
	s.checkTime("the end of the run", end)
	var last observe.Snapshot
	for first := true; ; first = false {
		if s.Now() >= end || s.Ending() != Running {
			if err := s.JudgeFinally(); err != nil {
				return err
			}
		}
		snapshot, err := s.Snapshot()
		if err != nil || !first && snapshot.Repeats(last) {
			return err
		}
		visit(snapshot)
		last = snapshot
		if err := s.RunUntil(ctx, min(end, (last.Time-last.Time%every).Add(every))); err != nil {
			return err
		}
	}
}

// SetAdversary replaces adversary number i, or adds one if i is their number, and wakes it at
// the present time. If it differs only in what it does from now on, the run is the same as
// one that had it in Config.Adversaries from the start.
//
// If the engine cannot serve it, the run has failed, and the next [Simulation.RunUntil] says why.
func (s *Simulation) SetAdversary(i int, a adversary.Adversary) {
	err := s.config.Engine.serves(adversaryNeed(i, a))
	if err == nil {
		err = s.setAdversary(i, a)
	}
	s.failure = cmp.Or(s.failure, err)
}

// SetFault is to Config.Faults what [Simulation.SetAdversary] is to Config.Adversaries.
func (s *Simulation) SetFault(i int, r network.Rule) {
	err := s.config.servesFault(s.config.Engine, i, r)
	if s.protocol.Rates != nil {
		err = cmp.Or(err, faultKeepsRates(i, r))
	}
	if err == nil {
		s.faults.Set(i, r)
	}
	s.failure = cmp.Or(s.failure, err)
}

// Now returns the parallel time.
func (s *Simulation) Now() parallel.Time { return s.engine.Status().Now }

// Agents returns the size of the population.
func (s *Simulation) Agents() int { return s.engine.Status().Agents }

// FormatState writes the values of a state as a schedule does, as in "state=L,round=2".
func (s *Simulation) FormatState(values adversary.Values) string {
	return s.protocol.FormatValues(values)
}

// Ending says whether the run has ended by itself, and why.
func (s *Simulation) Ending() Ending { return Ending(s.engine.Status().Ending) }

// Warnings returns what the sampler, the adversaries and the engine have to tell the user.
func (s *Simulation) Warnings() []string {
	warnings := slices.Concat(s.warnings, s.pairs.Warnings(), s.adversaries.Warnings(), s.earlierExchanges().Warnings())
	if s.earlier != nil {
		warnings = append(warnings, (*async.Losses)(&s.earlier.Losses).Warnings()...)
	}
	if warner, ok := s.engine.(sampler.Warner); ok {
		warnings = append(warnings, warner.Warnings()...)
	}
	return warnings
}

// Close ends every goroutine and waits for it, and closes the sampler and the delivery scheduler if they
// are an io.Closer.
func (s *Simulation) Close() error {
	s.engine.Close()
	err := s.pairs.Close()
	if closer, ok := s.config.Async.Delivery.(io.Closer); ok {
		err = errors.Join(err, closer.Close())
	}
	return err
}
