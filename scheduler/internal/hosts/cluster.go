package hosts

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/peers"
)

// ErrPartialState fails a run in which a state would not reach another process whole.
var ErrPartialState = errors.New("the protocol cannot run on hosts, because its Variables leave out part of its state")

// A Term is one stretch of a host's service: from when it is heard until it is lost. If it returns, it has a new one.
type Term struct {
	connection *connection
	lost       bool
	agents     int
	// letters limits the bytes of the scheduler's letters, and replies those that the agents send
	// because of them. They are apart, since a link may be slow in only one direction.
	letters, replies window
	// body has the letters that have yet to be sent, and caused is the bytes of their replies.
	body   []byte
	caused int
	// bodies counts those that have been sent.
	bodies uint64
}

// Host returns the number of the host.
func (t *Term) Host() uint32 { return t.connection.host }

// Lost reports whether the term is over. What it has not announced by then, it never will.
func (t *Term) Lost() bool { return t.lost }

// hasGot reports whether the host has acknowledged so many bodies.
func (t *Term) hasGot(bodies uint64) bool {
	return t.bodies-uint64(len(t.letters.unacknowledged)) >= bodies
}

// Agents returns the number of its agents.
func (t *Term) Agents() int { return t.agents }

type member struct {
	term *Term
	id   agent.ID
	// set counts the term's bodies up to the one that last set the agent's state.
	set uint64
}

// A Cluster is to agents on other hosts what a peers.Pool is to those of this process, and that
// documents the methods which they share. They are for one goroutine at a time.
type Cluster struct {
	link     Link
	codec    *itemCodec
	full     int
	timeout  time.Duration
	listener *listener
	stop     func()

	members []member // by slot
	// terms are those to which newcomers may go. While favourite is set, they all go to that one.
	terms     []*Term
	favourite *Term
	open      map[*connection]*Term
	changes   []Change

	announcements, taken []machine.Announcement
	// relayed has the letters of handshakes that have yet to be passed on.
	relayed []peers.Letter
	// anyLost says that a term has been lost since the last call of TakeLoss.
	anyLost bool
	letter  peers.Letter // kept to reuse its memory
}

// NewCluster begins to listen for hosts. It must be closed. scheduler.Hosts documents onHost.
func NewCluster(protocol *state.Protocol, options peers.Options, link Link, onHost func(number uint32, up bool)) (*Cluster, error) {
	c := &Cluster{link: link, codec: newCodec(protocol), timeout: options.Timeout, open: map[*connection]*Term{}}
	c.full = fullAt(link, c.codec.itemBytes)
	if c.full <= 0 {
		return nil, fmt.Errorf("the server takes messages of up to %d bytes, and this protocol needs %d: raise its max_payload", link.MaxPacket(), link.MaxPacket()-c.full+1)
	}
	c.listener = &listener{
		link: link, onHost: onHost, codec: newCodec(protocol), options: optionsBody(options), news: peers.NewQueue[news](0),
		hosts: map[uint32]*watched{}, statuses: map[uint32]status{},
	}
	var running sync.WaitGroup
	stop := make(chan struct{})
	running.Go(func() { c.listener.run(stop) })
	c.stop = sync.OnceFunc(func() {
		close(stop)
		running.Wait()
	})
	return c, nil
}

// Close tells the hosts that the run is over.
func (c *Cluster) Close() { c.stop() }

// Join gives an agent to the host that has the fewest.
func (c *Cluster) Join(id agent.ID, s state.Ref, version uint64) {
	t := c.favourite
	if t == nil {
		t = slices.MinFunc(c.terms, func(a, b *Term) int {
			if a.lost != b.lost {
				return int(number(a.lost)) - int(number(b.lost))
			}
			return a.agents - b.agents
		})
	}
	t.agents++
	c.members = append(c.members, member{term: t, id: id})
	c.Order(int32(len(c.members)-1), machine.Header{Kind: machine.Join, Version: version}, s)
}

// Leave implements the pool's method.
func (c *Cluster) Leave(slot int) {
	c.Order(int32(slot), machine.Header{Kind: machine.Leave}, state.Ref{})
	c.members[slot].term.agents--
	last := len(c.members) - 1
	c.members[slot] = c.members[last]
	c.members = c.members[:last]
}

// TermOf returns the term that holds the agent in a slot.
func (c *Cluster) TermOf(slot int32) *Term { return c.members[slot].term }

// Expect does nothing, since the agents' memory is elsewhere.
func (c *Cluster) Expect(agent.Pair) {}

// Introduce implements the pool's method. Neither agent's term may be lost.
func (c *Cluster) Introduce(asker, peer int32, h *machine.Header) {
	to, other := c.members[asker], c.members[peer]
	// A link keeps only each sender's own order, so the request could overtake the peer's state.
	if other.term != to.term && !other.term.hasGot(other.set) {
		c.send(other.term)
		c.await(other.term, func() bool { return other.term.hasGot(other.set) })
	}
	c.letter.Other = peers.Place{Host: other.term.Host(), Agent: other.id}
	c.post(to, &peers.Message{Header: *h})
}

// Order implements the pool's method. An order for a lost term is dropped.
func (c *Cluster) Order(slot int32, h machine.Header, s state.Ref) {
	to := &c.members[slot]
	if setsState(h.Kind) {
		to.set = to.term.bodies + 1
	}
	c.post(*to, &peers.Message{Header: h, State: s})
}

