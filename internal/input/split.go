package input

import (
	"bytes"
	"regexp"
	"slices"
)

func isDigit(b byte) bool { return b-'0' <= 9 }

func trim(b []byte) []byte {
	if len(b) > 0 && b[0] > ' ' && b[0] < 0x7f && b[len(b)-1] > ' ' && b[len(b)-1] < 0x7f {
		return b
	}
	return bytes.Trim(b, " \t\r\u00a0\u202f\u200b\ufeff\x1a")
}

func (t *table) settleDelimiter(sample []rawLine) {
	switch {
	case t.format == formatCSV:
		t.delimiter = ','
	case t.format == formatTSV:
		t.delimiter = '\t'
	case t.delimiter == 0:
		t.delimiter = commonDelimiter(sample)
		if t.delimiter == '\t' && (t.isSetOffByBlanks() || t.mixesBlanks(sample)) {
			t.delimiter = ' '
		}
	}
}

// commonDelimiter returns the first candidate that most lines have outside quotes and brackets. One that
// all lines of the second half have, where there is no title, comes before the others.
func commonDelimiter(sample []rawLine) byte {
	var having, lateLacking [256]int
	for number, raw := range sample {
		var count [256]int
		quoted, spaced, brackets := false, false, true
		line := trim(raw.text)
		for i := 0; i < len(line); i++ {
			b := line[i]
			quoted = quoted != (b == '"')
			if quoted {
				continue
			}
			if brackets && isOpening(b) {
				i, brackets = closingBracket(line, i)
			}
			count[b]++
			spaced = spaced || b == ' ' && isDigit(line[i-1]) && line[i+1] != ',' && !startsWithUnit.Match(line[i+1:])
			if b == ',' && i+1 < len(line) && line[i+1] == ' ' {
				count[' ']-- // that space belongs to the comma
			}
		}
		// In "1,5 a b" the comma is a decimal one, but not in "2020-01-01 10:00,a,b" or "1 Jan 2024,50".
		if spaced && count[','] < count[' '] && !hasDateCell(line) {
			count[','] = 0
		}
		for _, b := range []byte("\t;,|") {
			if having[b] += min(1, count[b]); count[b] == 0 && 2*number >= len(sample) {
				lateLacking[b]++
			}
		}
	}
	common := slices.DeleteFunc([]byte("\t;,|"), func(b byte) bool { return 2*having[b] <= len(sample) })
	return append(common, ' ')[max(0, slices.IndexFunc(common, func(b byte) bool { return lateLacking[b] == 0 }))]
}

// startsWithUnit matches what follows the number of a cell such as "34 ms".
var startsWithUnit = regexp.MustCompile(`^[mµu]?s(,|$)`)

// hasDateCell reports whether a line's commas set off a date.
func hasDateCell(line []byte) bool {
	return bytes.IndexByte(line, ',') >= 0 && slices.ContainsFunc(bytes.Split(line, []byte(",")), func(cell []byte) bool { return isDate(trim(cell)) })
}

// mixesBlanks reports whether spaces set off cells as the tabs do. They do if only that gives the
// rows one width, or the width of the line above them, or if what they set off is numbers.
func (t *table) mixesBlanks(sample []rawLine) bool {
	byTabs, byBlanks := t.splitAll(sample), (&table{delimiter: ' '}).splitAll(sample)
	if len(byTabs) == 0 || len(byBlanks) == 0 {
		return false
	}
	isPadded := every(byBlanks, func(r row) bool { return r.written == byBlanks[0].written }) && len(byTabs[len(byTabs)-1].cells) > max(byBlanks[0].written, byTabs[0].written)
	if isPadded {
		return true
	}
	byTabs, byBlanks = byTabs[min(1, len(byTabs)-1):], byBlanks[min(1, len(byBlanks)-1):] // the first may be a title or a header
	isEven := func(rows []row) bool {
		return every(rows, func(r row) bool { return r.written == rows[0].written })
	}
	if isEven(byBlanks) && !isEven(byTabs) && !slices.ContainsFunc(byTabs, func(r row) bool { return r.written > len(r.cells) }) {
		return true
	}
	numbers, others := 0, 0
	for _, r := range byTabs {
		for _, cell := range r.cells {
			switch words := bytes.Fields(cell); {
			case len(words) < 2:
			case every(words, t.isNumber) && !spacedGroups.Match(cell):
				numbers++
			case !every(words, t.isNumber):
				others++
			}
		}
	}
	return numbers > others
}

