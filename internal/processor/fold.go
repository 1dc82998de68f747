package processor

import (
	"encoding/binary"
	"slices"
)

// VectorBytes divides the widths for which [FoldRows] is fastest.
const VectorBytes = 32

// vectorRows is how many rows foldVectors takes at a time, one from each quarter of the list.
const vectorRows = 4

// FoldRows cuts some bytes into rows as wide as inAny and inAll. It ORs each row into the first of
// these, and ANDs it into the second. A row has at least 8 bytes, and none may be left over.
func FoldRows(inAny, inAll, rows []byte) {
	if group := vectorRows * len(inAny); HasAVX2 && len(inAny)%VectorBytes == 0 && len(rows) >= group {
		whole := len(rows) / group * group
		foldVectors(inAny, inAll, rows[:whole])
		rows = rows[whole:]
	}
	foldPortably(inAny, inAll, rows)
}

// foldPortably goes down the columns of a few rows at a time, which are then in the cache.
func foldPortably(inAny, inAll, rows []byte) {
	width, order := len(inAny), binary.NativeEndian
	for block := range slices.Chunk(rows, 32*width) {
		for column := 0; column < width; column += 8 {
			column := min(column, width-8) // the last may overlap the one before
			anyWord, allWord := order.Uint64(inAny[column:]), order.Uint64(inAll[column:])
			for at := column; at < len(block); at += width {
				word := order.Uint64(block[at : at+8])
				anyWord, allWord = anyWord|word, allWord&word
			}
			order.PutUint64(inAny[column:], anyWord)
			order.PutUint64(inAll[column:], allWord)
		}
	}
}