func (c *Cluster) post(to member, m *peers.Message) {
	t := to.term
	c.letter.To, c.letter.Message = peers.Place{Host: t.Host(), Agent: to.id}, *m
	t.body = c.codec.appendLetter(t.body, &c.letter)
	t.caused += c.codec.bytesCausedBy(m.Kind)
	if len(t.body) >= min(c.full, t.letters.size/packetsPerWindow) || t.caused >= t.replies.size/packetsPerWindow {
		c.send(t)
		// The other hosts' agents ask this one's too, so their letters must not pile up to be answered at once.
		for _, other := range c.terms {
			c.send(other)
		}
	}
}

func (c *Cluster) send(t *Term) {
	if len(t.body) == 0 {
		return
	}
	c.await(t, func() bool { return !t.letters.isFull() && !t.replies.isFull() })
	if !t.lost {
		c.sendBody(t)
	}
	t.body, t.caused = t.body[:0], 0
}

func (c *Cluster) sendBody(t *Term) {
	now := time.Now()
	number := t.connection.send(c.link, letters, t.body)
	t.letters.add(number, len(t.body), now)
	t.replies.add(number, t.caused, now)
	t.bodies++
}

// await takes in news until something holds, or a term is lost.
func (c *Cluster) await(t *Term, holds func() bool) {
	for !t.lost && !holds() {
		<-c.listener.news.Ready()
		c.takeNews()
	}
}

// relay passes letters on. For a host whose loss has been applied it replies itself, since the scheduler has
// by then told the peers of that host's agents of every commit. Until then they get no reply, and ask again.
func (c *Cluster) relay() {
	for len(c.relayed) > 0 {
		all := c.relayed
		c.relayed = nil
		for i := range all {
			l := &all[i]
			if c.termOf(l.To.Host) == nil && l.Kind == machine.Answer {
				machine.Bounce(&l.Header, machine.TimedOut)
				l.To, l.Other = l.Other, l.To
			}
			if t := c.termOf(l.To.Host); t != nil {
				c.letter.Other = l.Other
				c.post(member{term: t, id: l.To.Agent}, &l.Message)
			}
			c.codec.protocol.Free(&l.State)
		}
	}
}

// termOf returns the term of a host as far as the changes have been applied, or nil.
func (c *Cluster) termOf(host uint32) *Term {
	if i := slices.IndexFunc(c.terms, func(t *Term) bool { return t.Host() == host }); i >= 0 {
		return c.terms[i]
	}
	return nil
}

// Flush sends the letters that wait for their packet to fill.
func (c *Cluster) Flush() {
	c.relay()
	for _, t := range c.terms {
		c.send(t)
	}
	c.takeNews()
}

// Sync waits until each host has got all letters so far and has answered, or is lost.
func (c *Cluster) Sync() {
	c.Flush()
	for _, t := range c.terms {
		c.sendBody(t) // it is empty
	}
	for _, t := range c.terms {
		c.await(t, func() bool { return t.hasGot(t.bodies) })
	}
}

// Receive implements the pool's method. It also stops waiting when a term is lost.
func (c *Cluster) Receive(wait bool) []machine.Announcement {
	c.takeNews()
	c.relay()
	for wait {
		c.Flush()
		if len(c.announcements) > 0 || c.anyLost {
			break
		}
		if len(c.relayed) == 0 {
			<-c.listener.news.Ready()
		}
		c.takeNews()
	}
	machine.Free(c.codec.protocol, c.taken)
	c.announcements, c.taken = c.taken[:0], c.announcements
	return c.taken
}

// HasLoss reports whether TakeLoss would say true.
func (c *Cluster) HasLoss() bool { return c.anyLost }

// TakeLoss reports whether a term has been lost since the last call. Receive has returned all
// that such a term announced.
func (c *Cluster) TakeLoss() bool {
	anyLost := c.anyLost
	c.anyLost = false
	return anyLost
}

func (c *Cluster) takeNews() {
	for _, n := range c.listener.news.Take() {
		c.announcements = append(c.announcements, n.announcements...)
		c.relayed = append(c.relayed, n.letters...)
		if n.came != nil {
			c.open[n.came] = &Term{connection: n.came, letters: newWindow(c.timeout), replies: newWindow(c.timeout)}
			c.changes = append(c.changes, Change{Term: c.open[n.came]})
		}
		if n.from != nil {
			c.open[n.from].letters.acknowledge(n.received, n.at)
			c.open[n.from].replies.acknowledge(n.received, n.at)
		}
		for _, connection := range n.lost {
			t := c.open[connection]
			delete(c.open, connection)
			t.lost, c.anyLost = true, true
			c.changes = append(c.changes, Change{Term: t, Lost: true})
		}
	}
}

// Failure returns the reason why the run must not go on, or nil. It covers all that Receive has returned.
func (c *Cluster) Failure() error {
	if c.codec.partial || c.listener.partial.Load() {
		return ErrPartialState
	}
	return nil
}

// Name returns what a host calls itself.
func (c *Cluster) Name(host uint32) string { return c.listener.statusOf(host).name }

// Dropped counts the packets that were malformed or of another run, at the scheduler and at the hosts.
func (c *Cluster) Dropped() uint64 {
	l := c.listener
	l.mu.Lock()
	defer l.mu.Unlock()
	dropped := l.dropped.Load()
	for _, s := range l.statuses {
		dropped += s.dropped
	}
	return dropped
}
