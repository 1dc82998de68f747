package virtual

import (
	"slices"
	"time"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/wire"
)

// held is what a world has under a delivery scheduler. Letters and timers then have no times, and wait to be picked.
type held struct {
	// letters has the oldest first.
	letters []wire.Letter
	// running has the numbers of the timers that ran at the last Show, of those up to seen.
	running []uint64
	seen    uint64
	// coins has the seeds of the exchanges whose coins are not those of the run.
	coins    map[uint64]random.Stream
	runCoins random.Stream
	// counts has the numbers of each exchange's letters, by kind. It is kept to reuse its memory.
	counts map[uint64][machine.Done + 1]int32
}

// Hold makes all letters and timers wait for Take.
func (w *World) Hold() {
	w.held = &held{coins: map[uint64]random.Stream{}, runCoins: w.rules.Coins, counts: map[uint64][machine.Done + 1]int32{}}
}

// MoveTo moves the clock on, unless it is later already.
func (w *World) MoveTo(t time.Duration) { w.now = max(w.now, t) }

// SetCoins gives an exchange the coins of a seed.
func (w *World) SetCoins(exchange uint64, seed random.Stream) { w.held.coins[exchange] = seed }

// coinsFor returns the stream in which the coins of a message's exchange have the number that it gives.
func (h *held) coinsFor(m *message) random.Stream {
	if seed, own := h.coins[m.Exchange]; own {
		return seed.Skip(-m.Coins)
	}
	return h.runCoins
}

// Show puts the letters and the timers into a view.
func (w *World) Show(v *delivery.View) {
	h := w.held
	clear(h.counts)
	v.Messages, v.Timers = v.Messages[:0], v.Timers[:0]
	for i := range h.letters {
		l := &h.letters[i]
		counts := h.counts[l.Exchange]
		v.Messages = append(v.Messages, delivery.Message{Exchange: l.Exchange, Kind: delivery.Kind(l.Kind.Name()), Copy: int(counts[l.Kind]), From: l.From, To: l.To})
		counts[l.Kind]++
		h.counts[l.Exchange] = counts
	}
	for _, number := range w.runningTimers() {
		t := w.timers.numbered(number)
		_, underWay := h.counts[t.Exchange]
		v.Timers = append(v.Timers, delivery.Timer{Exchange: t.Exchange, Agent: t.Agent, Due: !underWay})
	}
}

// runningTimers returns their numbers. A scheduler may leave one running for ever, so the list of all
// since the oldest would be too long to go through.
func (w *World) runningTimers() []uint64 {
	h := w.held
	for last := w.timers.Before + uint64(len(w.timers.Running)); h.seen < last; {
		h.seen++
		h.running = append(h.running, h.seen)
	}
	h.running = slices.DeleteFunc(h.running, func(number uint64) bool {
		return number <= w.timers.Before+uint64(w.timers.First) || w.timers.numbered(number).Exchange == 0
	})
	w.timers.next() // lets go of those that are over
	return h.running
}

// Take carries out a step of a message or a timer, which the view that Show has just filled must allow.
func (w *World) Take(v *delivery.View, s delivery.Step) {
	h := w.held
	if s.Action == delivery.Timeout {
		number := h.running[slices.IndexFunc(v.Timers, func(t delivery.Timer) bool { return t.Step() == s })]
		t := *w.timers.numbered(number)
		w.timers.stop(number)
		w.fire(t, number)
		return
	}
	i := slices.IndexFunc(v.Messages, func(m delivery.Message) bool { return m.Step(s.Action) == s })
	l := h.letters[i]
	if s.Action == delivery.Duplicate {
		if !l.State.IsNil() {
			l.State = w.rules.Protocol.Clone(l.State)
		}
		h.letters = append(h.letters, l)
		return
	}
	h.letters = slices.Delete(h.letters, i, i+1)
	if s.Action == delivery.Deliver {
		w.arrive(&l)
		return
	}
	w.wire.Record(&l, 0, true)
	w.rules.Protocol.Free(&l.State)
}

// takeOldest is Step for a world that holds its letters.
func (w *World) takeOldest() bool {
	var v delivery.View
	w.Show(&v)
	s := v.Oldest()
	if s.Action != delivery.Begin {
		w.Take(&v, s)
	}
	return s.Action != delivery.Begin
}
