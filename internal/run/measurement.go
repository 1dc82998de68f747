// Package run carries out one scenario: in memory with [Measure], or into a folder with [Begin]
// and [Resume], where it writes the series as it goes and keeps checkpoints.
package run

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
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
	// recording says when the simulation is to report single interactions.
	recording Recording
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
}

func newMeasurement(plan *scenario.Plan) *measurement {
	m := &measurement{plan: plan, meter: observe.Meter{Band: plan.Band, Variables: plan.Model.Variables, Expect: plan.Expect}}
	if plan.Model.Constants != nil {
		m.meter.K = plan.Model.Constants.K
	}
	plan.Config.OnTick = m.meter.Tick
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
func (m *measurement) snapshot() error {
	sameTime := m.log.Snapshots > 0 && m.log.Last.Time == m.sim.Now()
	if sameTime && m.sim.Ending() == scheduler.Running {
		return nil
	}
	snapshot, err := m.sim.Snapshot()
	if err != nil || sameTime && snapshot.Repeats(m.log.Last) {
		return err
	}
	ticks := snapshot.Ticks - m.log.Last.Ticks
	m.meter.Snapshot(snapshot)
	m.log.Snapshots, m.log.Last = m.log.Snapshots+1, snapshot
	if snapshot.Parts != nil {
		m.log.Partition = &results.Partition{Time: snapshot.Time, Parts: snapshot.Parts}
	}
	if m.onSnapshot == nil {
		return nil
	}
	return m.onSnapshot(snapshot, ticks)
}

// advance goes on to time t, with a snapshot at each multiple of the plan's interval.
func (m *measurement) advance(ctx context.Context, t parallel.Time) error {
	t = min(t, m.plan.End)
	for stopped := error(nil); ; {
		now := m.sim.Now()
		if now%m.plan.Every == 0 {
			if err := m.snapshot(); err != nil {
				return err
			}
		}
		if stopped != nil || now >= t || m.sim.Ending() != scheduler.Running {
			return stopped
		}
		m.sim.SetRecording(m.recording.needed(now))
		stopped = m.sim.RunUntil(ctx, min(t, m.recording.nextEdge(now), (now-now%m.plan.Every).Add(m.plan.Every)))
		if stopped != nil && !errors.Is(stopped, ctx.Err()) {
			return stopped
		}
	}
}

func (m *measurement) done() bool {
	return m.sim.Now() >= m.plan.End || m.sim.Ending() != scheduler.Running
}

// Protocol says what is running, and how to read its outputs.
func (m *measurement) Protocol() results.Protocol {
	protocol, _ := spec.Parse(m.plan.Scenario.Text("protocol"))
	return results.Protocol{Name: protocol.Name, Estimates: m.plan.Band != nil, Note: m.plan.Model.Note}
}

// summary describes the run up to its last snapshot. A run that failed has no digest, since its
// states are not those of any one time.
func (m *measurement) summary(failure error) *results.Summary {
	last, model := m.log.Last, m.plan.Model
	sum := &results.Summary{
		Head: results.NewHead("run"), Seed: m.plan.Config.Seed, Time: last.Time, Interactions: last.Interactions, Agents: last.Agents,
		Complete: failure == nil && m.done(), Notes: m.plan.Notes,
		Protocol: m.Protocol(),
		Ticks:    last.Ticks, Turnover: last.Turnover, Messages: last.Messages, Partition: m.log.Partition,
		Events: append([]observe.Event{}, m.log.Events...), Report: m.meter.Report(),
	}
	if failure != nil {
		sum.Error = failure.Error()
	} else {
		sum.Digest = m.sim.Digest()
	}
	if !sum.Complete {
		sum.Expectations = nil
	}
	if last.Agents > 0 {
		sum.Outputs = &last.Outputs
	}
	for i, count := range last.Classes {
		sum.States = append(sum.States, results.StateCount{Name: model.Classes[i], Agents: count})
	}
	if until := m.plan.Config.Until; until != "" {
		sum.Stop = &results.Stop{Condition: string(until)}
		if m.sim.Ending() == scheduler.Stopped {
			sum.Stop.Reached, sum.Stop.Time, sum.Stop.Interactions = true, &last.Time, &last.Interactions
		}
	}
	sum.Warnings = slices.Concat(m.plan.Warnings, m.sim.Warnings(), m.ownWarnings(sum))
	if sum.Warnings == nil {
		sum.Warnings = []string{}
	}
	return sum
}

func (m *measurement) ownWarnings(sum *results.Summary) []string {
	var warnings []string
	if m.sim.Ending() == scheduler.Exhausted {
		warnings = append(warnings, fmt.Sprintf("the scheduler ran out of pairs at time %s, before the end at %v; a trace can be repeated with loop=true",
			results.Short(sum.Time.Float()), m.plan.End))
	}
	if sum.Clock == nil || len(sum.Clock.Stalls) == 0 {
		return warnings
	}
	stall := sum.Clock.Stalls[0]
	span := fmt.Sprintf("from time %v to %v", stall.From, stall.To)
	if stall.Ongoing {
		span = fmt.Sprintf("after time %v and has not started again", stall.From)
	}
	if more := len(sum.Clock.Stalls) - 1; more > 0 {
		span += fmt.Sprintf(", and %s later", results.Plural(more, "time"))
	}
	return append(warnings, fmt.Sprintf("the clock stalled %s, so the estimate could not fall. The likely cause: %s", span, m.likelyCause(stall, sum.Protocol.Name)))
}

// likelyCause goes through what is known to stop a clock, from the surest cause down.
func (m *measurement) likelyCause(stall observe.Stall, protocol string) string {
	uses := func(key, part string) bool {
		return slices.ContainsFunc(m.plan.Scenario.All(key), func(v scenario.Value) bool { return strings.Contains(v.Text, part) })
	}
	switch churn := stall.Turnover > 0; {
	case uses("adversary", "stuck:"):
		return "stuck agents keep showing the same time, and the others keep taking it up"
	case churn && (uses("adversary", "crash:") || uses("adversary", "rejoin=stale")):
		return "agents keep coming back with an old time, and the others keep taking it up"
	case uses("adversary", "corrupt:"):
		return "corrupted agents bring high times and maxima, which wind the clock back"
	case churn && strings.HasPrefix(protocol, "counting"):
		return fmt.Sprintf("agents kept joining (%s joins and leaves meanwhile). Each newcomer adopts the maximum, which winds the clock back for all; "+
			"--protocol steady is built for such churn", results.Count(stall.Turnover))
	case uses("fault", "delay:"):
		return "delayed messages carry old, higher times, which hold the countdown back"
	case !uses("scheduler", "uniform"):
		return "under this scheduler some agents meet so rarely that their high times hold the countdown back"
	case churn:
		return fmt.Sprintf("the churn is too fast for the protocol (%s joins and leaves meanwhile)", results.Count(stall.Turnover))
	case len(m.plan.Config.Faults) > 0:
		return "too few messages get through"
	}
	return "the constants do not suit this population"
}

// ErrStalled ends a measurement that expects no stall, as soon as there is one.
var ErrStalled = errors.New("the clock stalled")

// Measure carries out a plan without writing anything.
func Measure(ctx context.Context, plan *scenario.Plan) (*results.Summary, error) {
	m := newMeasurement(plan)
	var err error
	if m.sim, err = plan.Model.New(plan.Start, plan.Config); err != nil {
		return nil, err
	}
	defer m.sim.Close()
	m.onSnapshot = func(observe.Snapshot, uint64) error {
		if plan.Expect.NoStall && m.meter.Stalled() {
			return fmt.Errorf("%w from time %v", ErrStalled, m.meter.Stalls()[0].From)
		}
		return nil
	}
	err = m.advance(ctx, plan.End)
	if err == nil {
		err = m.snapshot()
	}
	if err != nil {
		return nil, err
	}
	return m.summary(nil), nil
}
