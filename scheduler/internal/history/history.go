// Package history is the format in which a run of the async engine records its races.
//
// A replay runs the same sampler, faults and adversaries from the same seed, so a history holds
// only what the seed does not decide: in which order the agents' announcements reached the
// scheduler, how each exchange ended, and which state of its peer each agent saw.
//
// A history is the line in magic, the version in four bytes, and chunks. A chunk is the length of
// its content in four bytes, the content, and the CRC-32C of both. These numbers are big-endian.
// The content is the [Chunk]'s kind in one byte, its Until and Points as varints, and its entries.
//
// An entry is one byte of kind and flags, and the number of points since the entry before or
// since zero, as a varint. Then come its subject as a varint, its values as a count and zigzag
// varints if it has any, for a late transition its coins and its other agent as varints, and for any
// transition its check in four bytes.
//
// Version 2 added the entry [Touched], the chunk [Stopped] and the source [Late]. It also added a lost host's name, as a length and
// bytes at the end of its entry, the flag for a takeover, and [HostLost] in other chunks than [Churned].
package history

import (
	"hash/crc32"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/machine"
)

const (
	magic   = "popemu history\n"
	version = 2
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A ChunkKind says what the scheduler did during a chunk.
type ChunkKind uint8

const (
	// Ran means that it ran up to the time Until, short of that time's events. If the run ended or
	// failed by itself, Until is parallel.Never.
	Ran ChunkKind = iota
	// SettledBefore means that it let the open exchanges end, before any snapshot of that time.
	SettledBefore
	// SettledAfter means that it did so after a snapshot of that time.
	SettledAfter
	// Churned means that it applied the loss or the return of a host, as the first event of that time.
	Churned
	// Stopped means that the stop condition held once the open exchanges had ended.
	Stopped
)

// A Chunk is a stretch of a history, which is either whole or of no use.
type Chunk struct {
	Kind  ChunkKind
	Until parallel.Time
	// Points is the number of the last point so far. A point is a moment at which the scheduler takes
	// in announcements, such as the one after each introduction. A replay has the same points.
	Points  uint64
	Entries []Entry
}

// An EntryKind says what an [Entry] is.
type EntryKind uint8

const (
	// Transition says that one side of an exchange applied its transition.
	Transition EntryKind = iota
	// End says that an exchange is over.
	End
	// Shown says which state a delayed message carries.
	Shown
	// Jump says that an agent was found in a state to which no known transition led.
	Jump

	// The rest are those of a Churned chunk.

	// HostLost marks the loss of a host. In another chunk it marks one whose agents have not left yet.
	HostLost
	// HostBack marks the return of its agents.
	HostBack
	// Left says that an agent went with its host.
	Left
	// Returned says that an agent came back with it.
	Returned
	// Touched says that the scheduler ended an agent's handshakes, at a point of its own, because an
	// adversary was about to take or change its state. It is stored as an End for the side of the peer.
	Touched
)

// A Source says which state of an agent another saw.
type Source uint8

const (
	// Latest is the state that it had last announced.
	Latest Source = iota
	// Introduced is the state that it had announced when the exchange began.
	Introduced
	// Given is the state in the entry's Values.
	Given
	// Late is Given for a responder's transition in an exchange that is over. The entry's subject is the agent.
	Late
)

// An Entry is one thing that happened.
type Entry struct {
	Point uint64
	// Subject is the agent or the host, from Jump on. For the other kinds it is how many exchanges
	// have been begun after this one.
	Subject uint64
	Values  adversary.Values
	// Coins numbers the coins of a late transition, and Other is the agent that asked.
	Coins, Other uint64
	// Check is a hash of a transition's result.
	Check   uint32
	Kind    EntryKind
	Side    machine.Side
	Source  Source
	Outcome machine.Outcome
	// Ends says that a transition also completes its exchange, which saves an entry.
	Ends bool
	// Stale and HalfDone are of an exchange that ends.
	Stale, HalfDone bool
	// TakenOver says that a host's agents return on other hosts.
	TakenOver bool
	// Name is that of a lost host.
	Name string
}

// The first byte of an entry has the kind in its lowest bits, and then these.
const (
	kindBits   = 3
	detailBits = 2 // an end's outcome, or another entry's source
	flagSide   = 1 << (kindBits + detailBits)
	flagEnds   = flagSide << 1 // in an end, it stands for HalfDone
	flagStale  = flagEnds << 1
	// These share a bit with flagSide, which no entry of a host needs.
	flagNamed, flagTakenOver = flagSide, flagSide
)

func (e *Entry) hasValues() bool {
	return e.Kind == Jump || e.Kind == Returned || e.Kind != End && e.Source >= Given
}

func (e *Entry) firstByte() byte {
	if e.Kind == Touched {
		return byte(End) | flagSide
	}
	b, ends := byte(e.Kind)|byte(e.Source)<<kindBits, e.Ends
	if e.Kind == End {
		b, ends = byte(e.Kind)|byte(e.Outcome)<<kindBits, e.HalfDone
	}
	if e.Side == machine.Peer {
		b |= flagSide
	}
	if e.Name != "" {
		b |= flagNamed
	}
	if e.TakenOver {
		b |= flagTakenOver
	}
	if ends {
		b |= flagEnds
	}
	if e.Stale {
		b |= flagStale
	}
	return b
}

func entryOf(b byte) Entry {
	if b == byte(End)|flagSide {
		return Entry{Kind: Touched}
	}
	e := Entry{Kind: EntryKind(b % (1 << kindBits)), Stale: b&flagStale != 0}
	if detail := b >> kindBits % (1 << detailBits); e.Kind == End {
		e.Outcome, e.HalfDone = machine.Outcome(detail), b&flagEnds != 0
	} else {
		e.Source, e.Ends = Source(detail), b&flagEnds != 0
	}
	e.TakenOver = e.Kind == HostBack && b&flagTakenOver != 0
	if e.Kind != HostLost && e.Kind != HostBack && b&flagSide != 0 {
		e.Side = machine.Peer
	}
	return e
}
