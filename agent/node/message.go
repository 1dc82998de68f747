package node

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"

	"github.com/popemu/popemu/agent"
)

// A message has these parts. Those of a fixed size are big-endian.
//
//	1 byte   the version
//	4 bytes  the protocol's fingerprint
//	8 bytes  the sender's id
//	...      each variable in turn: a real number in its 4 or 8 bytes, and any other as a signed varint
//	4 bytes  the CRC-32C of all that
//
// Every later version must begin with its number and end with this checksum, so that a node can tell it from damage.
const (
	version = 1

	fingerprintAt = 1
	senderAt      = fingerprintAt + 4
	variablesAt   = senderAt + 8
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (p *protocol[S]) encode(sender uint64, s S) []byte {
	message := binary.BigEndian.AppendUint32([]byte{version}, p.fingerprint)
	message = binary.BigEndian.AppendUint64(message, sender)
	for _, v := range p.variables {
		message = appendValue(message, v.Get(&s), v.FloatBits)
	}
	return appendChecksum(message)
}

func appendChecksum(body []byte) []byte {
	return binary.BigEndian.AppendUint32(body, crc32.Checksum(body, castagnoli))
}

// decode accepts only the bytes that encode makes of a valid state.
func (p *protocol[S]) decode(message []byte) (sender uint64, s S, err error) {
	end := len(message) - crc32.Size
	switch {
	case end < 1 || crc32.Checksum(message[:end], castagnoli) != binary.BigEndian.Uint32(message[end:]):
		return 0, s, fmt.Errorf("%w: its %d bytes fail the checksum, so it is damaged, cut short or not from a node", ErrMalformed, len(message))
	case message[0] != version:
		return 0, s, fmt.Errorf("%w: it sends version %d of the format, and this node reads version %d: upgrade the older one", ErrIncompatible, message[0], version)
	case end < variablesAt:
		return 0, s, fmt.Errorf("%w: it ends within its header", ErrMalformed)
	case binary.BigEndian.Uint32(message[fingerprintAt:]) != p.fingerprint:
		return 0, s, fmt.Errorf("%w: it has another protocol or other constants: let all nodes run %.200s", ErrIncompatible, p.name)
	}
	if s, err = decodeState(p.variables, message[variablesAt:end]); err != nil {
		return 0, s, err
	}
	sender = binary.BigEndian.Uint64(message[senderAt:])
	if !bytes.Equal(message, p.encode(sender, s)) {
		return 0, s, fmt.Errorf("%w: it has bytes that its state does not need", ErrMalformed)
	}
	if err := p.validate(s); err != nil {
		return 0, s, fmt.Errorf("%w: %w", ErrImpossible, err)
	}
	return sender, s, nil
}

func decodeState[S comparable](variables []agent.Variable[S], data []byte) (s S, err error) {
	for _, v := range variables {
		x, size := readValue(data, v.FloatBits)
		if size <= 0 {
			return s, fmt.Errorf("%w: it has no value for %s", ErrMalformed, v.Name)
		}
		data = data[size:]
		// Set cuts down a value that does not fit.
		v.Set(&s, x)
		isUnnamed := v.Names != nil && (x < 0 || x >= int64(len(v.Names)))
		if v.Get(&s) != x || isUnnamed || math.IsNaN(v.Number(x)) {
			return s, fmt.Errorf("%w: %s cannot be %v", ErrImpossible, v.Name, v.Number(x))
		}
	}
	return s, nil
}

// appendValue appends the integer of an [agent.Variable].
func appendValue(data []byte, x int64, floatBits int) []byte {
	switch floatBits {
	case 32:
		return binary.BigEndian.AppendUint32(data, math.Float32bits(float32(math.Float64frombits(uint64(x)))))
	case 64:
		return binary.BigEndian.AppendUint64(data, uint64(x))
	}
	return binary.AppendVarint(data, x)
}

// readValue undoes appendValue. The size is not positive if data begins with no value.
func readValue(data []byte, floatBits int) (x int64, size int) {
	switch {
	case len(data) < floatBits/8:
		return 0, 0
	case floatBits == 32:
		return int64(math.Float64bits(float64(math.Float32frombits(binary.BigEndian.Uint32(data))))), 4
	case floatBits == 64:
		return int64(binary.BigEndian.Uint64(data)), 8
	}
	return binary.Varint(data)
}
