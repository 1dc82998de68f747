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
	if k.read(unsafe.Pointer(&union)) == k.read(unsafe.Pointer(&shared)) {
		group(states[0], len(states))
	} else {
		groupByKey(states, k, group)
	}
	return union
}

// A key is some of the bits of the 4 bytes at an offset in a state.
type key struct {
	offset int
	bits   uint32
}

func keyOf[S any](mask *S) key {
	bytes := bytesOf(mask)
	offset := min(slices.IndexFunc(bytes, func(b byte) bool { return b != 0 }), len(bytes)-4)
	return key{offset, binary.LittleEndian.Uint32(bytes[offset:])}
}

// read spells out the bytes, since a call of package binary is not inlined into generic code.
func (k key) read(state unsafe.Pointer) uint32 {
	b := (*[4]byte)(unsafe.Add(state, k.offset))
	return (uint32(b[0]) | uint32(b[1])<<8 | uint32(b[2])<<16 | uint32(b[3])<<24) & k.bits
}

// groupByKey counts in a small hash table. If two keys share a place, the later ends the group of the earlier.
func groupByKey[S any](states []S, k key, group func(like S, count int)) {
	var table [128]struct {
		key          uint32
		first, count int32
	}
	for i := range states {
		value := k.read(unsafe.Pointer(&states[i]))
		place := &table[value*0x9e3779b1>>25]
		if place.key != value || place.count == 0 {
			if place.count > 0 {
				group(states[place.first], int(place.count))
			}
			place.key, place.first, place.count = value, int32(i), 0
		}
		place.count++
	}
	for i := range table {
		if place := &table[i]; place.count > 0 {
			group(states[place.first], int(place.count))
		}
	}
}
