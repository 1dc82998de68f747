package agent

// A Variable is one named part of a state, seen as an integer.
type Variable[S comparable] struct {
	Name string
	Get  func(*S) int64
	Set  func(*S, int64)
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
			Name: prefix + v.Name,
			Get:  func(s *S) int64 { return v.Get(field(s)) },
			Set:  func(s *S, x int64) { v.Set(field(s), x) },
		}
	}
	return outer
}
