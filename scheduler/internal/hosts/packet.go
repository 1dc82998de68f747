// Package hosts spreads the agents of the async engine over several processes.
//
// The scheduler's side is a [Cluster], and each host runs [Serve]. They talk in packets, over a
// [Link] that may lose some. Between two hosts a lost packet only makes exchanges time out.
// Between a host and the scheduler none may be missing, so those are numbered within a term. A gap
// or a long silence ends the term, and the host counts as lost. When it is heard again it gets a
// new term, which it begins with no agents.
package hosts

import (
	"encoding/binary"
	"hash/crc32"
	"time"
)

const (
	// tick is the time between two heartbeats. Silences are counted in ticks and not read from the
	// clock, so that a process that was itself stopped does not blame the others.
	tick = 250 * time.Millisecond
	// silentTicks is the silence after which a host counts as lost.
	silentTicks = 12
	// maxPacket keeps a packet short enough that the next can be made while it is handled.
	maxPacket = 16 << 10
)

// scheduler is the number of the scheduler's process. Hosts have those from 1.
const scheduler = 0

// A Link is documented as scheduler.Link.
type Link interface {
	Run() uint64
	MaxPacket() int
	Send(to uint32, packet []byte)
	Packets() <-chan []byte
}

// A kind says what the body of a packet is.
type kind uint8

const (
	// heartbeat has no body from the scheduler, and a status from a host.
	heartbeat kind = iota
	// begin opens a term, and has the options of the agents.
	begin
	letters
	announcements
	// end says that the run is over.
	end
)

// A packet is a header in big-endian numbers, a body, and the CRC-32C of both. All sides are one
// build, so it has no version.
type packet struct {
	kind kind
	from uint32
	// term and number are 0 between hosts. received is the last number that a host has got.
	term             uint32
	number, received uint64
	body             []byte
}

const (
	headerBytes = 8 + 1 + 4 + 4 + 8 + 8
	frameBytes  = headerBytes + crc32.Size
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (p packet) send(link Link, to uint32) {
	b := binary.BigEndian.AppendUint64(make([]byte, 0, frameBytes+len(p.body)), link.Run())
	b = append(b, byte(p.kind))
	b = binary.BigEndian.AppendUint32(b, p.from)
	b = binary.BigEndian.AppendUint32(b, p.term)
	b = binary.BigEndian.AppendUint64(b, p.number)
	b = binary.BigEndian.AppendUint64(b, p.received)
	b = append(b, p.body...)
	link.Send(to, binary.BigEndian.AppendUint32(b, crc32.Checksum(b, castagnoli)))
}

// parse returns false for a packet that is damaged, or not of this run.
func parse(b []byte, run uint64) (packet, bool) {
	last := len(b) - crc32.Size
	if len(b) < frameBytes || binary.BigEndian.Uint64(b) != run || crc32.Checksum(b[:last], castagnoli) != binary.BigEndian.Uint32(b[last:]) {
		return packet{}, false
	}
	return packet{
		kind: kind(b[8]), from: binary.BigEndian.Uint32(b[9:]), term: binary.BigEndian.Uint32(b[13:]),
		number: binary.BigEndian.Uint64(b[17:]), received: binary.BigEndian.Uint64(b[25:]), body: b[headerBytes:last],
	}, true
}

// fullAt returns the size from which a body has no room for another item.
func fullAt(link Link, itemBytes int) int {
	return min(maxPacket, link.MaxPacket()-frameBytes-itemBytes)
}
