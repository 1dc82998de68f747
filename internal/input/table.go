package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// A table's layout is worked out from its first rows: this many, or this many bytes of them.
const (
	sampleRows  = 5000
	sampleBytes = 4 << 20
)

// A table yields the rows of a delimited file, without comments and blank rows.
type table struct {
	*lines
	// delimiter is a space for any run of white space.
	delimiter byte
	// comments has those before the first row, with their marks.
	comments []string
	// sample has the first rows. next yields whatever is left in it before it reads on.
	sample  []row
	current row
}

type row struct {
	line  int
	cells [][]byte
}

// cell returns a cell, which is empty if the row is too short to have it.
func (r *row) cell(i int) []byte {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return nil
}

func isComment(line []byte) bool {
	// A spreadsheet quotes a comment that has a comma in it.
	if len(line) > 2 && line[0] == '"' && line[2] == ' ' {
		line = line[1:]
	}
	return line[0] == '#' || line[0] == '%'
}

func trim(b []byte) []byte {
	if len(b) > 0 && b[0] > ' ' && b[0] < 0x7f && b[len(b)-1] > ' ' && b[len(b)-1] < 0x7f {
		return b
	}
	return bytes.Trim(b, " \t\r\u00a0\u202f\u200b\ufeff\x1a")
}

func openTable(src Source) (*table, error) {
	l, err := openLines(src)
	if err != nil {
		return nil, err
	}
	t := &table{lines: l}
	var raw [][]byte
	var numbers []int
	for len(raw) < sampleRows && (t.size < sampleBytes || len(raw) == 0) {
		line, err := t.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		switch bare := trim(line); {
		case len(bare) == 0:
		case len(raw) == 0 && len(bare) == len("sep=;") && bytes.EqualFold(bare[:4], []byte("sep=")):
			t.delimiter = bare[4] // Excel's own hint
		case !isComment(bare):
			raw, numbers = append(raw, bytes.Clone(line)), append(numbers, t.number)
		case len(raw) == 0 && len(t.comments) < sampleRows:
			t.comments = append(t.comments, string(bare))
		}
	}
	if t.delimiter == 0 {
		t.delimiter = chooseDelimiter(raw)
	}
	for i, line := range raw {
		if cells := t.split(nil, line); len(cells) > 0 {
			t.sample = append(t.sample, row{numbers[i], cells})
		}
	}
	if len(t.sample) == 0 {
		return nil, fmt.Errorf("%s has no data, only comments or blank lines", t.name)
	}
	return t, nil
}

// chooseDelimiter returns the first candidate that most lines have outside quotes.
func chooseDelimiter(sample [][]byte) byte {
	var having [256]int
	for _, line := range sample {
		var seen [256]bool
		quoted, spaced := false, false
		line = trim(line)
		for i, b := range line {
			quoted = quoted != (b == '"')
			seen[b] = seen[b] || !quoted
			spaced = spaced || !quoted && b == ' ' && isDigit(line[i-1]) && line[i+1] != ','
		}
		// In "1,5 a b" the comma is a decimal one, but not in "2020-01-01 10:00,a,b".
		if seen[','] && spaced && bytes.Count(line, []byte(",")) < bytes.Count(line, []byte(" ")) {
			seen[','] = false
		}
		for _, b := range []byte("\t;,|") {
			if seen[b] {
				having[b]++
			}
		}
	}
	for _, b := range []byte("\t;,|") {
		if 2*having[b] > len(sample) {
			return b
		}
	}
	return ' '
}

func isDigit(b byte) bool { return b-'0' <= 9 }

// split appends a line's cells, without the empty ones at its end. It may overwrite the line.
func (t *table) split(cells [][]byte, line []byte) [][]byte {
	blank := t.delimiter == ' '
	for i := 0; i < len(line); i++ {
		for i < len(line) && (line[i] == ' ' || blank && line[i] == '\t') {
			i++
		}
		from, cell := i, []byte(nil)
		if i < len(line) && line[i] == '"' {
			cell, i = unquote(line, i)
		}
		for i < len(line) && line[i] != t.delimiter && (!blank || line[i] != '\t') {
			i++
		}
		if cell == nil {
			cell = line[from:i]
		}
		if blank && len(cells) > 0 && len(cell) == 1 && cell[0] == '#' && line[from] == '#' {
			break // a comment after the data
		}
		cells = append(cells, trim(cell))
	}
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	// Files that are typed by hand mix tabs and spaces.
	if t.delimiter == '\t' && len(cells) == 1 && bytes.IndexByte(line, '\t') < 0 {
		return append(cells[:0], bytes.Fields(cells[0])...)
	}
	return cells
}

// unquote reads the quoted cell that opens at i, in place, and returns it and where it ends.
func unquote(line []byte, i int) (cell []byte, end int) {
	cell = line[i+1 : i+1]
	for i++; i < len(line); i++ {
		if line[i] == '"' {
			if i++; i == len(line) || line[i] != '"' {
				break
			}
		}
		cell = append(cell, line[i])
	}
	return cell, i
}

// each calls visit with every row that is left. A row is valid only during the call.
func (t *table) each(visit func(*row) error) error {
	for i := range t.sample {
		if err := visit(&t.sample[i]); err != nil {
			return err
		}
	}
	for r := &t.current; ; {
		line, err := t.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if bare := trim(line); len(bare) == 0 || isComment(bare) {
			continue
		}
		if r.line, r.cells = t.number, t.split(r.cells[:0], line); len(r.cells) > 0 {
			if err := visit(r); err != nil {
				return err
			}
		}
	}
}

// width returns the most usual number of cells in a row, and the larger of two equally usual.
func (t *table) width() int {
	counts, best := map[int]int{}, 0
	for _, r := range t.sample {
		n := len(r.cells)
		if counts[n]++; counts[n] > counts[best] || counts[n] == counts[best] && n > best {
			best = n
		}
	}
	return best
}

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
		text := strings.TrimLeft(t.comments[last], "#% \t")
		if commented := newHeader(row{cells: t.split(nil, []byte(text))}); len(commented.names) == width && known(commented) {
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
				if filled++; t.isTime(cell) {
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
