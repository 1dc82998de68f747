//go:build !amd64

package network

import "github.com/popemu/popemu/agent/random"

func exponentialsAVX512(list []float64, stream random.Stream, _ *logConstants) {
	exponentialsPortably(list, &stream)
}
