package hosts

import (
	"cmp"
	"encoding/binary"
	"time"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/peers"
)

// maxText is the most bytes of a panic's cause or a host's name that are sent.
const maxText = 256

func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, x := range numbers {
		b = binary.AppendUvarint(b, x)
	}
	return b
}

func appendText(b []byte, text string) []byte {
	text = text[:min(len(text), maxText)]
	return append(appendNumbers(b, uint64(len(text))), text...)
}

func readText(r *codec.Reader) string { return string(r.Bytes(int(readUpTo(r, uint64(maxText))))) }

func readUpTo[T ~uint8 | ~uint64](r *codec.Reader, most T) T {
	x := r.Uint()
	r.Require(x <= uint64(most))
	return T(min(x, uint64(most)))
}

func number(flag bool) uint64 {
	if flag {
		return 1
	}
	return 0
}

// A status is what a host says of itself.
type status struct {
	name string
	// dropped counts the packets that it could not use.
	dropped uint64
	// partial says that one of its agents has had a state that the variables do not cover.
	partial bool
}

func (s status) body() []byte {
	return appendNumbers(appendText(nil, s.name), s.dropped, number(s.partial))
}

func readStatus(body []byte) (status, bool) {
	r := &codec.Reader{Rest: body}
	s := status{readText(r), r.Uint(), r.Uint() == 1}
	return s, !r.Bad
}

func optionsBody(o peers.Options) []byte {
	return appendNumbers(nil, uint64(o.Coins), uint64(o.InFlight), uint64(o.Inbox), uint64(o.Timeout))
}

func readOptions(body []byte) (peers.Options, bool) {
	r := &codec.Reader{Rest: body}
	o := peers.Options{Coins: random.Stream(r.Uint()), InFlight: int(r.Uint()), Inbox: int(r.Uint()), Timeout: time.Duration(r.Uint())}
	return o, !r.Bad && o.InFlight > 0 && o.Inbox > 0 && o.Timeout > 0
}

// An itemCodec writes and reads the items of a body. One goroutine at a time may use it.
type itemCodec struct {
	protocol      *state.Protocol
	zero, scratch state.Ref
	values        adversary.Values // kept to reuse its memory
	// itemBytes is the most that a letter or an announcement takes.
	itemBytes int
	// partial says that a new state has been written of which the variables leave out a part.
	partial bool
}

func newCodec(protocol *state.Protocol) *itemCodec {
	return &itemCodec{protocol: protocol, zero: protocol.NewList(1).At(0), scratch: protocol.New(), itemBytes: maxText + binary.MaxVarintLen64*(12+2*len(protocol.Variables))}
}

// bytesCausedBy estimates what the agents send because of one of the scheduler's letters.
func (c *itemCodec) bytesCausedBy(k machine.Kind) int {
	item := 20 + 3*len(c.protocol.Variables)
	switch k {
	case machine.Introduce: // a request, an answer, a commit, and announcements
		return 5 * item
	case machine.Show, machine.Deliver:
		return item
	default:
		return 0
	}
}

// appendState writes the zero state for nil.
func (c *itemCodec) appendState(b []byte, s state.Ref) []byte {
	c.values = c.protocol.Values(c.values, cmp.Or(s, c.zero))
	return codec.AppendValues(b, c.values)
}

// appendNewState is appendState with a check that the state will arrive whole. Every state of a run is
// new once: when the scheduler gives it to an agent, or when an agent announces it.
func (c *itemCodec) appendNewState(b []byte, s state.Ref) []byte {
	b = c.appendState(b, s)
	if !s.IsNil() && !c.protocol.Covers(c.values, s, c.scratch) {
		c.partial = true
	}
	return b
}

func (c *itemCodec) readState(r *codec.Reader) state.Ref {
	c.values = r.Values(c.values)
	r.Require(c.protocol.Fits(c.values))
	s := c.protocol.New()
	if !r.Bad {
		c.protocol.SetValues(s, c.values)
	}
	return s
}

func setsState(k machine.Kind) bool { return k == machine.Join || k == machine.Overwrite }

func carriesState(h *machine.Header) bool {
	if h.Kind == machine.Request {
		return h.Mode == machine.Racing || h.Mode == machine.Handshake
	}
	return h.Kind == machine.Answer || h.Kind == machine.Deliver || setsState(h.Kind)
}

func (c *itemCodec) appendLetter(b []byte, l *peers.Letter) []byte {
	b = appendNumbers(b, uint64(l.Kind), uint64(l.Mode), uint64(l.Side), number(l.Responds), uint64(l.Outcome),
		uint64(l.To.Host), uint64(l.To.Agent), uint64(l.Other.Host), uint64(l.Other.Agent), l.Exchange, l.Coins, l.Version, uint64(l.Sent))
	if setsState(l.Kind) {
		b = c.appendNewState(b, l.State)
	} else if carriesState(&l.Header) {
		b = c.appendState(b, l.State)
	}
	return b
}

// readLetters appends the letters of a body to a list. It returns false if any is malformed.
func (c *itemCodec) readLetters(all []peers.Letter, body []byte) ([]peers.Letter, bool) {
	r := &codec.Reader{Rest: body}
	for r.More() {
		all = append(all, peers.Letter{})
		l := &all[len(all)-1]
		l.Kind, l.Mode, l.Side, l.Responds, l.Outcome = readUpTo(r, machine.Leave), readUpTo(r, machine.Exclusive), readUpTo(r, machine.Peer), r.Uint() == 1, readUpTo(r, machine.Overflowed)
		l.To, l.Other = peers.Place{Host: uint32(r.Uint()), Agent: agent.ID(r.Uint())}, peers.Place{Host: uint32(r.Uint()), Agent: agent.ID(r.Uint())}
		l.Exchange, l.Coins, l.Version, l.Sent = r.Uint(), r.Uint(), r.Uint(), time.Duration(r.Uint())
		if carriesState(&l.Header) {
			l.State = c.readState(r)
		}
	}
	return all, !r.Bad
}

func (c *itemCodec) appendAnnouncement(b []byte, a *machine.Announcement) []byte {
	b = appendNumbers(b, uint64(a.Report), uint64(a.Side), uint64(a.Outcome), number(a.Ticked),
		a.Exchange, uint64(a.Agent), a.Coins, uint64(a.Other), a.Version, a.SeenVersion, uint64(a.Latency))
	b = c.appendState(c.appendNewState(b, a.State), a.Seen)
	if a.Report == machine.Panicked {
		b = appendText(b, *a.Cause)
	}
	return b
}

// readAnnouncements is to announcements what readLetters is to letters.
func (c *itemCodec) readAnnouncements(all []machine.Announcement, body []byte) ([]machine.Announcement, bool) {
	r := &codec.Reader{Rest: body}
	for r.More() {
		all = append(all, machine.Announcement{})
		a := &all[len(all)-1]
		a.Report, a.Side, a.Outcome, a.Ticked = readUpTo(r, machine.Panicked), readUpTo(r, machine.Peer), readUpTo(r, machine.Overflowed), r.Uint() == 1
		a.Exchange, a.Agent, a.Coins, a.Other = r.Uint(), agent.ID(r.Uint()), r.Uint(), agent.ID(r.Uint())
		a.Version, a.SeenVersion, a.Latency = r.Uint(), r.Uint(), time.Duration(r.Uint())
		a.State = c.readState(r)
		a.Seen = c.readState(r)
		if a.Report == machine.Panicked {
			a.Cause = new(readText(r))
		}
	}
	return all, !r.Bad
}
