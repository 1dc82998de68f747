package async

import (
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/history"
	"github.com/popemu/popemu/scheduler/internal/hosts"
	"github.com/popemu/popemu/scheduler/internal/peers"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/observe"
)

// A chunk of the history is written when it has so many bytes, or is so old.
const (
	chunkBytes = 64 << 10
	chunkAge   = 100 * time.Millisecond
)

// stretchTurns is the most turns between two pauses, at which a run notices that it is to stop.
const stretchTurns = 1024

// A cluster holds agents that ask each other. peers.Pool documents its methods.
type cluster interface {
	Join(id agent.ID, s state.Ref, version uint64)
	Leave(slot int)
	Expect(pair agent.Pair)
	Introduce(asker, peer int32, m *peers.Message)
	Order(slot int32, m peers.Message)
	Receive(wait bool) []peers.Announcement
	Close()
}

// live is the driver whose announcements come from agents.
type live struct {
	*ledger
	agents  cluster
	spread  *spread // the same, or nil if the agents are in this process
	twoWay  peers.Mode
	stretch int
	pacer   *pacer // nil at full speed
	latency latencies
	// expected is how many of the coming pairs have been prefetched.
	expected int
	// unheard counts the points since the last announcement.
	unheard int

	// versions has each agent's last announced version, by slot: see [live.newVersion].
	versions []uint64
	epochs   uint64

	history *history.Writer // nil if none is kept
	// flushed is the parallel time, and flushedAt the wall-clock time, of the last chunk.
	flushed   parallel.Time
	flushedAt time.Time

	// unsent is the exchange just begun, if it needs a host that is lost.
	unsent  *exchange
	message peers.Message // kept to reuse its memory
}

func newLive(l *ledger, setup turns.Setup, options Options, h *codec.Checkpoint) (*live, error) {
	d := &live{ledger: l, twoWay: peers.Handshake, stretch: min(stretchTurns, 16*options.InFlight), flushed: l.base.Now(), flushedAt: time.Now()}
	if options.NoHandshake {
		d.twoWay = peers.Racing
	}
	if options.Unit > 0 {
		d.pacer = &pacer{unit: options.Unit}
	}
	if h != nil && options.History != nil && (h.Async == nil || !h.Async.HasHistory) {
		return nil, fmt.Errorf("%w: the run has kept none up to its checkpoint; go on with history=false", history.ErrUnusable)
	}
	if options.History != nil {
		d.history = history.NewWriter(options.History, h != nil)
	}
	if h != nil && h.Async != nil {
		d.latency = h.Async.Latencies
	}
	if err := d.openCluster(setup, options); err != nil {
		return nil, err
	}
	for slot := range l.states.Len() {
		d.join(l.base.Roster().ID(int32(slot)), l.states.At(slot))
	}
	if d.spread != nil {
		d.spread.Sync()
	}
	return d, nil
}

func (d *live) openCluster(setup turns.Setup, options Options) (err error) {
	shared := peers.Options{Coins: turns.Coins(setup.Seed), InFlight: options.InFlight, Inbox: options.Inbox, Timeout: options.Timeout}
	if options.Hosts.Link == nil {
		processor.AdviseHugePagesForGoroutines(d.states.Len())
		d.agents = peers.NewPool(setup.Protocol, shared)
		return nil
	}
	if !d.protocol.VariablesCover(d.states) {
		return hosts.ErrPartialState
	}
	d.spread, err = newSpread(setup.Protocol, shared, options.Hosts)
	d.agents = d.spread
	return err
}

func (d *live) save(saved *codec.Async) {
	saved.Latencies, saved.HasHistory = d.latency, d.history != nil
}

// newVersion begins an epoch of an agent. The upper half of a version is the epoch, which changes
// when the agent joins or is overwritten, and the lower half counts its transitions since. What
// an agent announces of an earlier epoch has been overtaken.
func (d *live) newVersion() uint64 {
	d.epochs++
	return d.epochs << 32
}

func sameEpoch(a, b uint64) bool { return a>>32 == b>>32 }

func (d *live) join(id agent.ID, s state.Ref) {
	version := d.newVersion()
	d.versions = append(d.versions, version)
	d.agents.Join(id, s, version)
}

func (d *live) leave(slot int) {
	last := len(d.versions) - 1
	d.versions[slot] = d.versions[last]
	d.versions = d.versions[:last]
	d.agents.Leave(slot)
}

func (d *live) overwrite(slot int, s state.Ref) {
	d.versions[slot] = d.newVersion()
	d.agents.Order(int32(slot), peers.Message{Kind: peers.Overwrite, State: s, Version: d.versions[slot]})
}

