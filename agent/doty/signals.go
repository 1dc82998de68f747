package doty

// shareAndDecayPortably sets each signal of both agents to one less than the larger of the two, or 0.
// It returns a bit for each signal that is then 0.
func shareAndDecayPortably(a, b *[Groups]byte) (zeros uint64) {
	for i := range a {
		a[i] = max(a[i], b[i], 1) - 1
		if a[i] == 0 {
			zeros |= 1 << i
		}
	}
	*b = *a
	return zeros
}
