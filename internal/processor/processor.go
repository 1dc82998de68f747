// Package processor has all of the assembly: hot loops, each with a twin in Go, and hints about
// memory that will be needed soon.
//
// A hint neither reads nor writes, and cannot fault. A wrong one costs a little time and
// nothing else, which is why a bare address is good enough here.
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
