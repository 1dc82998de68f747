package hosts

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/popemu/popemu/internal/timing"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/peers"
)

// A connection is the scheduler's end of one term of one host.
type connection struct {
	host, term uint32

	mu   sync.Mutex // keeps the packets in the order of their numbers
	sent uint64
}

// send returns the number of the packet.
func (c *connection) send(link Link, k kind, body []byte) uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sent++
	packet{kind: k, from: scheduler, term: c.term, number: c.sent, body: body}.send(link, c.host)
	return c.sent
}

// news goes from the listener to the scheduler's goroutine.
type news struct {
	// came, if set, has begun its term.
	came          *connection
	announcements []machine.Announcement
	// letters are to be passed on.
	letters []peers.Letter
	// from, if set, had got the packets up to the number received by the time at.
	from     *connection
	received uint64
	at       time.Time
	lost     []*connection
}

// A watched is what the listener knows of a host.
type watched struct {
	connection *connection // that of the last term which the host was offered
	up         bool
	received   uint64
	// silence counts the ticks since the host was last heard if it is up, and else since that offer.
	silence int
}

// A listener reads what the hosts send, and keeps their terms. It has a goroutine of its own, so
// that heartbeats go on while a run is paused or busy.
type listener struct {
	link    Link
	onHost  func(number uint32, up bool)
	codec   *itemCodec
	options []byte
	news    *peers.Queue[news]
	hosts   map[uint32]*watched
	dropped atomic.Uint64
	// partial says that some host's status has said so.
	partial atomic.Bool

	mu       sync.Mutex
	statuses map[uint32]status
}

func (l *listener) run(stop <-chan struct{}) {
	ticker := time.NewTicker(timing.Scaled(tick))
	defer ticker.Stop()
	for {
		select {
		case <-stop:
			for host := range l.hosts {
				packet{kind: end}.send(l.link, host)
			}
			return
		case <-ticker.C:
			l.tick()
		case b := <-l.link.Packets():
			if usable := l.handle(b); !usable {
				l.dropped.Add(1)
			}
		}
	}
}

func (l *listener) tick() {
	// When the server goes, the hosts' silences differ by a tick or two. They are lost together,
	// so that the run waits for them all and does not go on with the last.
	const slack = 2
	var silent []*watched
	overdue := false
	for _, h := range l.hosts {
		h.silence++
		h.connection.send(l.link, heartbeat, nil)
		if h.up && h.silence > silentTicks-slack {
			silent, overdue = append(silent, h), overdue || h.silence > silentTicks
		}
	}
	if overdue {
		l.lose(silent...)
	}
}

func (l *listener) lose(hosts ...*watched) {
	var n news
	for _, h := range hosts {
		h.up, h.silence = false, silentTicks+1
		n.lost = append(n.lost, h.connection)
		l.onHost(h.connection.host, false)
	}
	l.news.Add(&n)
}

// handle acts on a packet, and reports whether it was well-formed.
func (l *listener) handle(b []byte) bool {
	p, ok := parse(b, l.link.Run())
	if !ok || p.from == scheduler {
		return false
	}
	n, ok := l.read(p)
	if !ok {
		return false
	}
	if l.hosts[p.from] == nil {
		l.hosts[p.from] = &watched{connection: &connection{host: p.from}, silence: silentTicks + 1}
	}
	h := l.hosts[p.from]
	inTerm := p.term == h.connection.term && p.term > 0
	switch {
	case !h.up && h.silence > silentTicks:
		*h = watched{connection: &connection{host: p.from, term: h.connection.term + 1}}
		h.connection.send(l.link, begin, l.options)
	case !inTerm:
	case p.number == h.received+1:
		n.from, n.received, n.at = h.connection, p.received, time.Now()
		if !h.up {
			n.came = h.connection
			l.onHost(p.from, true)
		}
		h.up, h.received, h.silence = true, p.number, 0
		l.news.Add(&n)
	case h.up && p.number > h.received:
		l.lose(h)
	}
	return true
}

// read takes a body apart, and notes the status if it is one.
func (l *listener) read(p packet) (n news, ok bool) {
	if p.kind == letters {
		n.letters, ok = l.codec.readLetters(nil, p.body)
		return n, ok && !slices.ContainsFunc(n.letters, func(l peers.Letter) bool { return l.Kind > machine.Done || !isRelayed(&l.Header) })
	}
	if p.kind == announcements {
		const usualBytes = 32
		n.announcements, ok = l.codec.readAnnouncements(make([]machine.Announcement, 0, len(p.body)/usualBytes+1), p.body)
		return n, ok
	}
	s, ok := readStatus(p.body)
	if !ok || p.kind != heartbeat {
		return n, false
	}
	if s.partial {
		l.partial.Store(true)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.statuses[p.from] = s
	return n, true
}

func (l *listener) statusOf(host uint32) status {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.statuses[host]
}
