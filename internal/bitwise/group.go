package bitwise

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unsafe"
)

// A Row is a state that is a few numbers.
type Row interface {
	[1]int64 | [4]int64 | [16]int64
}

// GroupEqual groups equal states. It calls group with the index of each group's first state, and
// its size. Equal states may end up in more than one group.
func GroupEqual[R Row](states []R, group func(first, count int)) {
	t := tally{report: group}
	t.start()
	for i := range states {
		hash := Hash(&states[i])
		g := t.find(hash)
		if g.key != hash || len(states[i]) > 1 && states[i] != states[g.first] {
			t.begin(hash, i)
		}
		g.count++
	}
	t.finish()
}

// Hash makes one number of a row. A single number is its own hash.
func Hash[R Row](r *R) uint64 {
	h := uint64((*r)[0])
	for i := 1; i < len(*r); i++ {
		// The rotation keeps the bits of a real number, which are mostly the upper ones.
		h = bits.RotateLeft64(h*golden, 1) + uint64((*r)[i])
	}
	return h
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
	t.start()
	for i := t.addKnown(states, 0, count, size, k); i < count; i = t.addKnown(states, i, count, size, k) {
		t.begin(k.read(unsafe.Add(states, uintptr(i)*size)), i)
	}
	t.finish()
}

// addKnown counts states from an index on, up to the first whose key has no group, and returns that
// one's index. The loop makes no call, so that its variables stay in registers.
//
//go:noinline
func (t *tally) addKnown(states unsafe.Pointer, from, count int, size uintptr, k key) int {
	for i, at := from, uintptr(from)*size; i < count; i, at = i+1, at+size {
		value := k.read(unsafe.Add(states, at))
		g := t.find(value)
		if g.key != value {
			return i
		}
		g.count++
	}
	return count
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

// start prepares a new tally. An empty place has the key 0, which could be mistaken for a state's
// in the one place that 0 hashes to. That place gets a key that hashes to another.
func (t *tally) start() { t.find(0).key = 1 }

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
