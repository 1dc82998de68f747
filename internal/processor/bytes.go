package processor

import "unsafe"

// MaxOfWords raises each byte of some words to that of others. Their number must be even.
func MaxOfWords(into, from *uint64, words int) {
	maxOfBytes((*byte)(unsafe.Pointer(into)), (*byte)(unsafe.Pointer(from)), 8*words)
}

func maxOfBytesPortably(into, from *byte, size int) {
	to := unsafe.Slice(into, size)
	for i, x := range unsafe.Slice(from, size) {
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