// expect prefetches the agents of the next few pairs. Each call has the list of the one before, but for
// its first pair, or a new list if that one is used up.
func (d *live) expect(pairs []agent.Pair) {
	const lookAhead = 8
	ahead := min(len(pairs), lookAhead)
	for _, pair := range pairs[min(d.expected, ahead):ahead] {
		d.agents.Expect(pair)
	}
	d.expected = ahead - 1
}

func (d *live) begin(x *exchange) {
	first, m := &x.sides[0].step, &d.message
	*m = peers.Message{Exchange: x.number, Coins: first.CoinsNumber(), Responds: first.Kind == step.Respond}
	switch {
	case d.spread != nil && !d.place(x):
		x.unsent, d.unsent = true, x
	case x.isCopy():
		m.Kind = peers.Show
		d.agents.Order(first.Peer, *m)
	case x.delayed():
		for i := range x.sides {
			s := &x.sides[i]
			m.Kind, m.Side, m.Responds, m.State = peers.Deliver, peers.Side(i), s.step.Kind == step.Respond, s.other
			d.agents.Order(s.step.Target, *m)
		}
	default:
		if len(x.sides) == 2 {
			m.Mode = d.twoWay
		}
		d.agents.Introduce(first.Target, first.Peer, m)
	}
}

func (d *live) collect(done func() bool) {
	if d.unsent != nil {
		d.abandon(d.unsent)
		d.unsent = nil
	}
	// With room for more exchanges the scheduler never waits, so it might keep the agents from running.
	if d.unheard++; d.unheard >= d.states.Len() {
		d.unheard = 0
		runtime.Gosched()
	}
	d.receive(false)
	for !done() && !d.base.Halted() {
		d.receive(true)
	}
}

func (d *live) receive(wait bool) {
	all := d.agents.Receive(wait)
	if d.spread != nil {
		d.base.Fail(d.spread.Failure())
	}
	if len(all) > 0 {
		d.unheard = 0
		d.takeIn(all)
	}
	if d.spread != nil && d.spread.TakeLoss() {
		for _, number := range slices.Sorted(maps.Keys(d.exchanges)) {
			d.abandon(d.exchanges[number])
		}
	}
}

func (d *live) nextPause(ctx context.Context, latest parallel.Time) parallel.Time {
	now, soonest := d.base.Now(), latest
	if n := d.base.Roster().Len(); n >= 2 {
		soonest = min(latest, d.base.NextTurn())
		latest = min(latest, d.base.TimeOfTurn(d.stretch))
	}
	if d.pacer != nil {
		return d.pacer.wait(ctx, now, soonest, latest)
	}
	return latest
}

func (d *live) paused() {
	if d.spread != nil {
		d.spread.Flush()
	}
	if d.pacer != nil {
		d.pacer.reached(d.base.Now())
	}
	if d.history != nil && (!d.base.Running() || d.history.Pending() >= chunkBytes || time.Since(d.flushedAt) >= chunkAge) {
		d.flush()
	}
}

// flush completes the history up to the present.
func (d *live) flush() {
	until := d.base.Now()
	if !d.base.Running() {
		until = parallel.Never
	}
	if until != d.flushed || d.history.Pending() > 0 {
		d.write(history.Ran, until)
	}
}

func (d *live) write(kind history.ChunkKind, until parallel.Time) {
	d.base.Fail(d.history.Flush(kind, until, d.point))
	d.flushed, d.flushedAt = until, time.Now()
}

func (d *live) settle(afterSnapshot bool) {
	if d.history != nil {
		d.flush()
	}
	settles := d.open > 0 && d.base.Running()
	if settles {
		d.now = d.base.Now()
		d.point++
		d.collect(d.noneOpen)
	}
	d.noteLosses()
	if d.history != nil && (d.history.Pending() > 0 || !d.history.Started()) {
		kind := history.SettledBefore
		if afterSnapshot {
			kind = history.SettledAfter
		}
		d.write(kind, d.base.Now())
	}
	// After the snapshot of this time, it is the next turn that judges the stop condition.
	if settles && !afterSnapshot && d.base.CheckStop() == nil && d.base.Status().Ending == engine.Stopped && d.history != nil {
		d.write(history.Stopped, d.base.Now())
	}
}

// complete adds what only a live run knows.
func (d *live) complete(e *observe.Exchanges) {
	e.Latency = d.latency.percentiles()
	if d.spread != nil {
		e.Hosts, e.Malformed = d.spread.describe(), d.spread.Dropped()
	}
	if d.pacer != nil {
		e.UnitSeconds = d.pacer.unitReached().Seconds()
	}
}

func (d *live) warnings() (all []string) {
	if d.pacer != nil {
		all = d.pacer.warnings()
	}
	if d.spread != nil {
		all = append(all, d.spread.warnings()...)
	}
	return all
}
