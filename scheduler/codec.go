package scheduler

import (
	"encoding/binary"
	"encoding/gob"
	"errors"
	"io"
	"slices"

	"github.com/popemu/popemu/scheduler/internal/cache"
)

// States are hashed and saved in chunks. A chunk holds the first variable of each of its
// states, then the second, and so on, each as a varint. Digests depend on this layout and on
// the chunk's length, so neither may ever change.
const chunkStates = 4096

func (t *typed[S]) appendChunk(b []byte, states []S) []byte {
	for _, v := range t.variables {
		for i := range states {
			b = binary.AppendUvarint(b, uint64(v.Get(&states[i])))
		}
	}
	return b
}

func (t *typed[S]) readChunk(b []byte, states []S) error {
	for _, v := range t.variables {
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

func (t *typed[S]) digest(w io.Writer) {
	var b []byte
	for chunk := range slices.Chunk(t.engine.states(), chunkStates) {
		b = t.appendChunk(b[:0], chunk)
		_, _ = w.Write(b) // a hash never fails
	}
}

// save writes the agents' states and then the mailbag.
func (t *typed[S]) save(enc *gob.Encoder) error {
	var b []byte
	for _, states := range [][]S{t.engine.states(), *t.engine.mailbag()} {
		if err := enc.Encode(len(states)); err != nil {
			return err
		}
		for chunk := range slices.Chunk(states, chunkStates) {
			b = t.appendChunk(b[:0], chunk)
			if err := enc.Encode(b); err != nil {
				return err
			}
		}
	}
	return nil
}

// load reads one of the two lists that save wrote, if it has at most limit states.
func (t *typed[S]) load(dec *gob.Decoder, limit int) ([]S, error) {
	var n int
	if err := dec.Decode(&n); err != nil {
		return nil, err
	}
	if n < 0 || n > limit {
		return nil, errors.New("it holds more states than fit in memory")
	}
	var b []byte
	states := make([]S, n)
	cache.Widen(states)
	for chunk := range slices.Chunk(states, chunkStates) {
		if err := dec.Decode(&b); err != nil {
			return nil, err
		}
		if err := t.readChunk(b, chunk); err != nil {
			return nil, err
		}
	}
	return states, nil
}

// restorable checks, on a sample of the agents, that the variables hold the whole state.
func (t *typed[S]) restorable() error {
	states := t.engine.states()
	for i := 0; i < len(states); i += len(states)/256 + 1 {
		if t.assemble(t.flatten(nil, states[i])) != states[i] {
			return errors.New("the protocol cannot be checkpointed, because its Variables leave out part of its state")
		}
	}
	return nil
}
