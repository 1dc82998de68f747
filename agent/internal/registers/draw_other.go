//go:build !amd64

package registers

import "github.com/popemu/popemu/agent/random"

func raiseAVX512(words []uint64, stream random.Stream) { raisePortably(words, stream) }
