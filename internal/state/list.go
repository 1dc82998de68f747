package state

import (
	"iter"
	"unsafe"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/processor"
)

// Spare is how many states can be added to a new list before it has to move.
const Spare = 128

// A List is a slice of states. As with a slice, its copies share their states, and growing may move it.
type List struct {
	first    unsafe.Pointer
	len, cap int
	protocol *Protocol
}

// NewList returns a list of so many zero states. A long one is on huge pages.
func (p *Protocol) NewList(n int) List {
	l := List{p.allocate(n + Spare).p, n, n + Spare, p}
	processor.AdviseHugePages(unsafe.Slice((*byte)(l.first), uintptr(l.cap)*p.Size))
	return l
}

// ListOf returns a slice as a list, without a copy.
func ListOf[S any](p *Protocol, states []S) List {
	return List{unsafe.Pointer(unsafe.SliceData(states)), len(states), cap(states), p}
}

// Slice undoes [ListOf].
func Slice[S any](l List) []S { return unsafe.Slice((*S)(l.first), l.len) }

// Single returns one state as a list, without a copy.
func (p *Protocol) Single(s Ref) List { return List{s.p, 1, 1, p} }

// Holds reports whether S is the type of a list's states.
func Holds[S any](l List) bool {
	_, is := l.protocol.pointer.(*S)
	return is
}

// Len returns the number of states.
func (l List) Len() int { return l.len }

// At returns the state with an index.
func (l List) At(i int) Ref {
	if uint(i) >= uint(l.len) {
		panic("the index of a state is out of range")
	}
	return Ref{unsafe.Add(l.first, uintptr(i)*l.protocol.Size)}
}

// Set copies a state to an index.
func (l List) Set(i int, to Ref) { l.protocol.Copy(l.At(i), to) }

// Part returns the states from one index up to another, without a copy.
func (l List) Part(from, to int) List {
	if from == to {
		return List{protocol: l.protocol}
	}
	l.At(to - 1) // checks the range
	return List{l.At(from).p, to - from, to - from, l.protocol}
}

// Chunks yields the list in parts of a length, and then the rest, each with the index at which it begins.
func (l List) Chunks(length int) iter.Seq2[int, List] {
	return func(yield func(int, List) bool) {
		for from := 0; from < l.len; from += length {
			if !yield(from, l.Part(from, min(from+length, l.len))) {
				return
			}
		}
	}
}

// Resize changes the length. A new state is zero, unless the list has been longer before.
func (l *List) Resize(n int) {
	if n > l.cap {
		l.move(max(n, l.cap+l.cap/4))
	}
	l.len = n
}

func (l *List) move(capacity int) {
	larger := l.protocol.NewList(capacity)
	l.protocol.copyList(larger, *l)
	*l = larger
}

// Append adds a copy of a state.
func (l *List) Append(s Ref) {
	l.Resize(l.len + 1)
	l.Set(l.len-1, s)
}

// Remove removes the state with an index. The last takes its place.
func (l *List) Remove(i int) {
	l.Set(i, l.At(l.len-1))
	l.len--
}

// CopyFrom copies the states of another list, as far as both reach.
func (l List) CopyFrom(other List) { l.protocol.copyList(l, other) }

// Fill sets every state to a copy of one.
func (l List) Fill(with Ref) {
	if l.len > 0 {
		l.Set(0, with)
	}
	const most = 4096 // states, which stay in the cache
	for filled := 1; filled < l.len; filled += min(filled, most) {
		l.protocol.copyList(l.Part(filled, l.len), l.Part(0, min(filled, most)))
	}
}

// Gather makes many copies at once. For each pair, the state at the index Initiator becomes that
// of the other list at the index Responder.
func (l List) Gather(from List, pairs []agent.Pair) { l.protocol.gather(l, from, pairs) }

// Prefetch starts to load both states of each pair.
func (l List) Prefetch(pairs []agent.Pair) { l.protocol.prefetch(l, pairs) }
