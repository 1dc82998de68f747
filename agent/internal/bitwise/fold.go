package bitwise

import "unsafe"

// fold treats values as rows of rowValues, whose length is then a multiple of a word. It goes down
// the columns of blockRows rows at a time, so that it reads each block from the cache.
const (
	rowValues = 8
	blockRows = 32
)

// A column is as many words as fit in the registers twice.
type column = [4]uint64

// fold returns the bits that are set in any of the values, and those that are set in all. A field
// in which the two agree is the same in every value.
func fold[T any](values []T) (inAny, inAll T) {
	if len(values) < 4*rowValues {
		return foldByByte(values)
	}
	// The words are there to align the rows.
	var anyRow, allRow struct {
		_      [0]uint64
		values [rowValues]T
	}
	// Starting with the last values takes in those that fill no row.
	anyRow.values = [rowValues]T(values[len(values)-rowValues:])
	allRow.values = anyRow.values
	width := rowValues * sizeOf[T]()
	for ; len(values) >= rowValues; values = values[min(len(values), blockRows*rowValues):] {
		rows := min(blockRows, len(values)/rowValues)
		for offset := 0; offset < width; offset += sizeOf[column]() {
			at := min(offset, width-sizeOf[column]()) // the last column may overlap the one before
			foldColumn(columnAt(&anyRow.values[0], at), columnAt(&allRow.values[0], at), columnAt(&values[0], at), width, rows)
		}
	}
	inAny, _ = foldByByte(anyRow.values[:])
	_, inAll = foldByByte(allRow.values[:])
	return inAny, inAll
}

func columnAt[T any](row *T, offset int) *column {
	return (*column)(unsafe.Add(unsafe.Pointer(row), offset))
}

// foldColumn takes in the words of a column, in so many rows of a width in bytes.
func foldColumn(inAny, inAll, top *column, width, rows int) {
	any0, any1, any2, any3 := inAny[0], inAny[1], inAny[2], inAny[3]
	all0, all1, all2, all3 := inAll[0], inAll[1], inAll[2], inAll[3]
	for offset, end := 0, rows*width; offset < end; offset += width {
		c := columnAt(top, offset)
		any0, all0 = any0|c[0], all0&c[0]
		any1, all1 = any1|c[1], all1&c[1]
		any2, all2 = any2|c[2], all2&c[2]
		any3, all3 = any3|c[3], all3&c[3]
	}
	inAny[0], inAny[1], inAny[2], inAny[3] = any0, any1, any2, any3
	inAll[0], inAll[1], inAll[2], inAll[3] = all0, all1, all2, all3
}

// foldByByte is fold for a few values.
func foldByByte[T any](values []T) (inAny, inAll T) {
	inAny, inAll = values[0], values[0]
	anyBytes, allBytes := bytesOf(&inAny), bytesOf(&inAll)
	for i := range values {
		for k, b := range bytesOf(&values[i]) {
			anyBytes[k] |= b
			allBytes[k] &= b
		}
	}
	return inAny, inAll
}

func bytesOf[T any](p *T) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(p)), sizeOf[T]()) }

func sizeOf[T any]() int { return int(unsafe.Sizeof(*new(T))) }
