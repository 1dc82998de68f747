package codec

import (
	"encoding/binary"

	"github.com/popemu/popemu/adversary"
)

// AppendValues appends a state's values: their count, and each as a zigzag varint.
func AppendValues(b []byte, values adversary.Values) []byte {
	b = binary.AppendUvarint(b, uint64(len(values)))
	for _, x := range values {
		b = binary.AppendVarint(b, x)
	}
	return b
}

// A Reader takes bytes apart. Past their end it gives zeros, and sets Bad.
type Reader struct {
	Rest []byte
	Bad  bool
}

// More reports whether there is more to read, and all has gone well so far.
func (r *Reader) More() bool { return len(r.Rest) > 0 && !r.Bad }

// Require sets Bad unless something holds.
func (r *Reader) Require(holds bool) { r.Bad = r.Bad || !holds }

// Bytes returns the next n bytes.
func (r *Reader) Bytes(n int) []byte {
	if len(r.Rest) < n {
		r.Bad = true
		return make([]byte, n)
	}
	b := r.Rest[:n]
	r.Rest = r.Rest[n:]
	return b
}

// Byte returns the next byte.
func (r *Reader) Byte() byte { return r.Bytes(1)[0] }

// Uint returns the next unsigned varint.
func (r *Reader) Uint() uint64 {
	x, size := binary.Uvarint(r.Rest)
	if size <= 0 {
		r.Bad = true
		return 0
	}
	r.Rest = r.Rest[size:]
	return x
}

// Values undoes [AppendValues]. It reuses the buffer, which may be nil.
func (r *Reader) Values(buffer adversary.Values) adversary.Values {
	buffer = buffer[:0]
	for count := r.Uint(); count > 0 && !r.Bad; count-- {
		x := r.Uint()
		buffer = append(buffer, int64(x>>1)^-int64(x&1))
	}
	return buffer
}
