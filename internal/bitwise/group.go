package bitwise

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"unsafe"
)

// GroupEqual groups states that are each a row of width numbers, of which only the first used may
// differ. It calls group with the index of each group's first state, and its size. Equal states
// may end up in more than one group.
func GroupEqual(rows []int64, width, used int, group func(first, count int)) {
	if used == 1 {
		groupByKey(unsafe.Pointer(unsafe.SliceData(rows)), len(rows)/width, 8*uintptr(width), key{bits: math.MaxUint64}, group)
		return
	}
	t := tally{report: group}
	for i := range len(rows) / width {
		state, hash := rows[i*width:][:used], uint64(0)
		for _, x := range state {
			hash = bits.RotateLeft64(hash*golden, 1) + uint64(x)
		}
		g := t.find(hash)
		if g.count == 0 || !slices.Equal(state, rows[int(g.first)*width:][:used]) {
			t.begin(hash, i)
		}
		g.count++
	}
	t.finish()
}

// golden is the multiplier of Fibonacci hashing: the upper bits of a product with it are a hash.
const golden = 0x9e3779b97f4a7c15

// A key is some of the bits of the 8 bytes at an offset in a state.
type key struct {
	offset int
	bits   uint64
}

func keyOf(mask []byte) key {
	offset := min(slices.IndexFunc(mask, func(b byte) bool { return b != 0 }), len(mask)-8)
	return key{offset, binary.NativeEndian.Uint64(mask[offset:])}
}

func (k key) read(state unsafe.Pointer) uint64 {
	return binary.NativeEndian.Uint64((*[8]byte)(unsafe.Add(state, k.offset))[:]) & k.bits
}

// groupByKey is GroupEqual for an array of states of the given size, of which only the key counts.
func groupByKey(states unsafe.Pointer, count int, size uintptr, k key, group func(first, count int)) {
	t := tally{report: group}
	for i := range count {
		value := k.read(unsafe.Add(states, uintptr(i)*size))
		g := t.find(value)
		if g.key != value || g.count == 0 {
			t.begin(value, i)
		}
		g.count++
	}
	t.finish()
}

// A tally counts groups in a small hash table. If two keys collide, the group of the earlier one is
// reported at once and makes room, so the table never grows.
type tally struct {
	groups [256]openGroup
	// The first used of occupied are the indices of the groups that have a state.
	occupied [256]uint8
	used     int
	report   func(first, count int)
}

type openGroup struct {
	key          uint64
	first, count int32
}

func indexOf(key uint64) uint8 { return uint8(key * golden >> 56) }

// find returns the place of a key's group, which may be empty or hold another key's.
func (t *tally) find(key uint64) *openGroup { return &t.groups[indexOf(key)] }

// begin puts an empty group in a key's place.
func (t *tally) begin(key uint64, first int) {
	g := t.find(key)
	if g.count > 0 {
		t.report(int(g.first), int(g.count))
	} else {
		t.occupied[t.used] = indexOf(key)
		t.used++
	}
	*g = openGroup{key: key, first: int32(first)}
}

// finish reports the groups that are still in the table.
func (t *tally) finish() {
	for _, i := range t.occupied[:t.used] {
		t.report(int(t.groups[i].first), int(t.groups[i].count))
	}
}
