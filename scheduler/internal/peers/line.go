package peers

import (
	"time"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/wire"
)

// A line holds the messages of a network back until they arrive on the wall clock. It has the agents' timers too,
// since those must be as exact. The wire's lock guards it.
type line struct {
	pool *Pool
	wire *wire.Wire
	// waiting is by the pool's clock.
	waiting parallel.Agenda[waiting]
	// sooner has a value when something is due before what the line's goroutine waits for.
	sooner chan struct{}
}

// A waiting is a letter, or a timeout.
type waiting struct {
	wire.Letter
	from, to *address
}

func (l *line) add(at time.Duration, w *waiting) {
	if parallel.Time(at) < l.waiting.Next() {
		select {
		case l.sooner <- struct{}{}:
		default:
		}
	}
	l.waiting.Add(parallel.Time(at), *w)
}

// send takes a message whose Peer is its sender. The state stays the caller's.
func (l *line) send(to *address, m *Message) {
	l.wire.Lock()
	defer l.wire.Unlock()
	w := waiting{wire.Letter{Header: m.Header, From: m.Peer.Agent, To: to.Agent, Left: l.pool.now(), State: m.State}, m.Peer, to}
	for _, arrival := range l.wire.Send(&w.Letter) {
		if !m.State.IsNil() {
			w.State = l.pool.rules.Protocol.Clone(m.State)
		}
		l.add(arrival, &w)
	}
}

func (l *line) startTimer(a *member, w *machine.Wait[*address]) {
	l.wire.Lock()
	defer l.wire.Unlock()
	at := l.pool.now() + l.pool.timeout
	w.Timer = uint64(at)
	l.add(at, &waiting{Letter: wire.Letter{Header: machine.Header{Kind: machine.Timeout, Exchange: w.Exchange, Version: w.Timer}}, to: &a.address})
}

// run delivers what is due, until stop is closed.
func (l *line) run(stop <-chan struct{}) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		w, wait := l.next()
		if wait == 0 {
			l.deliver(&w)
			continue
		}
		timer.Reset(wait)
		select {
		case <-stop:
			return
		case <-l.sooner:
		case <-timer.C:
		}
	}
}

// next takes the first that is due, or else returns how long there is to wait.
func (l *line) next() (w waiting, wait time.Duration) {
	l.wire.Lock()
	defer l.wire.Unlock()
	now := l.pool.now()
	if wait = time.Duration(l.waiting.Next()) - now; wait > 0 {
		return w, min(wait, time.Hour)
	}
	if w = l.waiting.Pop(); w.Kind != machine.Timeout {
		l.wire.Record(&w.Letter, now, false)
	}
	return w, 0
}

func (l *line) deliver(w *waiting) {
	m := Message{Header: w.Header, Peer: w.from, State: w.State}
	why := w.to.local.inbox.put(&m)
	l.pool.rules.Protocol.Free(&m.State)
	if why != machine.Completed && wire.Bounce(&m.Header, why) {
		l.send(w.from, &Message{Header: m.Header, Peer: w.to})
	}
}
