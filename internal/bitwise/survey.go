// Package bitwise surveys states as plain memory, which is several times as fast as field by field.
// A state must take at least 8 bytes, and hold no pointer.
package bitwise

import "unsafe"

// Survey does the work of an agent.Surveyor whose output and class depend on a few fields. Those
// have all their bits set in mask, and must lie within 8 bytes. There must be at least one state.
func Survey[S any](states []S, mask S, group func(like S, count int)) (union S) {
	union, shared := fold(states)
	k := keyOf(bytesOf(&mask))
	if k.read(unsafe.Pointer(&union)) == k.read(unsafe.Pointer(&shared)) { // all have the same key
		group(states[0], len(states))
	} else {
		groupByKey(unsafe.Pointer(&states[0]), len(states), unsafe.Sizeof(mask), k, func(first, count int) { group(states[first], count) })
	}
	return union
}
