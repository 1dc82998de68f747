package async

import (
	"time"

	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/internal/wire"
	"github.com/popemu/popemu/scheduler/observe"
)

// This file has what a live run needs if its single messages are accounted for: on the virtual clock, or on a network.

func (d *live) openWire(setup turns.Setup, options Options, saved *codec.Async) error {
	if options.Network == nil && !options.Virtual {
		return nil
	}
	d.wire, d.hasNetwork = wire.New(d.protocol, options.Network, options.InOrder, setup.Seed), options.Network != nil
	d.began, d.clockBefore = time.Now(), saved.Clock
	return d.wire.Load(saved.Wire, options.Virtual && saved.World != nil)
}

// updateWire tells the wire which cuts are in force, and whether its messages are to be recorded.
func (d *live) updateWire() {
	d.wire.Lock()
	defer d.wire.Unlock()
	d.wire.Cuts, d.wire.Recording = d.faults.Cuts(d.wire.Cuts[:0]), d.base.Reporter().WantsMessages()
}

func (d *live) reportMessages() {
	d.wire.Lock()
	all := d.wire.TakeRecords()
	d.wire.Unlock()
	for _, m := range all {
		m.Time = d.now
		if d.clock == nil { // the pool's clock starts anew when a run is resumed
			if m.Sent += d.clockBefore; !m.Lost {
				m.Arrived += d.clockBefore
			}
		}
		d.base.Reporter().ReportMessage(m)
	}
}

// elapsed returns the time on the run's clock.
func (d *live) elapsed() time.Duration {
	if d.clock != nil {
		return d.clock.Now()
	}
	return d.clockBefore + time.Since(d.began)
}

func (d *live) describeTraffic(e *observe.Exchanges) {
	e.Seconds = d.elapsed().Seconds()
	if d.clock != nil {
		e.UnitSeconds = d.clock.unit.Seconds()
	}
	if e.Seconds == 0 || d.base.Turns() == 0 {
		return
	}
	if d.clock != nil && d.clock.lag > 0 {
		e.UnitSeconds = e.Seconds / d.base.Now().Float()
	}
	// There are as many turns in a unit as there are agents.
	agentSeconds := float64(d.base.Turns()) / d.base.Now().Float() * e.Seconds
	d.wire.Lock()
	defer d.wire.Unlock()
	e.MessagesPerAgentSecond, e.BytesPerAgentSecond = float64(d.wire.Messages)/agentSeconds, float64(d.wire.Bytes)/agentSeconds
}
