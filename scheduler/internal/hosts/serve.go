package hosts

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/timing"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/peers"
)

// ErrRunGone ends a host that no longer hears from its run.
var ErrRunGone = errors.New("the run has gone")

// An Identity is documented as scheduler.Host.
type Identity struct {
	Number   uint32
	Name     string
	Patience time.Duration
}

// A server is the state of [Serve].
type server struct {
	Identity
	link     Link
	protocol *state.Protocol
	codec    *itemCodec
	full     int
	dropped  uint64
	silence  time.Duration // since the scheduler was last heard

	// part has the agents of the term. It is nil before the first term, and after a gap.
	part *peers.Part
	term uint32
	// These number packets. acknowledged is the value of received that the scheduler was last told.
	sent, received, acknowledged uint64

	// These are kept to reuse their memory. bodies is by host.
	letters []peers.Letter
	bodies  map[uint32][]byte
	body    []byte
}

// Serve holds agents for a scheduler until the run or ctx ends.
func Serve(ctx context.Context, protocol *state.Protocol, link Link, self Identity) error {
	s := &server{Identity: self, link: link, protocol: protocol, codec: newCodec(protocol), bodies: map[uint32][]byte{}}
	s.full = fullAt(link, s.codec.itemBytes)
	defer s.endTerm()
	ticker := time.NewTicker(timing.Scaled(tick))
	defer ticker.Stop()
	s.sendHeartbeat()
	for {
		var announced, posted <-chan struct{}
		if s.part != nil {
			announced, posted = s.part.Announcements().Ready(), s.part.Outbox().Ready()
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
			s.silence += tick
			if s.Patience > 0 && s.silence > s.Patience {
				return ErrRunGone
			}
			s.sendHeartbeat()
		case b := <-link.Packets():
			if over := s.handle(b); over {
				return nil
			}
		case <-announced:
		case <-posted:
		}
		if s.part != nil {
			runtime.Gosched()                // the agents that have work finish it first, which makes for fuller packets
			posted := s.part.Outbox().Take() // first, so that all that led to them is among the announcements
			s.sendLetters(posted, false)
			s.sendAnnouncements()
			s.sendLetters(posted, true)
			if s.acknowledged < s.received { // the scheduler times the round trip
				s.sendHeartbeat()
			}
		}
	}
}

// handle acts on a packet, and reports whether the run is over.
func (s *server) handle(b []byte) (over bool) {
	p, usable := parse(b, s.link.Run())
	switch {
	case !usable:
	case p.from != scheduler:
		usable = p.kind == letters && s.deliver(p.body)
	case p.kind == end:
		return true
	default:
		s.silence = 0
		usable = s.obey(p)
	}
	if !usable {
		s.dropped++
	}
	return false
}

// obey acts on a packet of the scheduler's, and reports whether it was well-formed.
func (s *server) obey(p packet) bool {
	switch {
	case p.kind == begin && p.term > s.term:
		return s.beginTerm(p)
	case s.part == nil || p.term != s.term || p.number <= s.received:
		return true // it is only late
	case p.number > s.received+1:
		s.endTerm() // the scheduler will notice the silence, and begin another
		return true
	case p.kind == heartbeat || p.kind == letters && s.deliver(p.body):
		s.received = p.number
		return true
	}
	return false
}

func (s *server) beginTerm(p packet) bool {
	options, ok := readOptions(p.body)
	if ok {
		s.endTerm()
		s.part, s.term, s.sent, s.received = peers.NewPart(s.protocol, options, s.Number), p.term, 0, p.number
		s.sendHeartbeat()
	}
	return ok
}

func (s *server) endTerm() {
	if s.part != nil {
		s.part.Close()
		s.part = nil
	}
}

// deliver hands out the letters of a body, or none if one is malformed.
func (s *server) deliver(body []byte) (ok bool) {
	s.letters, ok = s.codec.readLetters(s.letters[:0], body)
	if ok && s.part != nil {
		for i := range s.letters {
			s.part.Deliver(&s.letters[i])
		}
	}
	return ok
}

func (s *server) sendHeartbeat() {
	s.tellScheduler(heartbeat, status{s.Name, s.dropped, s.codec.partial}.body())
}

func (s *server) tellScheduler(k kind, body []byte) {
	p := packet{kind: k, from: s.Number, body: body}
	if s.part != nil {
		s.sent++
		p.term, p.number, p.received = s.term, s.sent, s.received
		s.acknowledged = s.received
	}
	p.send(s.link, scheduler)
}

func (s *server) sendAnnouncements() {
	all := s.part.Announcements().Take()
	for i := range all {
		s.body = s.codec.appendAnnouncement(s.body, &all[i])
		if len(s.body) >= s.full || i == len(all)-1 {
			if s.codec.partial { // the scheduler must know before it takes these in
				s.sendHeartbeat()
			}
			s.tellScheduler(announcements, s.body)
			s.body = s.body[:0]
		}
	}
	machine.Free(s.protocol, all)
}

// isRelayed reports whether a letter goes by way of the scheduler. The agents of a lost host come back in the
// states that the scheduler knows, so it must know of a promise or a decision before another host does.
func isRelayed(h *machine.Header) bool {
	return h.Mode == machine.Handshake && h.Kind != machine.Request && h.Kind != machine.Refuse
}

// sendLetters sends those of some letters that are relayed, or else the others.
func (s *server) sendLetters(all []peers.Letter, relayed bool) {
	for i := range all {
		host := all[i].To.Host
		if isRelayed(&all[i].Header) != relayed {
			continue
		}
		if relayed {
			host = scheduler
		}
		s.bodies[host] = s.codec.appendLetter(s.bodies[host], &all[i])
		s.protocol.Free(&all[i].State)
		if len(s.bodies[host]) >= s.full {
			s.sendBody(host)
		}
	}
	for host, body := range s.bodies {
		if len(body) > 0 {
			s.sendBody(host)
		}
	}
}

func (s *server) sendBody(host uint32) {
	if host == scheduler {
		s.tellScheduler(letters, s.bodies[host])
	} else {
		packet{kind: letters, from: s.Number, body: s.bodies[host]}.send(s.link, host)
	}
	s.bodies[host] = s.bodies[host][:0]
}
