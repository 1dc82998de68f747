package async

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/history"
	"github.com/popemu/popemu/scheduler/internal/hosts"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/peers"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/internal/virtual"
	"github.com/popemu/popemu/scheduler/internal/wire"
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
	Introduce(asker, peer int32, h *machine.Header)
	Order(slot int32, h machine.Header, s state.Ref)
	Receive(wait bool) []machine.Announcement
	Close()
}

// live is the driver whose announcements come from agents.
type live struct {
	*ledger
	agents   cluster
	spread   *spread // the same, or nil if the agents are in this process
	twoWay   machine.Mode
	stretch  int
	pacer    *pacer // nil at full speed
	latency  latencies
	inFlight int
	// clock is the same as agents, or nil on the wall clock.
	clock *virtualClock
	// wire is nil on the wall clock without a network. clockBefore is the wall-clock time of the run before began.
	wire        *wire.Wire
	hasNetwork  bool
	faults      *transit.Faults
	began       time.Time
	clockBefore time.Duration
	// handshakes begins each agent's list of its open atomic exchanges, by slot.
	handshakes []link
	// draining says that the scheduler waits for all exchanges to end.
	draining bool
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
	unsent *exchange
	header machine.Header // kept to reuse its memory
}

func newLive(l *ledger, setup turns.Setup, options Options, h *codec.Checkpoint) (*live, error) {
	d := &live{ledger: l, twoWay: machine.Handshake, inFlight: options.InFlight, stretch: min(stretchTurns, 16*options.InFlight), faults: setup.Faults, flushed: l.base.Now(), flushedAt: time.Now()}
	if options.NoHandshake {
		d.twoWay = machine.Racing
	}
	if options.Unit > 0 && !options.Virtual {
		d.pacer = &pacer{unit: options.Unit}
	}
	if h != nil && options.History != nil && (h.Async == nil || !h.Async.HasHistory) {
		return nil, fmt.Errorf("%w: the run has kept none up to its checkpoint; go on with history=false", history.ErrUnusable)
	}
	if options.History != nil {
		d.history = history.NewWriter(options.History, h != nil)
	}
	saved := &codec.Async{}
	if h != nil && h.Async != nil {
		saved = h.Async
	}
	d.latency = loadLatencies(saved)
	if err := d.openWire(setup, options, saved); err != nil {
		return nil, err
	}
	if err := d.openCluster(setup, options); err != nil {
		return nil, err
	}
	if d.clock != nil && saved.World != nil {
		return d, d.loadWorld(saved.World)
	}
	d.versions = make([]uint64, 0, l.states.Len())
	for slot := range l.states.Len() {
		id := l.base.Roster().ID(int32(slot))
		d.join(id, l.states.At(slot))
		if d.pauses[id] > 0 {
			d.agents.Order(int32(slot), machine.Header{Kind: machine.Pause}, state.Ref{})
		}
	}
	if d.spread != nil {
		d.spread.Sync()
	}
	return d, nil
}

func (d *live) openCluster(setup turns.Setup, options Options) (err error) {
	shared := peers.Options{Coins: turns.Coins(setup.Seed), InFlight: options.InFlight, Inbox: options.Inbox, Timeout: options.Timeout, Wire: d.wire}
	if options.Virtual {
		d.clock = &virtualClock{unit: options.Unit}
		rules := machine.Rules{Protocol: d.protocol, Coins: shared.Coins}
		d.clock.World = virtual.New(rules, options.Inbox, options.Timeout, d.wire, d.base.Roster(), d.clock.at(d.base.Now()))
		d.agents, d.clock.Soon, d.needsNoOthers = d.clock, d.prefetchFor, true
		return nil
	}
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

func (d *live) save(saved *codec.Async) (err error) {
	d.latency.save(saved)
	saved.HasHistory = d.history != nil
	if d.wire != nil {
		saved.Clock = d.elapsed()
		saved.Wire, err = d.wire.Save()
	}
	if d.clock != nil && err == nil {
		saved.World, err = d.saveWorld()
	}
	return err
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
	d.versions, d.handshakes = append(d.versions, version), append(d.handshakes, link{})
	d.agents.Join(id, s, version)
}

func (d *live) leave(slot int) {
	last := len(d.versions) - 1
	d.versions[slot], d.handshakes[slot] = d.versions[last], d.handshakes[last]
	d.versions, d.handshakes = d.versions[:last], d.handshakes[:last]
	d.agents.Leave(slot)
}

func (d *live) overwrite(slot int, s state.Ref) {
	d.versions[slot] = d.newVersion()
	d.agents.Order(int32(slot), machine.Header{Kind: machine.Overwrite, Version: d.versions[slot]}, s)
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
	first, h := &x.sides[0].step, &d.header
	*h = machine.Header{Exchange: x.number, Coins: first.CoinsNumber(), Responds: first.Kind == step.Respond}
	if d.isAtomic(x) {
		d.link(x)
	}
	switch {
	case d.spread != nil && !d.place(x):
		x.unsent, d.unsent = true, x
	case x.isCopy():
		h.Kind = machine.Show
		d.agents.Order(first.Peer, *h, state.Ref{})
	case x.delayed():
		for i := range x.sides {
			s := &x.sides[i]
			h.Kind, h.Side, h.Responds = machine.Deliver, machine.Side(i), s.step.Kind == step.Respond
			d.agents.Order(s.step.Target, *h, s.other)
		}
	default:
		h.Mode = d.modeOf(len(x.sides))
		d.agents.Introduce(first.Target, first.Peer, h)
	}
}

func (d *live) collect(done func() bool) {
	if d.unsent != nil {
		d.abandon(d.unsent)
		d.unsent = nil
	}
	// With room for more exchanges the scheduler never waits, so it might keep the agents from running.
	if d.unheard++; d.unheard >= d.states.Len() && d.clock == nil {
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
	if wait && d.clock != nil {
		d.clock.lag = max(d.clock.lag, d.clock.Now()-d.clock.at(d.now)+d.clock.lag)
	}
	if d.wire != nil && d.wire.Recording {
		d.reportMessages()
	}
	if d.spread != nil {
		d.base.Fail(d.spread.Failure())
	}
	if len(all) > 0 {
		d.unheard = 0
		d.takeIn(all)
	}
	if d.spread != nil && d.spread.TakeLoss() {
		d.takeLoss()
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
	if d.clock != nil { // that would make the run depend on when it is saved
		return
	}
	if d.history != nil {
		d.flush()
	}
	settles := d.open > 0 && d.base.Running()
	if settles {
		d.now = d.base.Now()
		d.point++
		d.drain()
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
	if d.wire != nil {
		d.describeTraffic(e)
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
