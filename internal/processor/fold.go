package processor

import "encoding/binary"

// VectorBytes divides the widths for which [FoldRows] is fastest.
const VectorBytes = 32

// vectorRows is how many rows foldVectors takes at a time, one from each quarter of the list.
const vectorRows = 4

// FoldRows cuts some bytes into rows as wide as inAny and inAll. It ORs each row into the first of
// these, and ANDs it into the second. No byte may be left over.
func FoldRows(inAny, inAll, rows []byte) {
	if group := vectorRows * len(inAny); hasVectors && len(inAny)%VectorBytes == 0 && len(rows) >= group {
		whole := len(rows) / group * group
		foldVectors(inAny, inAll, rows[:whole])
		rows = rows[whole:]
	}
	foldPortably(inAny, inAll, rows)
}

func foldPortably(inAny, inAll, rows []byte) {
	width, order := len(inAny), binary.NativeEndian
	for ; len(rows) > 0; rows = rows[width:] {
		i := 0
		for ; i+8 <= width; i += 8 {
			word, anyWord, allWord := order.Uint64(rows[i:i+8]), inAny[i:i+8], inAll[i:i+8]
			order.PutUint64(anyWord, order.Uint64(anyWord)|word)
			order.PutUint64(allWord, order.Uint64(allWord)&word)
		}
		for ; i < width; i++ {
			inAny[i] |= rows[i]
			inAll[i] &= rows[i]
		}
	}
}
