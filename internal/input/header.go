package input

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A header names the columns, in lower case and without spaces or punctuation.
type header struct {
	names []string
	shown []string // as written
	// written has the header's own cells, by which to know it if it comes again.
	written [][]byte
	line    int
	quoted  bool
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
	h := header{line: r.line, quoted: r.quoted}
	for _, cell := range r.cells {
		h.names, h.shown = append(h.names, normalize(string(cell))), append(h.shown, string(cell))
	}
	if slices.ContainsFunc(r.cells, func(cell []byte) bool { return !isWhole(cell) }) {
		h.written = r.cells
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

func (h *header) insertUnnamed(column int) {
	h.names, h.shown = slices.Insert(h.names, column, ""), slices.Insert(h.shown, column, "")
}

func (h header) describe() string {
	if h.names == nil {
		return "it has no header"
	}
	return "its columns are " + strings.Join(h.shown, ", ")
}

// maxTitle is the most rows that may stand above the header.
const maxTitle = 20

// takeHeader removes the header, and any title above it, from the sample. The header is the
// first row that known accepts. Failing that, it is the last leading row that is unlike the data,
// or else a last comment that known accepts. It may be empty.
func (t *table) takeHeader(known func(header) bool) {
	t.findSpans(t.sample[len(t.sample)/2:])
	numeric := t.numericColumns(t.sample[len(t.sample)/2:])
	rows := t.findHeader(known, numeric)
	for _, r := range t.sample[:rows] {
		switch last := len(r.cells) - 1; {
		case r.line == t.header.line:
		case last >= t.width && t.isTime(r.cells[last]) && t.options.Header != "true":
			t.warn("line %d was taken for a title and skipped: if it is a row, put quotes around a value that has the delimiter in it", r.line)
		default:
			t.note("line %d was taken for a title and skipped", r.line)
		}
	}
	t.sample = t.sample[rows:]
	if len(t.sample) > 0 {
		t.width = usualWidth(t.sample)
		t.findSpans(t.sample)
	}
	if last := len(t.comments) - 1; t.header.names == nil && last >= 0 && t.options.Header != "false" {
		var r row
		t.split(&r, []byte(strings.TrimLeft(t.comments[last], "#% \t")))
		if commented := newHeader(r); len(commented.names) == t.width && known(commented) {
			t.header = commented
		}
	}
	t.alignHeader()
}

// findHeader sets the header, and returns how many rows it and the title take.
func (t *table) findHeader(known func(header) bool, numeric []int) (rows int) {
	top := t.sample[:min(maxTitle, len(t.sample))]
	if t.options.Header == "false" { // only a line without the delimiter can be a title
		return max(0, slices.IndexFunc(top, func(r row) bool { return r.written > 1 && !r.hasNoTab || t.width == 1 || !t.isProse(r, numeric) }))
	}
	for i, r := range top {
		if h := newHeader(r); known(h) && !t.isRowOfIDs(i) {
			t.header = h
			return i + 1
		}
		if i > 0 && len(r.cells) == t.width && len(top[i-1].cells) == t.width && !t.isProse(r, numeric) {
			break // the data has begun
		}
	}
	for ; rows < min(len(top), len(t.sample)-1) && t.header.names == nil || rows < len(top)-1 && t.isProse(top[rows], numeric); rows++ {
		r := top[rows]
		generated := t.isGeneratedHeader(rows)
		if !generated && !t.isProse(r, numeric) {
			break
		}
		if generated || len(r.cells) >= t.width-t.spanned() && (!r.hasNoTab || len(numeric) > 0) || r.quoted && len(r.cells) == t.width-1 && len(r.cells) > 1 {
			t.header = newHeader(r)
		}
	}
	if t.options.Header == "true" && t.header.names == nil {
		if r := t.sample[rows]; len(r.cells) == t.width {
			t.header = newHeader(r)
		}
		rows++
	}
	return rows
}

// isRowOfIDs reports whether a row such as "i j" is one of a file whose ids are letters.
func (t *table) isRowOfIDs(i int) bool {
	own := t.sample[i].cells
	return t.options.Header != "true" && len(own) > 1 && len(own[0]) == 1 && len(own[1]) == 1 && slices.ContainsFunc(t.sample, func(r row) bool {
		shares := func(cell []byte) bool { return bytes.Equal(cell, own[0]) || bytes.Equal(cell, own[1]) }
		return len(own) == 2 && !slices.EqualFunc(r.cells, own, bytes.Equal) && slices.ContainsFunc(r.cells, shares)
	})
}

var generatedName = regexp.MustCompile(`^(V|X|Var|Column ?|\.\.\.)(\d+)$`)

// numbersColumns reports whether cells count the columns from 0, as pandas does where they have no names.
func numbersColumns(cells [][]byte) bool {
	for i, cell := range cells {
		if string(cell) != strconv.Itoa(i) {
			return false
		}
	}
	return len(cells) > 0
}

// isGeneratedHeader reports whether a row has names that a program made up, such as V1,V2 or ,0,1, and cannot be data.
func (t *table) isGeneratedHeader(i int) bool {
	cells, below := t.sample[i].cells, t.sample[i+1:]
	switch {
	case len(cells[0]) == 0:
		return len(cells) >= t.width && every(below, func(r row) bool { return len(r.cells[0]) > 0 }) &&
			(numbersColumns(cells[1:]) || !slices.ContainsFunc(cells, t.isTime))
	case numbersColumns(cells):
		return len(cells) == t.width && slices.ContainsFunc(t.allColumns(), func(c int) bool {
			return every(below, func(r row) bool { return !t.isNumber(r.cell(c)) })
		})
	}
	return len(cells) > 1 && every(cells, generatedName.Match) && !slices.ContainsFunc(below, func(r row) bool { return generatedName.Match(r.cells[0]) })
}

// spanned counts the columns in which a date goes on.
func (t *table) spanned() (n int) {
	for _, span := range t.spans {
		n += span
	}
	return n
}

// alignHeader puts the names over their columns where there are fewer names than cells: a date in
// several cells has one name, and R gives its row names none.
func (t *table) alignHeader() {
	h := &t.header
	if h.names == nil || len(t.sample) == 0 {
		return
	}
	spanned, missing := t.spanned(), t.width-len(h.names)
	if (missing == 1 && spanned != 1 || spanned > 0 && missing == spanned+1) && t.hasRowNames() {
		h.insertUnnamed(0)
	}
	if spanned > 0 && t.width-len(h.names) == spanned {
		for _, c := range t.allColumns() {
			if t.owner(c) != c {
				h.insertUnnamed(c)
			}
		}
	}
}

func (t *table) hasRowNames() bool {
	p := t.profile(0)
	quoted := t.header.quoted && every(t.sample, func(r row) bool { return r.quoted })
	return len(p.values) == len(t.sample) && (quoted || p.counter && p.lowest == 1 && t.delimiter != ',')
}

// numericColumns lists the columns in which the rows have numbers or times, and nothing else.
func (t *table) numericColumns(rows []row) []int {
	return slices.DeleteFunc(t.allColumns(), func(c int) bool {
		filled := false
		for i := range rows {
			if cell := t.timeCell(&rows[i], c); !isMissing(cell) {
				if !t.isTime(cell) {
					return true
				}
				filled = true
			}
		}
		return !filled
	})
}

// isProse reports whether a leading row is a title or a header. A row that might be damaged
// data is neither, so that it gets an error and is not dropped.
func (t *table) isProse(r row, numeric []int) bool {
	isData := func(c int) bool { return t.isTime(t.timeCell(&r, c)) }
	if len(r.cells) == t.width && (!r.hasNoTab || len(numeric) > 0) {
		return len(numeric) > 0 && !slices.ContainsFunc(numeric, func(c int) bool { return isData(c) || c > 0 && isMissing(r.cells[c]) }) &&
			(len(r.cells) > 1 || !isMissing(r.cells[0]))
	}
	if r.written == t.width && slices.ContainsFunc(numeric, isData) {
		return false // its last cells are empty
	}
	// A row may lack a last cell, such as a weight, but then its ids come again.
	recurs := func(cell []byte) bool {
		return slices.ContainsFunc(t.sample, func(other row) bool {
			return other.line > r.line && (bytes.Equal(other.cell(0), cell) || bytes.Equal(other.cell(1), cell))
		})
	}
	return !t.isTime(r.cells[0]) && (len(numeric) > 0 || len(r.cells) == 1 || r.hasNoTab) && (len(r.cells) == 1 || !recurs(r.cells[0]) && !recurs(r.cells[1]))
}
