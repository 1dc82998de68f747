package variables

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"encoding/hex"
	"errors"
	"slices"

	"github.com/popemu/popemu/scheduler/internal/array"
)

// States are hashed and saved in chunks. A chunk holds the first variable of each of its
// states, then the second, and so on, each as a varint. Digests depend on this layout and on
// the chunk's length, so neither may ever change.
const chunkStates = 4096

func (c *Codec[S]) appendChunk(b []byte, states []S) []byte {
	for _, v := range c.variables {
		for i := range states {
			b = binary.AppendUvarint(b, uint64(v.Get(&states[i])))
		}
	}
	return b
}

func (c *Codec[S]) readChunk(b []byte, states []S) error {
	for _, v := range c.variables {
		for i := range states {
			x, size := binary.Uvarint(b)
			if size <= 0 {
				return errors.New("the saved states are cut short")
			}
			v.Set(&states[i], int64(x))
			b = b[size:]
		}
	}
	if len(b) > 0 {
		return errors.New("the saved states have more variables than the protocol")
	}
	return nil
}

// Digest returns the SHA-256 hash of a list of states, in hexadecimal.
func (c *Codec[S]) Digest(states []S) string {
	hash := sha256.New()
	var b []byte
	for chunk := range slices.Chunk(states, chunkStates) {
		b = c.appendChunk(b[:0], chunk)
		hash.Write(b)
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// Write saves a list of states.
func (c *Codec[S]) Write(enc *gob.Encoder, states []S) error {
	if err := enc.Encode(len(states)); err != nil {
		return err
	}
	var b []byte
	for chunk := range slices.Chunk(states, chunkStates) {
		b = c.appendChunk(b[:0], chunk)
		if err := enc.Encode(b); err != nil {
			return err
		}
	}
	return nil
}

// Read undoes Write, for a list of at most limit states.
func (c *Codec[S]) Read(dec *gob.Decoder, limit int) ([]S, error) {
	var n int
	if err := dec.Decode(&n); err != nil {
		return nil, err
	}
	if n < 0 || n > limit {
		return nil, errors.New("it holds more states than fit in memory")
	}
	states := array.MakeStates[S](n)
	var b []byte
	for chunk := range slices.Chunk(states, chunkStates) {
		if err := dec.Decode(&b); err != nil {
			return nil, err
		}
		if err := c.readChunk(b, chunk); err != nil {
			return nil, err
		}
	}
	return states, nil
}