// splitAll returns the rows of some lines, which it leaves as they are.
func (t *table) splitAll(lines []rawLine) []row {
	var rows []row
	for _, line := range lines {
		r := row{line: line.number}
		t.split(&r, bytes.Clone(line.text))
		if len(r.cells) > 0 {
			rows = append(rows, r)
		}
	}
	return rows
}

// split fills a row with a line's cells. It may overwrite the line.
func (t *table) split(r *row, line []byte) {
	r.quoted, r.hasNoTab = false, false
	if t.splitPlain(r, line) {
		return
	}
	cells, blank, brackets := r.cells[:0], t.delimiter == ' ', true
	for i := 0; i <= len(line); i++ {
		for i < len(line) && (line[i] == ' ' || blank && line[i] == '\t') {
			i++
		}
		from, cell := i, []byte(nil)
		switch {
		case i == len(line):
		case line[i] == '"':
			r.quoted = r.quoted || len(cells) == 0
			cell, i = unquote(line, i)
		case brackets && isOpening(line[i]): // a tuple, or networkx's attributes
			i, brackets = closingBracket(line, i)
		}
		for i < len(line) && line[i] != t.delimiter && (!blank || line[i] != '\t') {
			i++
		}
		if cell == nil {
			cell = line[from:i]
		}
		if blank && (from == len(line) || len(cells) > 0 && len(cell) == 1 && line[from] == '#') {
			break // the line's end, or a comment after the data
		}
		cells = append(cells, trim(cell))
	}
	r.written = len(cells)
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	// Files that are typed by hand mix tabs and spaces.
	if t.delimiter == '\t' && len(cells) == 1 && !r.quoted && bytes.IndexByte(line, '\t') < 0 && !isDate(cells[0]) {
		cells = append(cells[:0], bytes.Fields(cells[0])...)
		r.written, r.hasNoTab = len(cells), true
	}
	r.cells = cells
}

// splitPlain is the fast path of split, for whole numbers with one delimiter between each two.
// It reports whether the line is of that kind.
func (t *table) splitPlain(r *row, line []byte) bool {
	cells, from, delimiter := r.cells[:0], 0, t.delimiter
	for i, b := range line {
		if isDigit(b) {
			continue
		}
		if b != delimiter || i == from {
			return false
		}
		cells, from = append(cells, line[from:i]), i+1
	}
	r.cells = append(cells, line[from:]) //nolint:gocritic // cells is r.cells, refilled
	r.written = len(r.cells)
	return from < len(line)
}

func isOpening(b byte) bool { return b == '(' || b == '[' || b == '{' }

// closingBracket returns where the bracket at i closes, or i itself if it does not.
func closingBracket(line []byte, i int) (end int, found bool) {
	depth := 0
	for j, b := range line[i:] {
		switch {
		case isOpening(b):
			depth++
		case b == ')' || b == ']' || b == '}':
			depth--
		}
		if depth == 0 {
			return i + j, true
		}
	}
	return i, false
}

// unquote reads the quoted cell that opens at i, in place, and returns it and where it ends.
func unquote(line []byte, i int) (cell []byte, end int) {
	cell = line[i+1 : i+1]
	for i++; i < len(line); i++ {
		if line[i] == '"' {
			i++
			if i == len(line) || line[i] != '"' {
				return cell, i
			}
		}
		cell = append(cell, line[i])
	}
	return cell, i
}

// words splits a row at white space too, for formats whose lines are lists.
func words(r *row) [][]byte { return bytes.Fields(bytes.Join(r.cells, []byte(" "))) }
