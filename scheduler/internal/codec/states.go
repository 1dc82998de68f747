package codec

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"encoding/hex"
	"errors"

	"github.com/popemu/popemu/internal/state"
)

// ErrPartialState refuses to save states that would not come back whole.
var ErrPartialState = errors.New("the protocol cannot be checkpointed, because its Variables leave out part of its state")

// States are hashed and saved in chunks. A chunk holds the first variable of each of its
// states, then the second, and so on, each as a varint. Digests depend on this layout and on
// the chunk's length, so neither may ever change.
const chunkStates = 4096

// writeChunks calls write with the bytes of each chunk, until that fails.
func writeChunks(p *state.Protocol, states state.List, write func(chunk []byte) error) error {
	var b []byte
	column := make([]int64, min(states.Len(), chunkStates))
	for _, chunk := range states.Chunks(chunkStates) {
		b = b[:0]
		for _, v := range p.Variables {
			v.Get(column, chunk)
			for _, x := range column[:chunk.Len()] {
				b = binary.AppendUvarint(b, uint64(x))
			}
		}
		if err := write(b); err != nil {
			return err
		}
	}
	return nil
}

// Digest returns the SHA-256 hash of a list of states, in hexadecimal.
func Digest(p *state.Protocol, states state.List) string {
	hash := sha256.New()
	_ = writeChunks(p, states, func(chunk []byte) error { // writing to a hash never fails
		_, err := hash.Write(chunk)
		return err
	})
	return hex.EncodeToString(hash.Sum(nil))
}

// Write saves a checkpoint, and after it the agents' states and those that messages carry. It
// checks that the latter come back whole, and the caller that the former do.
func Write(enc *gob.Encoder, h *Checkpoint, p *state.Protocol, agents, buffers state.List) error {
	if !p.VariablesCover(buffers) {
		return ErrPartialState
	}
	if err := enc.Encode(h); err != nil {
		return err
	}
	if err := writeStates(enc, p, agents); err != nil {
		return err
	}
	return writeStates(enc, p, buffers)
}

func writeStates(enc *gob.Encoder, p *state.Protocol, states state.List) error {
	if err := enc.Encode(states.Len()); err != nil {
		return err
	}
	return writeChunks(p, states, func(chunk []byte) error { return enc.Encode(chunk) })
}

// ReadStates reads one of the lists that [Write] has saved, of at most limit states.
func ReadStates(dec *gob.Decoder, p *state.Protocol, limit int) (states state.List, err error) {
	var n int
	if err := dec.Decode(&n); err != nil {
		return states, err
	}
	if n < 0 || n > limit {
		return states, errors.New("it holds more states than fit in memory")
	}
	states = p.NewList(n)
	var b []byte
	column := make([]int64, min(n, chunkStates))
	for _, chunk := range states.Chunks(chunkStates) {
		if err := dec.Decode(&b); err != nil {
			return states, err
		}
		r := Reader{Rest: b}
		for _, v := range p.Variables {
			for i := range chunk.Len() {
				column[i] = int64(r.Uint())
			}
			if r.Bad {
				return states, errors.New("the saved states are cut short")
			}
			v.Set(chunk, column)
		}
		if r.More() {
			return states, errors.New("the saved states have more variables than the protocol")
		}
	}
	return states, nil
}
