// Package run carries out one scenario: in memory with [Measure], or into a folder with [Begin]
// and [Resume], where it writes the series as it goes and keeps checkpoints.
package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/stall"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

// maxEvents bounds the events that a summary lists.
const maxEvents = 1000

// A measurement is a simulation together with the meter that observes it. It writes no files.
type measurement struct {
	plan  *scenario.Plan
	sim   *scheduler.Simulation
	meter observe.Meter
	log   runLog
	// onRecord and onChange, if set, are called at least at the times that recording covers.
	recording Recording
	onRecord  func(scheduler.Record)
	onChange  func(scheduler.Change)
	// onSnapshot, if set, gets every snapshot, and the ticks since the one before.
	onSnapshot func(s observe.Snapshot, ticks uint64) error
}

// A runLog is what a measurement remembers besides the simulation and the meter. Checkpoints
// store it with gob, so its fields must not be renamed.
type runLog struct {
	Snapshots int64
	Last      observe.Snapshot
	Events    []observe.Event
	Partition *results.Partition
	Stall     stall.Watch
	// JudgedFrom has, for each condition that was to hold always, the time from which it has been judged.
	JudgedFrom map[string]parallel.Time
	Recorded   stepLog
	// Rounded names the output and the variables that were too large to be exact in some snapshot.
	Rounded []string
}

func newMeasurement(plan *scenario.Plan) *measurement {
	m := &measurement{plan: plan, meter: observe.Meter{Band: plan.Band, Variables: plan.Model.Variables, Expect: plan.Expect}}
	m.log.JudgedFrom = m.judgedFrom(0)
	if plan.Model.Constants != nil {
		m.meter.K = plan.Model.Constants.K
	}
	plan.Config.OnTick = m.meter.Tick
	plan.Config.OnRecord = func(r scheduler.Record) {
		m.log.Stall.Record(r, plan.Model.Clock)
		if m.onRecord != nil {
			m.onRecord(r)
		}
	}
	plan.Config.OnChange = func(c scheduler.Change) {
		m.log.Stall.Change(c)
		if m.onChange != nil {
			m.onChange(c)
		}
	}
	plan.Config.OnEvent = func(e observe.Event) {
		m.meter.Event(e)
		if len(m.log.Events) < maxEvents {
			m.log.Events = append(m.log.Events, e)
		}
	}
	return m
}

// snapshot takes a snapshot, unless the last one still shows the population. Two have the same
// time only if the events of that time ended the run.
func (m *measurement) snapshot() (err error) {
	defer func() { // the search for the cause of a stall asks the protocol too
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the protocol panicked at time %v: %v", m.sim.Now(), cause)
		}
	}()
	sameTime := m.log.Snapshots > 0 && m.log.Last.Time == m.sim.Now()
	if sameTime && !m.endedByItself() {
		return nil
	}
	snapshot, err := m.sim.Snapshot()
	if err != nil || sameTime && snapshot.Repeats(m.log.Last) {
		return err
	}
	ticks := snapshot.Ticks - m.log.Last.Ticks
	m.meter.Snapshot(snapshot)
	m.noteRounding(snapshot)
	if m.plan.Model.IsClock && m.plan.Config.Engine != scheduler.Counts {
		m.log.Stall.Snapshot(&m.meter, m.plan.Model.Clock, m.sim)
	}
	m.log.Snapshots, m.log.Last = m.log.Snapshots+1, snapshot
	if snapshot.Parts != nil {
		m.log.Partition = &results.Partition{Time: snapshot.Time, Parts: snapshot.Parts}
	}
	if m.onSnapshot == nil {
		return nil
	}
	return m.onSnapshot(snapshot, ticks)
}

// exactBits is how many bits of a whole number an output or a histogram keeps.
const exactBits = 53

func (m *measurement) noteRounding(s observe.Snapshot) {
	note := func(what string) {
		if !slices.Contains(m.log.Rounded, what) {
			m.log.Rounded = append(m.log.Rounded, what)
		}
	}
	if max(-s.Min, s.Max) >= 1<<exactBits {
		note("the outputs")
	}
	for i, name := range m.plan.Model.Variables {
		if s.Bits[i] <= exactBits || !slices.Contains(m.plan.Histograms, name) {
			continue
		}
		if bins, _ := m.sim.Histogram(name); len(bins) > 0 && max(-bins[0].Value, bins[len(bins)-1].Value) >= 1<<exactBits {
			note("the histogram of " + name)
		}
	}
}

