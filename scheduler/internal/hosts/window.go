package hosts

import (
	"time"

	"github.com/popemu/popemu/internal/timing"
)

// The sizes of a window, in bytes.
const (
	minWindow   = 512
	firstWindow = 4 << 10
	maxWindow   = 4 << 20
)

// packetsPerWindow keeps packets small enough that some are always on their way.
const packetsPerWindow = 4

// A window limits the load, in bytes, of the packets that a host has not acknowledged.
//
// An acknowledgement waits in the same queues as the agents' requests and the heartbeats. So the
// window takes the size at which those queues add a given delay to a round trip. A slow link then
// holds the scheduler back, and makes nothing time out.
type window struct {
	size, load int
	// delay is what the queues may add to the quickest round trip so far.
	delay, quickest time.Duration
	unacknowledged  []sending
}

// A sending is a packet on its way.
type sending struct {
	number uint64
	at     time.Time
	// load is its own, and total includes that of the packets ahead of it.
	load, total int
}

// newWindow returns a window for agents that give up after a timeout. An exchange between two hosts
// passes the queues of both, so the delay is a small part of that.
func newWindow(timeout time.Duration) window {
	const noise = 10 * time.Millisecond // a busy processor adds as much
	return window{size: firstWindow, delay: max(noise, min(timeout/8, timing.Scaled(tick))), quickest: time.Hour}
}

func (w *window) isFull() bool { return w.load >= w.size }

func (w *window) add(number uint64, load int, now time.Time) {
	w.load += load
	w.unacknowledged = append(w.unacknowledged, sending{number, now, load, w.load})
}

// acknowledge takes out the packets up to a number. In a round trip the size at most doubles.
func (w *window) acknowledge(number uint64, now time.Time) {
	for len(w.unacknowledged) > 0 && w.unacknowledged[0].number <= number {
		s := w.unacknowledged[0]
		w.unacknowledged = w.unacknowledged[1:]
		w.load -= s.load

		trip := max(now.Sub(s.at), 1)
		w.quickest = min(w.quickest, trip)
		allowed := w.quickest + w.delay
		// At the rate at which this packet got through, so much load would take the allowed time.
		fitting := int(min(float64(s.total)*float64(allowed)/float64(trip), maxWindow))
		if trip > allowed {
			w.size = max(min(w.size, fitting), w.size/2, minWindow)
		} else {
			w.size = max(w.size, min(fitting, w.size+s.load))
		}
	}
}
