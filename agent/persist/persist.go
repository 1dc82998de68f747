// Package persist lets a sampler, adversary or fault survive a checkpoint.
//
// A plug-in can be checkpointed if it is a [Plugin]. The easy way is to embed [State] and keep
// everything that changes during a run in its Saved field, or to embed [Nothing] if nothing does.
package persist

import (
	"bytes"
	"encoding"
	"encoding/gob"
)

// A Plugin saves what it has learnt during a run. To restore it, the scheduler builds it
// from its parameters as usual and then calls UnmarshalBinary.
type Plugin interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

// State makes the type that embeds it a [Plugin]. Only the exported fields of T are kept, by
// name, so fields may be added in later releases but never renamed.
type State[T any] struct{ Saved T }

// MarshalBinary encodes Saved.
func (s *State[T]) MarshalBinary() ([]byte, error) {
	var b bytes.Buffer
	err := gob.NewEncoder(&b).Encode(&s.Saved)
	return b.Bytes(), err
}

// UnmarshalBinary replaces Saved.
func (s *State[T]) UnmarshalBinary(data []byte) error {
	var saved T // gob omits zero fields, so decoding in place would keep stale ones
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&saved); err != nil {
		return err
	}
	s.Saved = saved
	return nil
}

// Nothing makes the type that embeds it a [Plugin] with no memory.
type Nothing struct{}

// MarshalBinary returns no data.
func (Nothing) MarshalBinary() ([]byte, error) { return nil, nil }

// UnmarshalBinary does nothing.
func (Nothing) UnmarshalBinary([]byte) error { return nil }
