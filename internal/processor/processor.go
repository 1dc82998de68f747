// Package processor has what any hot loop may want of the hardware: prefetching, huge pages, the
// processor's features, and two loops over bytes. It knows no protocol. Other assembly lives
// beside its user, with a twin in Go that it is tested against.
//
// A prefetch is only a hint: it neither reads nor writes, and cannot fault. A wrong one costs a little
// time and nothing else, which is why a bare address is good enough here.
package processor

import "unsafe"

// Line is the size of a cache line in bytes.
const Line = 64

// Address returns where a variable is now.
func Address[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

// OfChannel returns where a channel's own data is.
func OfChannel[T any](c chan T) uintptr { return *(*uintptr)(unsafe.Pointer(&c)) }

// Size returns the bytes that a T takes in an array.
func Size[T any]() uintptr { return unsafe.Sizeof(*new(T)) }
