package bitwise

import (
	"unsafe"

	"github.com/popemu/popemu/internal/processor"
)

// rowValues values of any size fill a whole number of vectors.
const rowValues = processor.VectorBytes

// fold returns the bits that are set in any of the values, and those that are set in all. A field
// in which the two agree is the same in every value.
func fold[T any](values []T) (inAny, inAll T) {
	if len(values) < 4*rowValues {
		return foldSingly(values)
	}
	// Starting with the last values takes in those that fill no row.
	anyRow := [rowValues]T(values[len(values)-rowValues:])
	allRow := anyRow
	rows := values[:len(values)/rowValues*rowValues]
	processor.FoldRows(bytesOfAll(anyRow[:]), bytesOfAll(allRow[:]), bytesOfAll(rows))
	inAny, _ = foldSingly(anyRow[:])
	_, inAll = foldSingly(allRow[:])
	return inAny, inAll
}

// foldSingly is fold with each value as a row of its own.
func foldSingly[T any](values []T) (inAny, inAll T) {
	inAny, inAll = values[0], values[0]
	processor.FoldRows(bytesOf(&inAny), bytesOf(&inAll), bytesOfAll(values))
	return inAny, inAll
}

func bytesOf[T any](p *T) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(p)), unsafe.Sizeof(*p)) }

func bytesOfAll[T any](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), uintptr(len(values))*unsafe.Sizeof(values[0]))
}
