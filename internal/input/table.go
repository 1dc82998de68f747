package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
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
	source  Source
	options Options
	// format is empty until something settles it.
	format string
	// delimiter is a space for any run of white space.
	delimiter byte
	// comments has those before the first row, with their marks.
	comments []string
	// sample has the first rows, and complete says that there are no others.
	sample   []row
	complete bool
	// markedIDs says that ids may begin with # or %, so that a line such as #go,#rust is a row.
	markedIDs bool
	// commentedRows has the lines of the comments that have the shape of a row.
	commentedRows []int
	// width is the most usual number of cells in a row, and widest the most that a row may have.
	width, widest int
	header        header
	// spans has, for a column whose date goes on in the next cells, the number of those.
	spans map[int]int
	dates dateReader
	// watches are checks of unused columns, which see every row.
	watches []func(*row) error
	// recordLine is the line on which the latest record begins.
	recordLine int
	// rows counts those visited so far.
	rows    int
	reading Reading
}

type row struct {
	line int
	// cells lacks the empty ones at the row's end, which written counts too.
	cells   [][]byte
	written int
	// quoted says that the first cell is in quotes, and hasNoTab that only spaces set off the cells in a file with tabs.
	quoted, hasNoTab bool
}

// cell returns a cell, which is empty if the row has no such column.
func (r *row) cell(i int) []byte {
	if uint(i) < uint(len(r.cells)) {
		return r.cells[i]
	}
	return nil
}

func (t *table) isComment(line []byte) bool {
	// A spreadsheet quotes a comment that has a comma in it.
	if len(line) > 2 && line[0] == '"' && (line[2] == ' ' || line[2] == '%') {
		line = line[1:]
	}
	switch line[0] {
	case '#':
		return !spreadsheetError.Match(line)
	case '`':
		return bytes.HasPrefix(line, []byte("```"))
	case 'c':
		return t.format == formatDIMACS
	}
	return line[0] == '%'
}

// spreadsheetError is a failed formula in the first column, which must not pass for a comment.
var spreadsheetError = regexp.MustCompile(`^#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)`)

// isMarked reports whether a text begins like #go, which may be a comment or an id.
func isMarked(text []byte) bool {
	return len(text) > 1 && (text[0] == '#' || text[0] == '%') && bytes.IndexByte([]byte(" \t#%,;-="), text[1]) < 0
}

// openTable settles a file's format as far as its banner and name do, and reads no row yet.
func openTable(src Source, options Options, formats []string) (*table, error) {
	l, err := openLines(src)
	if err != nil {
		return nil, err
	}
	t := &table{lines: l, source: src, options: options, widest: math.MaxInt, dates: newDateReader(options.Dates)}
	return t, t.settleFormat(formats)
}

// sampleTable opens a table and reads its sample.
func sampleTable(src Source, options Options, formats []string) (*table, error) {
	t, err := openTable(src, options, formats)
	if err != nil {
		return nil, err
	}
	return t, t.readSample()
}

type rawLine struct {
	number int
	text   []byte
}

var (
	// opensQuote matches a line that ends within a quoted cell, and closesQuote the rest of that record.
	opensQuote  = regexp.MustCompile(`^(?:[^"]|"[^"]*")*?(?:^|[,;|\t ])"(?:[^"]|"")*$`)
	closesQuote = regexp.MustCompile(`^(?:[^"]|"")*"(?:$|[,;|\t \r])`)
)

// nextRecord is next, but joins the lines of a cell that has line breaks within its quotes.
func (t *table) nextRecord() ([]byte, error) {
	record, err := t.next()
	t.recordLine = t.number
	isOpen := func() bool { return bytes.Count(record, []byte(`"`))%2 == 1 }
	if err != nil || bytes.IndexByte(record, '"') < 0 || !isOpen() || t.isComment(trim(record)) || !opensQuote.Match(record) {
		return record, err
	}
	record, first := bytes.Clone(record), len(record)
	for err == nil && isOpen() && t.number < t.recordLine+1000 && len(record) < MaxLine {
		var line []byte
		line, err = t.next()
		record = append(append(record, '\n'), line...)
	}
	if isOpen() || !closesQuote.Match(record[first:]) {
		return nil, t.errorf(t.recordLine, "a quote is not closed where its cell ends: close it, and double any quote within a cell")
	}
	return record, nil
}

