//go:build !amd64

package doty

func shareAndDecay(a, b *[Groups]byte) (zeros uint64) { return shareAndDecayPortably(a, b) }
