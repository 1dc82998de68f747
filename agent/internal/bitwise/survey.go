// Package bitwise surveys states as plain memory, which is several times as fast as field by field.
// A state must take at least 8 bytes, and hold no pointer.
package bitwise

import (
	"encoding/binary"
	"slices"
	"unsafe"
)

// Survey does the work of an agent.Surveyor whose output and class depend on a few fields. Those
// have all their bits set in mask, and must lie within 4 bytes.
func Survey[S any](states []S, mask S, group func(like S, count int)) (union S) {
	union, shared := fold(states)
	k := keyOf(&mask)
	if k.read(&union) == k.read(&shared) {
		group(states[0], len(states))
	} else {
		groupByKey(states, k, group)
	}
	return union
}

// A key is some of the bits of the 4 bytes at an offset in a state.
type key[S any] struct {
	offset int
	bits   uint32
}

func keyOf[S any](mask *S) key[S] {
	bytes := bytesOf(mask)
	offset := min(slices.IndexFunc(bytes, func(b byte) bool { return b != 0 }), len(bytes)-4)
	return key[S]{offset, binary.NativeEndian.Uint32(bytes[offset:])}
}

func (k key[S]) read(state *S) uint32 {
	return binary.NativeEndian.Uint32((*[4]byte)(unsafe.Add(unsafe.Pointer(state), k.offset))[:]) & k.bits
}

// A tally counts the states with one key, of which like is the first, or nil.
type tally[S any] struct {
	like *S
	key  uint32
	// Neighbouring states have different counters, so that neither waits for the other.
	counts [4]int32
}

func (t *tally[S]) report(group func(like S, count int)) {
	if t.like != nil {
		group(*t.like, int(t.counts[0]+t.counts[1]+t.counts[2]+t.counts[3]))
	}
}

// groupByKey counts in a small hash table. If two keys share a place, the later ends the group of the earlier.
func groupByKey[S any](states []S, k key[S], group func(like S, count int)) {
	var table [128]tally[S]
	for i := range states {
		value := k.read(&states[i])
		t := &table[value*0x9e3779b1>>25]
		if t.key != value || t.like == nil {
			t.report(group)
			*t = tally[S]{like: &states[i], key: value}
		}
		t.counts[uint(i)%4]++
	}
	for i := range table {
		table[i].report(group)
	}
}
