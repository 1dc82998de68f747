//go:build !amd64

package processor

var vectorFills []vectorFill

const hasVectors = false

func foldVectors(inAny, inAll, rows []byte) { foldPortably(inAny, inAll, rows) }

func maxOfBytes(into, from *byte, size int) { maxOfBytesPortably(into, from, size) }

// ShareAndDecay sets each byte of both arrays to one less than the larger of the two, or 0. It
// returns a bit for each byte that is then 0.
func ShareAndDecay(a, b *[DecayingBytes]byte) (zeros uint64) { return shareAndDecayPortably(a, b) }
