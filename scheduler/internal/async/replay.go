package async

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/history"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// replay is the driver whose announcements come from a history. It has no agents, and computes
// every transition from the ledger.
type replay struct {
	*ledger
	reader *history.Reader
	// chunk has the entries that are left of the one under way.
	chunk history.Chunk
	// A snapshot must not show what the run did after taking it, even at the same time. Those chunks wait in deferred.
	deferred []history.Chunk
	// churned has the entries for hosts that were lost or came back at the present time.
	churned []history.Entry
	// broken says why the history ends early, if it does.
	broken error
	// late has the last two-way exchanges that have timed out, the oldest first.
	late []*exchange
	// given has the state that an entry gives, and after the result of a transition.
	given, after state.Ref
}

func newReplay(l *ledger, r io.Reader, h *codec.Checkpoint) (*replay, error) {
	if h != nil {
		return nil, errors.New("a replay begins at time 0, and not at a checkpoint")
	}
	reader, err := history.NewReader(r)
	if err != nil {
		return nil, err
	}
	d := &replay{ledger: l, reader: reader, given: l.protocol.New(), after: l.protocol.New()}
	d.paused()
	return d, l.base.Failure()
}

func (d *replay) warnings() []string {
	if d.broken == nil {
		return nil
	}
	return []string{fmt.Sprintf("%v after time %v, so the replay ends there", d.broken, d.base.Now())}
}

func (d *replay) nextPause(_ context.Context, latest parallel.Time) parallel.Time {
	if d.base.Roster().Len() >= 2 {
		latest = min(latest, d.base.TimeOfTurn(stretchTurns))
	}
	return min(latest, d.chunk.Until)
}

// paused reads on at the end of a chunk, up to the next one in which time passes.
func (d *replay) paused() {
	if !d.base.Running() || d.base.Now() < d.chunk.Until {
		return
	}
	d.checkUsedUp()
	for d.base.Running() {
		chunk, err := d.reader.Next()
		switch {
		case errors.Is(err, history.ErrCutShort) || errors.Is(err, history.ErrDamaged):
			d.broken = err
			d.base.End(engine.HistoryEnded)
		case errors.Is(err, io.EOF):
			d.base.End(engine.HistoryEnded)
		case err != nil:
			d.base.Fail(fmt.Errorf("reading the history: %w", err))
		case chunk.Kind == history.Ran && chunk.Until > d.base.Now():
			d.chunk = chunk
			return
		case chunk.Until != d.base.Now():
			d.strayed()
		case chunk.Kind == history.Stopped:
			d.stop()
		case chunk.Kind == history.Churned:
			d.churned = append(d.churned, chunk.Entries...)
		case chunk.Kind == history.SettledBefore && len(d.deferred) == 0:
			d.applyWhole(chunk)
		default:
			d.deferred = append(d.deferred, chunk)
		}
	}
}

// stop ends a replay whose run stopped when its exchanges had ended.
func (d *replay) stop() {
	d.applyDeferred()
	if d.base.CheckStop() == nil && d.base.Running() {
		d.strayed()
	}
}

func (d *replay) applyDeferred() {
	for _, chunk := range d.deferred {
		d.applyWhole(chunk)
	}
	d.deferred = nil
}

func (d *replay) hasChurn() bool { return d.churned != nil }

func (d *replay) churn(pop engine.Population) {
	d.applyChurn(d.churned, pop)
	d.churned = nil
}

func (d *replay) settle(bool) { d.applyDeferred() }

// applyWhole applies a chunk in which no time passes.
func (d *replay) applyWhole(chunk history.Chunk) {
	d.now, d.point = d.base.Now(), chunk.Points
	for i := 0; i < len(chunk.Entries) && !d.base.Halted(); i++ {
		d.apply(&chunk.Entries[i])
	}
}

func (d *replay) checkUsedUp() {
	if len(d.chunk.Entries) > 0 || d.point != d.chunk.Points {
		d.strayed()
	}
}

// strayed fails a replay whose exchanges are not those of its history.
func (d *replay) strayed() {
	d.base.Fail(fmt.Errorf("the replay has strayed from its history by time %v: the scenario, or what its scheduler, adversaries or faults do, has changed", d.base.Now()))
}

func (d *replay) collect(func() bool) {
	if d.point > d.chunk.Points {
		d.strayed()
	}
	for len(d.chunk.Entries) > 0 && d.chunk.Entries[0].Point == d.point && !d.base.Halted() {
		d.apply(&d.chunk.Entries[0])
		d.chunk.Entries = d.chunk.Entries[1:]
	}
}

