package processor

import "unsafe"

func maxOfBytesPortably(into, from *uint64, words int) {
	to := unsafe.Slice((*byte)(unsafe.Pointer(into)), 8*words)
	for i, x := range unsafe.Slice((*byte)(unsafe.Pointer(from)), 8*words) {
		to[i] = max(to[i], x)
	}
}

// DecayingBytes is the length of the arrays of [ShareAndDecay].
const DecayingBytes = 39

func shareAndDecayPortably(a, b *[DecayingBytes]byte) (zeros uint64) {
	for i := range a {
		a[i] = max(a[i], b[i], 1) - 1
		if a[i] == 0 {
			zeros |= 1 << i
		}
	}
	*b = *a
	return zeros
}