func (t *table) readSample() error {
	var raw, marked []rawLine
	for (len(raw) < sampleRows || t.format == formatSites) && (t.size < sampleBytes || len(raw) == 0) {
		line, err := t.nextRecord()
		if errors.Is(err, io.EOF) {
			t.complete = true
			break
		}
		if err != nil {
			return err
		}
		bare := trim(line)
		if isMarked(bare) && t.isComment(bare) && t.size < sampleBytes {
			marked = append(marked, rawLine{t.recordLine, bytes.Clone(line)})
		}
		switch {
		case len(bare) == 0 || t.format == formatSites && ruleLine.Match(bare):
		case len(raw) == 0 && len(bare) == len("sep=;") && bytes.EqualFold(bare[:4], []byte("sep=")):
			t.delimiter = bare[4] // Excel's own hint
		case !t.isComment(bare):
			raw = append(raw, rawLine{t.recordLine, bytes.Clone(line)})
		case len(raw) == 0 && len(t.comments) < sampleRows:
			t.comments = append(t.comments, string(bare))
		}
	}
	t.settleDelimiter(raw)
	t.sample = t.splitAll(raw)
	if len(t.sample) == 0 {
		return fmt.Errorf("%s has no data, only comments or blank lines", t.name)
	}
	t.width = usualWidth(t.sample)
	t.settleMarked(t.splitAll(marked))
	return nil
}

// settleMarked decides whether lines such as #go,#rust are rows or comments. They are rows if the
// first id of one, #go here, also occurs in another column.
func (t *table) settleMarked(marked []row) {
	marked = slices.DeleteFunc(marked, func(r row) bool { return len(r.cells) != t.width || t.width < 2 })
	ids := map[string]bool{}
	for _, r := range slices.Concat(t.sample, marked) {
		for _, cell := range r.cells[1:] {
			if isMarked(cell) {
				ids[string(cell)] = true
			}
		}
	}
	t.markedIDs = t.options.IDs == verbatim || slices.ContainsFunc(marked, func(r row) bool { return ids[string(r.cells[0])] })
	if t.markedIDs {
		t.sample = append(t.sample, marked...)
		slices.SortFunc(t.sample, func(a, b row) int { return cmp.Compare(a.line, b.line) })
		return
	}
	for _, r := range marked {
		if r.line > t.sample[0].line || len(ids) > 0 {
			t.commentedRows = append(t.commentedRows, r.line)
		}
	}
}

// each calls visit with every row that is left. A row is valid only during the call.
func (t *table) each(visit func(*row) error) error {
	t.keepFirstRows()
	for i := range t.sample {
		if err := t.offer(&t.sample[i], visit); err != nil {
			return err
		}
	}
	for r := new(row); ; {
		line, err := t.nextRecord()
		if err != nil {
			if errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
		if t.parseRow(r, line) {
			if err := t.offer(r, visit); err != nil {
				return err
			}
		}
	}
}

// parseRow fills r from the latest line, and reports whether that is a row.
func (t *table) parseRow(r *row, line []byte) bool {
	r.line = t.recordLine
	if len(line) > 0 && isDigit(line[0]) {
		t.split(r, line)
		return true
	}
	bare := trim(line)
	if len(bare) == 0 {
		return false
	}
	comment, marked := t.isComment(bare), isMarked(bare)
	t.split(r, line)
	if !comment {
		return len(r.cells) > 0
	}
	shaped := marked && len(r.cells) == t.width
	if shaped && !t.markedIDs {
		t.commentedRows = append(t.commentedRows, r.line)
	}
	return shaped && t.markedIDs
}

func (t *table) offer(r *row, visit func(*row) error) error {
	switch {
	case t.header.written != nil && slices.EqualFunc(r.cells, t.header.written, bytes.Equal):
		return nil // as where files were joined
	case len(r.cells) > t.widest && !bytes.HasPrefix(r.cells[t.widest], []byte("#")):
		return t.errorf(r.line, "the rows are of unequal width, with %d cells here and %d columns above: "+
			"put quotes around a value that has the delimiter in it, or add columns=%s if the further cells do not matter", len(r.cells), t.widest, t.reading.Layout)
	}
	for _, watch := range t.watches {
		if err := watch(r); err != nil {
			return err
		}
	}
	t.rows++
	return visit(r)
}

// finish returns what there is to say of a file whose rows have all been read.
func (t *table) finish() (Reading, Remarks) {
	if n := len(t.commentedRows); n > 0 {
		t.warn("%d lines that look like rows were skipped as comments, from line %d on: if ids begin with # or %%, add ids=verbatim", n, t.commentedRows[0])
	}
	t.reading.Format = cmp.Or(t.format, formatTable)
	return t.reading, t.remarks
}

// refuseTotal returns an error for a spreadsheet's row of sums, which would pass for data.
func (t *table) refuseTotal(r *row) error {
	if slices.Contains([]string{"total", "totals", "grandtotal", "sum"}, normalize(string(r.cells[0]))) {
		return t.errorf(r.line, "this looks like a row of sums: remove it")
	}
	return nil
}

// usualWidth returns the most usual number of cells in a row, and the larger of two equally usual.
func usualWidth(rows []row) int {
	counts, best := map[int]int{}, 0
	for _, r := range rows {
		n := len(r.cells)
		counts[n]++
		if counts[n] > counts[best] || counts[n] == counts[best] && n > best {
			best = n
		}
	}
	return best
}

// every reports whether all items pass a test.
func every[T any](items []T, test func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !test(item) })
}
