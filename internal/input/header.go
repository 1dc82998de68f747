package input

import (
	"slices"
	"strings"
)

// A header names the columns, in lower case and without spaces or punctuation.
type header struct {
	names []string
	shown []string // as written
	line  int
}

func normalize(name string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(" _-.\u00a0", r) {
			return -1
		}
		return r
	}, strings.ToLower(name))
}

func newHeader(r row) header {
	h := header{line: r.line}
	for _, cell := range r.cells {
		h.names, h.shown = append(h.names, normalize(string(cell))), append(h.shown, string(cell))
	}
	return h
}

// find returns the first column with one of the names, or −1.
func (h header) find(names ...string) int {
	for _, name := range names {
		if i := slices.Index(h.names, normalize(name)); i >= 0 {
			return i
		}
	}
	return -1
}

// maxTitle is the most rows that may stand above the header.
const maxTitle = 20

// takeHeader removes the header, and any title above it, from the sample. The header is the
// first row that known accepts. Failing that, it is the last leading row without a number in a
// table that has numbers, or else a last comment that known accepts. It may be empty.
func (t *table) takeHeader(known func(header) bool) header {
	top := t.sample[:min(maxTitle, len(t.sample))]
	width, rows := t.width(), 0
	var h header
	if i := slices.IndexFunc(top, func(r row) bool { return known(newHeader(r)) }); i >= 0 {
		h, rows = newHeader(top[i]), i+1
	} else {
		numeric := t.numericColumns(t.sample[len(t.sample)/2:])
		for ; rows < min(len(top), len(t.sample)-1) && t.isProse(top[rows], numeric, width); rows++ {
			if len(top[rows].cells) >= width {
				h = newHeader(top[rows])
			}
		}
	}
	for _, r := range t.sample[:rows] {
		if r.line != h.line {
			t.note("line %d was taken for a title and skipped", r.line)
		}
	}
	t.sample = t.sample[rows:]
	if last := len(t.comments) - 1; h.names == nil && last >= 0 {
		var r row
		t.split(&r, []byte(strings.TrimLeft(t.comments[last], "#% \t")))
		if commented := newHeader(r); len(commented.names) == width && known(commented) {
			return commented
		}
	}
	return h
}

// numericColumns lists the columns in which the rows have numbers or times, and nothing else.
func (t *table) numericColumns(rows []row) []int {
	var columns []int
	for c := range t.width() {
		filled, good := 0, 0
		for i := range rows {
			if cell := rows[i].cell(c); len(cell) > 0 {
				filled++
				if t.isTime(cell) {
					good++
				}
			}
		}
		if good > 0 && good == filled {
			columns = append(columns, c)
		}
	}
	return columns
}

// isProse reports whether a leading row is a title or a header. A row that might be damaged
// data is neither, so that it gets an error and is not dropped.
func (t *table) isProse(r row, numeric []int, width int) bool {
	if len(r.cells) != width {
		return !t.isTime(r.cells[0]) && (len(numeric) > 0 || len(r.cells) == 1)
	}
	return len(numeric) > 0 && !slices.ContainsFunc(numeric, func(c int) bool { return len(r.cells[c]) == 0 || t.isTime(r.cells[c]) })
}
