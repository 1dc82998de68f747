package doty

// shareAndDecay is shareAndDecayPortably in assembly, which is written for 39 groups.
//
//go:noescape
func shareAndDecay(a, b *[Groups]byte) (zeros uint64)
