package sampler

import "github.com/popemu/popemu/agent/random"

// fill is fillPortably in fewer instructions. The compiler spills registers around each wide
// multiplication, and drawing pairs is a third of the array engine's work.
//
//go:noescape
func fill(pairs []Pair, stream random.Stream, size, reject uint64) random.Stream
