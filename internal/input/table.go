package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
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
	// unclosed says that a quote is still open at the line's end.
	unclosed bool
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
	return line[0] == '#' && !spreadsheetError.Match(line) || line[0] == '%' || line[0] == '`' && bytes.HasPrefix(line, []byte("```"))
}

// spreadsheetError is a failed formula in the first column, which must not pass for a comment.
var spreadsheetError = regexp.MustCompile(`^#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)`)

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
		r := row{line: numbers[i]}
		t.split(&r, line)
		if len(r.cells) > 0 {
			t.sample = append(t.sample, r)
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

// split fills a row with a line's cells, without the empty ones at its end. It may overwrite the line.
func (t *table) split(r *row, line []byte) {
	cells, blank := r.cells[:0], t.delimiter == ' '
	for i := 0; i < len(line); i++ {
		for i < len(line) && (line[i] == ' ' || blank && line[i] == '\t') {
			i++
		}
		from, cell := i, []byte(nil)
		if i < len(line) && line[i] == '"' {
			cell, i, r.unclosed = unquote(line, i)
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
		cells = append(cells[:0], bytes.Fields(cells[0])...)
	}
	r.cells = cells
}

// unquote reads the quoted cell that opens at i, in place, and returns it and where it ends.
func unquote(line []byte, i int) (cell []byte, end int, unclosed bool) {
	cell = line[i+1 : i+1]
	for i++; i < len(line); i++ {
		if line[i] == '"' {
			i++
			if i == len(line) || line[i] != '"' {
				return cell, i, false
			}
		}
		cell = append(cell, line[i])
	}
	return cell, i, true
}

// each calls visit with every row that is left. A row is valid only during the call.
func (t *table) each(visit func(*row) error) error {
	for i := range t.sample {
		if err := t.offer(&t.sample[i], visit); err != nil {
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
		r.line = t.number
		t.split(r, line)
		if len(r.cells) > 0 {
			if err := t.offer(r, visit); err != nil {
				return err
			}
		}
	}
}

func (t *table) offer(r *row, visit func(*row) error) error {
	if r.unclosed {
		return t.errorf(r.line, "a quote is not closed on this line: close it, and keep each record on one line")
	}
	return visit(r)
}

// refuseTotal returns an error for a spreadsheet's row of sums, which would pass for data.
func (t *table) refuseTotal(r *row) error {
	if slices.Contains([]string{"total", "totals", "grandtotal", "sum"}, normalize(string(r.cells[0]))) {
		return t.errorf(r.line, "this looks like a row of sums: remove it")
	}
	return nil
}

// width returns the most usual number of cells in a row, and the larger of two equally usual.
func (t *table) width() int {
	counts, best := map[int]int{}, 0
	for _, r := range t.sample {
		n := len(r.cells)
		counts[n]++
		if counts[n] > counts[best] || counts[n] == counts[best] && n > best {
			best = n
		}
	}
	return best
}
