package async

import (
	"bytes"
	"encoding/gob"
	"errors"
	"math/bits"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/processor"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/virtual"
	"github.com/popemu/popemu/scheduler/internal/wire"
)

// A virtualClock ties parallel time to the clock of a virtual.World.
type virtualClock struct {
	*virtual.World
	unit time.Duration
	// lag is for how long parallel time has stood still, while the scheduler waited for exchanges to end.
	lag time.Duration
}

// maxClock leaves room for the delays that are added to a time.
const maxClock = 200 * 365 * 24 * time.Hour

var errClock = errors.New("the virtual clock has run for 200 years, which is all that it can count: give a shorter unit")

// scale returns x·by/per, or maxClock if that is more.
func scale(x, by, per int64) int64 {
	high, low := bits.Mul64(uint64(x), uint64(by))
	if high >= uint64(per) {
		return int64(maxClock)
	}
	scaled, _ := bits.Div64(high, low, uint64(per))
	return int64(min(scaled, uint64(maxClock)))
}

// at returns the clock's time at a parallel time.
func (c *virtualClock) at(t parallel.Time) time.Duration {
	return c.lag + time.Duration(scale(int64(t), int64(c.unit), int64(parallel.Unit)))
}

// parallelTime undoes at, for the present.
func (c *virtualClock) parallelTime() parallel.Time {
	return parallel.Time(scale(int64(c.Now()-c.lag), int64(parallel.Unit), int64(c.unit)))
}

// elapse lets all happen that is due by a parallel time. It returns the time that it has come to, which is
// earlier only if the run has halted.
func (d *live) elapse(t parallel.Time) parallel.Time {
	c := d.clock
	until := c.at(t)
	if until >= maxClock {
		d.base.Fail(errClock)
	}
	d.receive(false) // what an adversary's orders have brought
	for !d.base.Halted() && c.Step(until) {
		if c.HasAnnouncements() || d.wire.Recording {
			d.now = min(max(d.now, c.parallelTime()), t)
			d.receive(false)
		}
	}
	if !d.base.Halted() {
		d.now = max(d.now, t)
	}
	return d.now
}

// prefetchFor starts to load what the ledger needs when a letter arrives.
func (d *live) prefetchFor(l *wire.Letter) {
	if l.Kind == machine.Request && l.Mode == machine.OneSided || d.exchanges.count == 0 {
		return
	}
	if x := *d.exchanges.place(l.Exchange); x != nil {
		processor.Prefetch(processor.Address(x), int(processor.Size[exchange]()/processor.Line)+1)
	}
	for _, id := range [...]agent.ID{l.From, l.To} {
		if slot := int(id); slot < len(d.versions) { // it is a hint, which churn makes wrong for some
			processor.Prefetch(processor.Address(&d.versions[slot]), 1)
			processor.Prefetch(d.states.At(slot).Address(), 1)
		}
	}
}

// savedWorld is what a run on the virtual clock has in a checkpoint beyond a settled one. Ending its exchanges
// would change the run. gob goes by field name.
type savedWorld struct {
	World     *virtual.Saved
	Lag       time.Duration
	Epochs    uint64
	Versions  []uint64
	Exchanges []savedExchange
}

type savedExchange struct {
	Number         uint64
	Steps          []step.Step
	Others, After  [2]state.Saved
	Uncounted      []state.Saved
	Taken          int
	Ended, Changed [2]bool
	Outcome        machine.Outcome
	Stale, Hurried bool
	// Promise is the state that the peer has promised, if it has.
	Promise, PromiseSeen               state.Saved
	PromiseVersion, PromiseSeenVersion uint64
	PromiseTicks                       bool
}

func (d *live) saveWorld() ([]byte, error) {
	p := d.protocol
	saved := savedWorld{World: d.clock.Save(), Lag: d.clock.lag, Epochs: d.epochs, Versions: d.versions}
	for _, x := range d.exchanges.sorted() {
		s := savedExchange{
			Number: x.number, Taken: x.taken, Ended: x.ended, Changed: x.changed, Outcome: x.outcome, Stale: x.stale, Hurried: x.hurried,
			Promise: p.Save(x.promise.State), PromiseSeen: p.Save(x.promise.Seen),
			PromiseVersion: x.promise.Version, PromiseSeenVersion: x.promise.SeenVersion, PromiseTicks: x.promise.Ticked,
		}
		for side := range x.sides {
			s.Steps, s.Others[side] = append(s.Steps, x.sides[side].step), p.Save(x.sides[side].other)
			if x.changed[side] {
				s.After[side] = p.Save(x.after[side])
			}
		}
		for _, each := range x.uncounted {
			s.Uncounted = append(s.Uncounted, p.Save(each))
		}
		saved.Exchanges = append(saved.Exchanges, s)
	}
	var b bytes.Buffer
	err := gob.NewEncoder(&b).Encode(saved)
	return b.Bytes(), err
}

// loadWorld undoes saveWorld, in place of letting the agents join.
func (d *live) loadWorld(data []byte) error {
	var saved savedWorld
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&saved); err != nil {
		return err
	}
	d.clock.lag, d.epochs, d.versions, d.handshakes = saved.Lag, saved.Epochs, saved.Versions, make([]link, len(saved.Versions))
	for slot, version := range d.versions {
		d.clock.Join(d.base.Roster().ID(int32(slot)), d.states.At(slot), version)
	}
	d.clock.Load(saved.World)

	begun := d.begun
	for i := range saved.Exchanges {
		d.begun = saved.Exchanges[i].Number - 1
		d.loadExchange(d.newExchange(), &saved.Exchanges[i])
	}
	d.begun, d.open, d.counts.Open = begun, len(saved.Exchanges), uint64(len(saved.Exchanges))
	d.counts.TimedOut -= d.counts.Open // the ledger has taken them for lost
	return nil
}

func (d *live) loadExchange(x *exchange, s *savedExchange) {
	p := d.protocol
	x.taken, x.ended, x.changed, x.outcome, x.stale, x.hurried = s.Taken, s.Ended, s.Changed, s.Outcome, s.Stale, s.Hurried
	x.sides = x.room[:len(s.Steps)]
	for side := range x.sides {
		x.sides[side].step, x.sides[side].other = s.Steps[side], p.Load(s.Others[side])
		if x.changed[side] {
			x.after[side] = p.Load(s.After[side])
		}
	}
	for _, each := range s.Uncounted {
		x.uncounted = append(x.uncounted, p.Load(each))
	}
	if s.Promise.Exists {
		d.takePromise(x, &machine.Announcement{
			Agent: s.Steps[machine.Peer].TargetID, Side: machine.Peer, Report: machine.Promised, State: p.Load(s.Promise), Seen: p.Load(s.PromiseSeen),
			Version: s.PromiseVersion, SeenVersion: s.PromiseSeenVersion, Ticked: s.PromiseTicks,
		})
	}
	if d.isAtomic(x) {
		d.link(x)
	}
}
