//go:build !amd64

package sampler

import "github.com/popemu/popemu/agent/random"

func fill(pairs []Pair, stream random.Stream, size, reject uint64) random.Stream {
	return fillPortably(pairs, stream, size, reject)
}
