package network

import "github.com/popemu/popemu/agent/random"

//go:noescape
func exponentialsAVX512(list []float64, stream random.Stream, constants *logConstants)
