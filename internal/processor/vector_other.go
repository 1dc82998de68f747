//go:build !amd64

package processor

var vectorFills []vectorFill

func maxOfBytes(into, from *byte, size int) { maxOfBytesPortably(into, from, size) }

// ShareAndDecay sets each byte of both arrays to one less than the larger of the two, or 0.
func ShareAndDecay(a, b *[DecayingBytes]byte) { shareAndDecayPortably(a, b) }
