// Package state lets code that is compiled once work on the states of any protocol.
//
// Generic code is compiled anew for each state type, and the catalogue has two dozen. So only [Of]
// and the hottest loops know the type. All other code has a [Protocol], which works on a [Ref] to one
// state or on a [List] of them. States are still allocated, copied and compared as their own type.
//
// A Ref or a List may only be given to the Protocol of its state type. Only [Holds] checks that.
package state

import "unsafe"

// A Ref points to one state. The zero Ref points to none.
type Ref struct{ p unsafe.Pointer }

// RefTo returns the Ref to a state.
func RefTo[S any](s *S) Ref { return Ref{unsafe.Pointer(s)} }

// Pointer undoes [RefTo].
func Pointer[S any](r Ref) *S { return (*S)(r.p) }

// IsNil reports whether it is the zero Ref.
func (r Ref) IsNil() bool { return r.p == nil }

// Address returns where the state is, for prefetching.
func (r Ref) Address() uintptr { return uintptr(r.p) }

// New returns room for one state, with any content. Any goroutine may call it.
func (p *Protocol) New() Ref {
	if unused, ok := p.unused.Get().(Ref); ok {
		return unused
	}
	return p.allocate(1)
}

// Clone is [Protocol.New] with a copy of a state.
func (p *Protocol) Clone(of Ref) Ref {
	clone := p.New()
	p.Copy(clone, of)
	return clone
}

// Free lets New hand out one of its results again, and sets r to nil. It does nothing if r is nil
// already. Calling it only spares the garbage collector.
func (p *Protocol) Free(r *Ref) {
	if !r.IsNil() {
		p.unused.Put(*r) //nolint:staticcheck // a Ref is one pointer, so this allocates nothing
		*r = Ref{}
	}
}