// lastSnapshot takes the snapshot that a run ends on, with no exchange open. If the run is
// complete, it judges what must hold finally.
func (m *measurement) lastSnapshot() error {
	err := m.sim.Settle()
	if err == nil && m.done() {
		err = m.sim.JudgeFinally()
	}
	if err != nil {
		return err
	}
	return m.snapshot()
}

// advance goes on to time t, with a snapshot at each multiple of the plan's interval.
func (m *measurement) advance(ctx context.Context, t parallel.Time) error {
	t = min(t, m.plan.End)
	for stopped := error(nil); ; {
		now := m.sim.Now()
		if now%m.plan.Every == 0 {
			take := m.snapshot
			if now >= m.plan.End && !m.isReplay() { // a history says itself when its run settled
				take = m.lastSnapshot
			}
			if err := take(); err != nil {
				return err
			}
		}
		if stopped != nil || now >= t || m.sim.Ending() != scheduler.Running {
			return stopped
		}
		m.sim.SetRecording(m.recording.needed(now) || m.log.Stall.Looking())
		stopped = m.sim.RunUntil(ctx, min(t, m.recording.nextEdge(now), (now-now%m.plan.Every).Add(m.plan.Every)))
		if stopped != nil && !errors.Is(stopped, ctx.Err()) {
			return stopped
		}
	}
}

func (m *measurement) done() bool { return m.sim.Now() >= m.plan.End || m.endedByItself() }

// endedByItself reports whether the run has met its stop condition, broken a condition or used up its pairs.
func (m *measurement) endedByItself() bool {
	return m.sim.Ending() != scheduler.Running && m.sim.Ending() != scheduler.HistoryEnded
}

// Protocol says what is running, and how to read its outputs.
func (m *measurement) Protocol() results.Protocol {
	p := results.ProtocolOf(m.plan.Scenario.Text("protocol"))
	p.Estimates, p.Note = m.plan.Band != nil, m.plan.Model.Note
	p.Rates = m.plan.Model.HasRates() && m.plan.Config.Async.Delivery == nil
	return p
}

// summary describes the run up to its last snapshot. A run that failed has no digest, since its
// states are not those of any one time.
func (m *measurement) summary(failure error) *results.Summary {
	last, model := m.log.Last, m.plan.Model
	sum := &results.Summary{
		Head: results.NewHead("run"), Seed: m.plan.Config.Seed, Time: last.Time, Interactions: last.Interactions, Agents: last.Agents,
		Complete: failure == nil && m.done(), Notes: m.plan.Notes,
		Protocol: m.Protocol(),
		Ticks:    last.Ticks, Turnover: last.Turnover, Messages: last.Messages, Exchanges: m.sim.Exchanges(), Partition: m.log.Partition,
		Virtual: m.plan.Config.Async.Virtual, Conditions: conditionsOf(m.plan), Violation: DescribeViolation(m.plan, m.sim.Violation()),
		Events: append([]observe.Event{}, m.log.Events...), Report: m.meter.Report(),
	}
	if failure != nil {
		sum.Error = failure.Error()
	} else {
		sum.Digest = m.sim.Digest()
	}
	if !sum.Complete || m.sim.Ending() == scheduler.Violated { // they are about the whole run
		sum.Expectations = nil
	}
	if model.IsClock && m.plan.Config.Engine == scheduler.Counts {
		sum.Clock, sum.NotMeasured = nil, []string{"the clock's bursts and stalls"}
	}
	if last.Agents > 0 {
		sum.Outputs = &last.Outputs
	}
	for i, count := range last.Classes {
		sum.States = append(sum.States, results.StateCount{Name: model.Classes[i], Agents: count})
	}
	if until := m.plan.Config.Until; until != "" {
		sum.Stop = &results.Stop{Condition: string(until)}
		if m.sim.Ending() == scheduler.Stopped && failure == nil {
			sum.Stop.Reached, sum.Stop.Time, sum.Stop.Interactions = true, &last.Time, &last.Interactions
		}
	}
	if s := m.plan.Schedule(); s != nil {
		sum.Schedule = &results.Schedule{Steps: len(s.Steps), Skipped: s.Skipped(), Remaining: s.Remaining(), Finished: m.sim.Ending() == scheduler.Exhausted}
	}
	if m.meter.Stalled() {
		sum.StallCause = m.log.Stall.Explain(m.plan.Scenario, sum.Clock.Stalls[0])
	}
	sum.Warnings = slices.Concat(m.plan.Warnings, m.sim.Warnings(), m.ownWarnings(sum))
	if sum.Warnings == nil {
		sum.Warnings = []string{}
	}
	return sum
}

