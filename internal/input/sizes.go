package input

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/spec"
)

// Sizes is a series of population sizes, with −1 for an empty cell. The first is not empty.
type Sizes struct {
	Series []int
	Remarks
}

var missingMarks = []string{"", "na", "n/a", "nan", "null", "none", "-", "#n/a"}

// ReadSizes reads one column of a table. The column is a name from the header or a number
// from 1, and may be empty if only one column has whole numbers.
func ReadSizes(src Source, column string) (*Sizes, error) {
	t, err := openTable(src)
	if err != nil {
		return nil, err
	}
	_, byNumber := digits([]byte(column))
	h := t.takeHeader(func(h header) bool {
		return column != "" && !byNumber && h.find(column) >= 0 && len(h.names) >= t.width() && (t.delimiter != ' ' || len(h.names) == t.width())
	})
	c, err := t.sizeColumn(h, column)
	if err != nil {
		return nil, err
	}
	sizes, empty, last := &Sizes{}, 0, 0
	err = t.each(func(r *row) error {
		if err := t.refuseTotal(r); err != nil {
			return err
		}
		if h.names != nil && len(r.cells) > len(h.names) {
			return t.errorf(r.line, "there are %d cells under %d column names: put quotes around a value that has the delimiter in it", len(r.cells), len(h.names))
		}
		if slices.Contains(missingMarks, strings.ToLower(string(r.cell(c)))) {
			sizes.Series, empty = append(sizes.Series, -1), empty+1
			return nil
		}
		size, err := t.count(r.cells[c])
		if err != nil {
			return t.errorf(r.line, "the size %v; correct it, or leave the cell empty to keep the size", err)
		}
		sizes.Series, last = append(sizes.Series, size), r.line
		return nil
	})
	if err != nil {
		return nil, err
	}
	if last == 0 {
		return nil, fmt.Errorf("%s has no size in column %d: choose another with column=", t.name, c+1)
	}
	// There is no size to keep before the first, so the run starts with that.
	sizes.Series[0] = sizes.Series[slices.IndexFunc(sizes.Series, func(size int) bool { return size >= 0 })]
	if empty > 0 {
		t.warn("%d of %d rows have an empty cell and keep the size", empty, len(sizes.Series))
	}
	sizes.Remarks = t.remarks
	return sizes, nil
}

func (t *table) sizeColumn(h header, column string) (int, error) {
	if c := h.find(column); c >= 0 && column != "" {
		if slices.Contains(h.names[c+1:], h.names[c]) {
			return 0, t.errorf(h.line, "two columns are named %q: give the one you mean by its number, as in column=%d", column, c+1)
		}
		return c, nil
	}
	if number, err := strconv.Atoi(column); err == nil && number >= 1 && number <= max(t.width(), len(h.names)) {
		return number - 1, nil
	}
	if column != "" {
		return 0, fmt.Errorf("%s has no column %q%s: %s; give column= a name, or a number from 1", t.name, column, spec.Suggest(column, h.shown), h.describe())
	}
	whole := slices.DeleteFunc(t.numericColumns(t.sample), func(c int) bool {
		return !slices.ContainsFunc(t.sample, func(r row) bool {
			_, err := t.count(r.cell(c))
			return err == nil
		})
	})
	switch {
	case t.width() == 1:
		return 0, nil
	case len(whole) == 1:
		return whole[0], nil
	}
	return 0, fmt.Errorf("%s: say which column has the sizes with column=NAME or column=NUMBER; %s", t.name, h.describe())
}
