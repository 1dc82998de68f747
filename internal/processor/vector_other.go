//go:build !amd64

package processor

// These are extensions of amd64.
const HasAVX2, HasAVX512 = false, false

func foldVectors(inAny, inAll, rows []byte) { foldPortably(inAny, inAll, rows) }

// MaxOfBytes raises each byte of some words to that of others. Their number must be even.
func MaxOfBytes(into, from *uint64, words int) { maxOfBytesPortably(into, from, words) }