func (d *replay) apply(entry *history.Entry) {
	x, fits := d.exchanges.get(d.begun-entry.Subject), false
	switch {
	case entry.Kind == history.Jump:
		fits = d.applyJump(entry)
	case entry.Kind == history.HostLost:
		d.losses.add(entry, agentsKept)
		fits = true
	case entry.Source == history.Late:
		fits = d.applyLate(entry)
	case x == nil || int(entry.Side) >= len(x.sides) || x.isCopy() != (entry.Kind == history.Shown):
	case entry.Kind == history.Transition:
		fits = d.applyTransition(x, entry)
	case x.over:
	case entry.Kind == history.End:
		d.applyEnd(x, entry)
		fits = true
	default:
		var shown state.Ref
		if shown, fits = d.named(entry, &x.sides[0]); fits {
			d.shown(x, shown)
		}
	}
	if !fits {
		d.strayed()
	}
}

func (d *replay) applyJump(entry *history.Entry) bool {
	slot, present := d.base.Roster().Slot(agent.ID(entry.Subject))
	if !present || !d.protocol.Fits(entry.Values) {
		return false
	}
	d.protocol.SetValues(d.given, entry.Values)
	d.jump(slot, d.given)
	return true
}

// maxLate is for how many later timeouts a history of version 1 may still name an exchange that has timed out.
const maxLate = 1024

func (d *replay) applyEnd(x *exchange, entry *history.Entry) {
	d.end(x, entry.Outcome, entry.Stale, entry.HalfDone)
	if entry.Outcome == machine.TimedOut && len(x.sides) == 2 {
		if d.late = append(d.late, x); len(d.late) <= maxLate {
			return
		}
		x, d.late = d.late[0], d.late[1:]
	}
	d.forget(x)
}

func (d *replay) applyTransition(x *exchange, entry *history.Entry) bool {
	own := &x.sides[entry.Side]
	slot, present := d.slot(own.step.TargetID, own.step.Target)
	seen, known := d.named(entry, own)
	if !present || !known || entry.Ends && x.over {
		return false
	}
	if x.over {
		d.counts.HalfDone++
	}
	if d.compute(x, &own.step, slot, seen, entry.Check) && entry.Ends {
		d.end(x, machine.Completed, entry.Stale, false)
		d.forget(x)
	}
	return true
}

func (d *replay) applyLate(entry *history.Entry) bool {
	slot, present := d.base.Roster().Slot(agent.ID(entry.Subject))
	if !present || !d.protocol.Fits(entry.Values) || d.protocol.Respond == nil {
		return false
	}
	d.protocol.SetValues(d.given, entry.Values)
	d.compute(nil, d.lateStep(agent.ID(entry.Subject), agent.ID(entry.Other), entry.Coins), slot, d.given, entry.Check)
	return true
}

// compute takes a step again, and reports whether that went as in the run. If not, the replay has failed.
func (d *replay) compute(x *exchange, s *step.Step, slot int32, seen state.Ref, check uint32) bool {
	ticked, err := d.base.Compute(d.after, s, d.stateIn(slot), seen)
	if err == nil && d.check(s, d.after, ticked) != check {
		err = d.disagreement(s, d.stateIn(slot), seen, d.after)
	}
	if err != nil {
		d.base.Fail(err)
		return false
	}
	d.transition(x, s, slot, seen, d.after, ticked)
	return true
}

// named returns the state of the other agent that an entry names.
func (d *replay) named(entry *history.Entry, own *side) (s state.Ref, known bool) {
	switch entry.Source {
	case history.Latest:
		if slot, present := d.slot(own.step.PeerID, own.step.Peer); present {
			return d.stateIn(slot), true
		}
	case history.Introduced:
		return own.other, true
	case history.Given:
		if d.protocol.Fits(entry.Values) {
			d.protocol.SetValues(d.given, entry.Values)
			return d.given, true
		}
	}
	return s, false
}

func (d *replay) disagreement(s *step.Step, before, seen, after state.Ref) error {
	role := "initiator"
	if s.Kind == step.Respond {
		role = "responder"
	}
	return fmt.Errorf("the replay disagrees with its history at time %v, in interaction %d: as the %s, agent %d in the state %s saw agent %d in %s and went to %s, "+
		"which is not what happened in the run; the protocol or the scenario has changed since",
		d.now, s.Turn, role, s.TargetID, d.protocol.Text(before), s.PeerID, d.protocol.Text(seen), d.protocol.Text(after))
}