func (m *measurement) ownWarnings(sum *results.Summary) []string {
	var warnings []string
	switch s := sum.Schedule; {
	case s != nil && sum.Complete && !m.endedByItself():
		warnings = append(warnings, fmt.Sprintf("the run ended at time %v, before the schedule did, with %s to go: leave out --time, or raise it",
			m.plan.End, results.Plural(s.Remaining, "step")))
	case s == nil && m.sim.Ending() == scheduler.Exhausted && m.plan.Config.Async.Delivery != nil:
		warnings = append(warnings, fmt.Sprintf("the pairs or the steps of the delivery scheduler ran out at time %s, before the end at %v",
			results.Short(sum.Time.Float()), m.plan.End))
	case s == nil && m.sim.Ending() == scheduler.Exhausted:
		warnings = append(warnings, fmt.Sprintf("the scheduler ran out of pairs at time %s, before the end at %v; a trace can be repeated with loop=true",
			results.Short(sum.Time.Float()), m.plan.End))
	}
	if m.endedByItself() && m.sim.Ending() != scheduler.Violated {
		warnings = append(warnings, m.plan.Scenario.Unreached(parallel.Window{At: sum.Time + 1, Until: m.plan.End})...)
	}
	if sum.Stop != nil && sum.Stop.Reached && sum.Time == 0 {
		warnings = append(warnings, fmt.Sprintf("the condition %q holds at time 0, so nothing was run; choose another --start or --until", sum.Stop.Condition))
	}
	for _, c := range m.plan.Config.Always {
		if from := m.log.JudgedFrom[c.Name]; from > 0 {
			warnings = append(warnings, fmt.Sprintf("the condition always %s was added at time %v, and has not been judged before that", c.Name, from))
		}
	}
	if m.log.Rounded != nil {
		warnings = append(warnings, results.RoundingWarning(m.log.Rounded...))
	}
	if sum.Ticks > 0 && !m.plan.Model.IsClock {
		warnings = append(warnings, fmt.Sprintf("the protocol made %s, but its bursts and stalls were not measured, since it does not say how long a round is: "+
			"add def round_length(s) to a script, or implement agent.Clock in Go", results.Plural(sum.Ticks, "tick")))
	}
	if o := sum.Overlay; o != nil && o.Split != nil {
		warnings = append(warnings, results.SplitWarning(o.Split))
	}
	if sum.StallCause != nil {
		warnings = append(warnings, sum.StallCause.Warning(sum.Clock.Stalls))
	}
	return warnings
}

// ErrStalled ends a measurement that expects no stall, as soon as there is one. One that
// keeps a history first goes on to its end, so that its replay has a verdict.
var ErrStalled = errors.New("the clock stalled")

// Measure carries out a plan without writing anything.
func Measure(ctx context.Context, plan *scenario.Plan) (*results.Summary, error) {
	m := newMeasurement(plan)
	if plan.Config.Async.History == nil {
		m.onSnapshot = func(observe.Snapshot, uint64) error { return m.unexpectedStall() }
	}
	summary, err := m.complete(ctx)
	if err := cmp.Or(err, m.unexpectedStall()); err != nil {
		return nil, err
	}
	return summary, nil
}

// Observe is Measure for a caller that wants every snapshot, the verdict on a stall, and a violation as Go has it.
func Observe(ctx context.Context, plan *scenario.Plan, visit func(observe.Snapshot)) (*results.Summary, *observe.Violation, error) {
	m := newMeasurement(plan)
	m.onSnapshot = func(s observe.Snapshot, _ uint64) error {
		visit(s)
		return nil
	}
	summary, err := m.complete(ctx)
	if err != nil {
		return nil, nil, err
	}
	return summary, m.sim.Violation(), nil
}

func (m *measurement) complete(ctx context.Context) (_ *results.Summary, err error) {
	if m.sim, err = m.plan.Model.New(m.plan.Start, m.plan.Config); err != nil {
		return nil, err
	}
	defer m.sim.Close()
	if err := m.advance(ctx, m.plan.End); err != nil {
		return nil, err
	}
	if err := m.lastSnapshot(); err != nil {
		return nil, err
	}
	return m.summary(nil), nil
}

func (m *measurement) unexpectedStall() error {
	if m.plan.Expect.NoStall && m.meter.Stalled() {
		return fmt.Errorf("%w from time %v", ErrStalled, m.meter.Stalls()[0].From)
	}
	return nil
}
