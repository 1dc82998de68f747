// Package live serves a page that shows a run as it goes, and lets the viewer disturb it.
//
// The goroutine that drives the run owns all of the session's state. A request reaches it as a
// function on a channel, which it calls between two intervals of work. It never waits for a
// browser, and prepares nothing that no browser has asked for.
package live

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler/observe"
)

const (
	// workInterval is how long the run works before it looks for requests.
	workInterval = 100 * time.Millisecond
	// paceInterval is the time between two steps of a run that is held to a pace.
	paceInterval = 25 * time.Millisecond
	// historyPoints is about one for each pixel of a wide plot.
	historyPoints = 1200
)

// A Session is a run that is watched and controlled from a browser.
type Session struct {
	// Pace is the units of parallel time a second, and 0 is full speed. New sets one that a person can follow.
	Pace float64

	compiler scenario.Compiler
	run      *run.Run
	requests chan func(context.Context)
	history  results.Outline
	frames   frameCache

	paused bool
	// stepTo is the time up to which a paused run goes on.
	stepTo parallel.Time
	// paced is the wall-clock time up to which the pace has been kept.
	paced time.Time
	// trickle and partition are the indexes of the adversary and the fault that the viewer has on, or −1.
	trickle, partition int
	actions            int
	failure            error
	// closing is what is said of the run once it is over.
	closing   []string
	violation *violation
}

// New returns a session for a plan. Its Observe method must get the run's snapshots.
func New(plan *scenario.Plan, compiler scenario.Compiler) *Session {
	s := &Session{compiler: compiler, requests: make(chan func(context.Context), 64), trickle: -1, partition: -1}
	s.history.Limit = historyPoints
	// A round of the paper's clock then takes about twelve seconds. Other protocols are over
	// within some tens of units.
	s.Pace = 2
	if plan.Model.IsClock {
		s.Pace = 20
	}
	if async := plan.Config.Async; async.Unit > 0 && !async.Virtual { // the engine keeps the pace
		s.Pace = 0
	}
	return s
}

// Observe takes a snapshot into the history.
func (s *Session) Observe(snapshot observe.Snapshot) { s.history.Add(point(snapshot)) }

func point(snapshot observe.Snapshot) results.Point {
	p := results.Point{Time: snapshot.Time.Float(), Agents: float64(snapshot.Agents), Min: snapshot.Min, Median: snapshot.Median, Max: snapshot.Max}
	known := snapshot.Percentiles
	p.HasPercentiles, p.P5, p.P25, p.P75, p.P95 = snapshot.Agents > 0, known.P5, known.P25, known.P75, known.P95
	if snapshot.Agents == 0 {
		p.Min, p.Median, p.Max = math.NaN(), math.NaN(), math.NaN()
	}
	for _, count := range snapshot.Classes[:min(len(snapshot.Classes), maxStates)] {
		p.States = append(p.States, float64(count))
	}
	return p
}

// Drive takes the run to its end, or until ctx is done, as run.Run.Advance does.
func (s *Session) Drive(ctx context.Context, r *run.Run) error {
	s.run, s.paced = r, time.Now()
	for s.failure = r.Advance(ctx, 0); s.failure == nil && !r.Done() && ctx.Err() == nil; {
		for range len(s.requests) {
			(<-s.requests)(ctx)
		}
		target := s.target()
		s.advance(ctx, target)
		if r.Simulation().Now() >= target && !r.Done() && s.failure == nil {
			s.wait(ctx)
		}
	}
	if s.failure == nil && ctx.Err() == nil {
		s.frames.captureFinal(s)
	}
	return errors.Join(s.failure, ctx.Err())
}

// target returns the time that the run should have reached by now. A run that cannot keep its
// pace does not hurry later to make up for it.
func (s *Session) target() parallel.Time {
	now, elapsed := s.run.Simulation().Now(), time.Since(s.paced)
	s.paced = time.Now()
	switch {
	case s.paused:
		return s.stepTo
	case s.Pace == 0:
		return parallel.Never
	}
	return now.Add(parallel.Units(s.Pace * min(elapsed, 2*workInterval).Seconds()))
}

func (s *Session) advance(ctx context.Context, target parallel.Time) {
	limited, cancel := context.WithTimeout(ctx, workInterval)
	defer cancel()
	if s.failure != nil {
		return
	}
	if err := s.run.Advance(limited, target); !errors.Is(err, limited.Err()) {
		s.failure = err
	}
}

func (s *Session) wait(ctx context.Context) {
	var next <-chan time.Time
	if !s.paused {
		next = time.After(paceInterval)
	}
	select {
	case <-ctx.Done():
	case <-next:
	case request := <-s.requests:
		request(ctx)
	}
}

// ServeFinished goes on showing a finished run, with its summary and any more closing words, until ctx is done.
func (s *Session) ServeFinished(ctx context.Context, summary *results.Summary, more ...string) {
	lead, _ := summary.Sentences()
	s.closing, s.violation = slices.Concat([]string{summary.Verdict().Text}, lead, summary.Warnings, more), newViolation(summary.Violation)
	for {
		select {
		case <-ctx.Done():
			return
		case request := <-s.requests:
			request(ctx)
		}
	}
}

// reportPath returns the file of a finished run's report.
func (s *Session) reportPath(context.Context) (string, error) {
	if s.closing == nil {
		return "", errors.New("there is no report until the run is over: wait for its end, or press End")
	}
	return filepath.Join(s.run.Dir(), results.ReportFile), nil
}

// callOnRunGoroutine has the run's goroutine call a function, and returns its result.
func callOnRunGoroutine[T any](ctx context.Context, s *Session, do func(context.Context) (T, error)) (result T, err error) {
	type answer struct {
		result T
		err    error
	}
	answers := make(chan answer, 1)
	select {
	case <-ctx.Done():
		return result, ctx.Err()
	case s.requests <- func(running context.Context) {
		result, err := do(running)
		answers <- answer{result, err}
	}:
	}
	select {
	case <-ctx.Done():
		return result, ctx.Err()
	case a := <-answers:
		return a.result, a.err
	}
}
