package registers

import "github.com/popemu/popemu/agent/random"

//go:noescape
func raiseAVX512(words []uint64, stream random.Stream)
