package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// epoch is below the seconds since 1970 of any recent date, and above most ids.
const epoch = 1e8

// A dateReader reads the dates of one file, which all have the same order of day, month and year.
type dateReader struct {
	// orders has those that the file has not ruled out.
	orders []string
	// The latest date is kept, since the next row often has the same.
	latest  string
	seconds float64
}

func newDateReader(order string) dateReader {
	if isSet(order) {
		return dateReader{orders: []string{order}}
	}
	return dateReader{orders: DateOrders}
}

// narrow rules out the orders that a cell does not fit, unless it fits none.
func (r *dateReader) narrow(cell []byte) {
	if d, ok := parseDate(cell); ok && slices.ContainsFunc(r.orders, d.fits) {
		r.orders = slices.DeleteFunc(slices.Clone(r.orders), func(order string) bool { return !d.fits(order) })
	}
}

func (r *dateReader) read(cell []byte) (float64, error) {
	if len(cell) > 0 && string(cell) == r.latest {
		return r.seconds, nil
	}
	d, ok := parseDate(cell)
	if !ok {
		return 0, fmt.Errorf("%q is not a number or a date: give seconds, or a date such as 2024-12-31 23:59:00", cell)
	}
	var values []float64
	for _, order := range r.orders {
		if x, ok := d.seconds(order); ok && !slices.Contains(values, x) {
			values = append(values, x)
		}
	}
	switch len(values) {
	case 0:
		return 0, fmt.Errorf("the date %q is not %s like the others: correct it, or give the order with dates=", cell, r.orders[0])
	case 1:
		r.latest, r.seconds = string(cell), values[0]
		return values[0], nil
	}
	return 0, fmt.Errorf("the date %q %w, since either the day or the month may come first, or the year: add dates=%s, dates=%s or dates=%s",
		cell, errAmbiguous, dayFirst, monthFirst, yearFirst)
}

// settleDates rules out the orders that the dates in some columns do not fit. If the sample
// leaves a date ambiguous, it looks through the rest of the file for one that settles it.
func (t *table) settleDates(columns ...int) {
	narrow := func(r *row) {
		for _, c := range columns {
			t.dates.narrow(t.timeCell(r, c))
		}
	}
	for i := range t.sample {
		narrow(&t.sample[i])
	}
	ambiguous := slices.ContainsFunc(t.sample, func(r row) bool {
		return slices.ContainsFunc(columns, func(c int) bool {
			_, err := t.dates.read(t.timeCell(&r, c))
			return errors.Is(err, errAmbiguous)
		})
	})
	file, canReread := t.source.Reader.(io.ReaderAt)
	if t.complete || !ambiguous || !canReread {
		return
	}
	// A failure here comes again, with its line, when the rows are read.
	again, err := openLines(Source{t.name, io.NewSectionReader(file, 0, MaxBytes)})
	for r := new(row); err == nil && len(t.dates.orders) > 1; {
		var line []byte
		line, err = again.next()
		if bare := trim(line); len(bare) > 0 && !t.isComment(bare) {
			t.split(r, line)
			narrow(r)
		}
	}
}

// seconds reads a time: a number, or a date, which is in UTC unless it says otherwise.
func (t *table) seconds(cell []byte) (float64, error) {
	if x, ok := digits(cell); ok {
		return float64(x), nil
	}
	if string(cell) != t.dates.latest {
		if x, err := t.decimal(cell); err == nil || errors.Is(err, errAmbiguous) {
			return x, err
		}
	}
	return t.dates.read(cell)
}

// isTime reports whether a cell is meant as a number or a date.
func (t *table) isTime(cell []byte) bool { return t.isNumber(cell) || isDate(cell) }

// timeCell returns a cell, joined with the next ones if its date goes on in them.
func (t *table) timeCell(r *row, column int) []byte {
	if len(t.spans) == 0 || t.spans[column] == 0 || column >= len(r.cells) {
		return r.cell(column)
	}
	return bytes.Join(r.cells[column:min(len(r.cells), column+1+t.spans[column])], []byte(" "))
}

// maxSpan is the most cells that a date goes on in, as in Mon Jan 1 09:00:00 AM UTC 2024.
const maxSpan = 6

// findSpans finds the dates that take several cells, such as a date and then a time of day.
func (t *table) findSpans(rows []row) {
	t.spans = map[int]int{}
	rows = rows[:min(len(rows), 50)]
	for c := 0; c < min(t.width, maxColumns); c += 1 + t.spans[c] {
		for span := min(maxSpan, t.width-1-c); span > 0 && t.spans[c] == 0; span-- {
			fitting := 0
			for _, r := range rows {
				if c+span < len(r.cells) && t.isSplitDate(r.cells[c:c+span+1]) {
					fitting++
				}
			}
			if 4*fitting > 3*len(rows) {
				t.spans[c] = span
			}
		}
	}
}

func (t *table) isSplitDate(cells [][]byte) bool {
	d, ok := parseDate(bytes.Join(cells, []byte(" ")))
	last := cells[len(cells)-1]
	switch {
	case !ok || !d.hasDay || len(cells[0]) == 0:
		return false
	case t.delimiter != ' ':
		_, isClock := parseClock(last)
		return len(cells) == 2 && isClock
	case len(last) < len("+0100") && bytes.IndexAny(last, "+-") == 0:
		return false // more likely a weight than a zone
	}
	return d.month == 0 || isDate(cells[0]) || slices.ContainsFunc(d.numbers, func(n string) bool { return len(n) == 4 })
}

// owner returns the column in which a column's date begins, which for most is the column itself.
func (t *table) owner(column int) int {
	for c, span := range t.spans {
		if c < column && column <= c+span {
			return c
		}
	}
	return column
}
