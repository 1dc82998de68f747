package agent

import (
	"math"
	"unsafe"
)

// A Variable is one named part of a state, seen as an integer.
type Variable[S comparable] struct {
	Name string
	Get  func(*S) int64
	Set  func(*S, int64)
	// FloatBits is 0 for a whole number. A real one has 32 or 64, and its integer is math.Float64bits of it.
	FloatBits int
	// Names, if set, has the name that each integer from 0 stands for.
	Names []string
}

// Number returns the value that one of the variable's integers stands for.
func (v Variable[S]) Number(x int64) float64 {
	if v.FloatBits > 0 {
		return math.Float64frombits(uint64(x))
	}
	return float64(x)
}

type integer interface {
	~int | ~int8 | ~int16 | ~int32 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// Int describes an integer field of a state.
func Int[S comparable, T integer](name string, field func(*S) *T) Variable[S] {
	return Variable[S]{
		Name: name,
		Get:  func(s *S) int64 { return int64(*field(s)) },
		Set:  func(s *S, x int64) { *field(s) = T(x) },
	}
}

// Float describes a field that holds a real number, which must never be NaN.
func Float[S comparable, T ~float32 | ~float64](name string, field func(*S) *T) Variable[S] {
	return Variable[S]{
		Name:      name,
		Get:       func(s *S) int64 { return int64(math.Float64bits(float64(*field(s)))) },
		Set:       func(s *S, x int64) { *field(s) = T(math.Float64frombits(uint64(x))) },
		FloatBits: 8 * int(unsafe.Sizeof(T(0))),
	}
}

// Bool describes a boolean field of a state, as 0 or 1.
func Bool[S comparable](name string, field func(*S) *bool) Variable[S] {
	return Variable[S]{
		Name: name,
		Get: func(s *S) int64 {
			if *field(s) {
				return 1
			}
			return 0
		},
		Set: func(s *S, x int64) { *field(s) = x != 0 },
	}
}

// Nested describes a field that is itself the state of a protocol with the given variables.
func Nested[S, T comparable](prefix string, field func(*S) *T, inner []Variable[T]) []Variable[S] {
	outer := make([]Variable[S], len(inner))
	for i, v := range inner {
		outer[i] = Variable[S]{
			Name: prefix + v.Name, FloatBits: v.FloatBits, Names: v.Names,
			Get: func(s *S) int64 { return v.Get(field(s)) },
			Set: func(s *S, x int64) { v.Set(field(s), x) },
		}
	}
	return outer
}
