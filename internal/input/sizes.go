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
	Series  []int
	Reading Reading
	Remarks
}

// A ColumnError says that several columns of a table may have the sizes.
type ColumnError struct {
	error
	// Columns has their names, or their numbers from 1.
	Columns []string
}

// ReadSizes reads one column of a table. The column is a name from the header or a number
// from 1, and may be empty if the options give it or only one column has whole numbers.
func ReadSizes(src Source, options Options, column string) (*Sizes, error) {
	t, err := sampleTable(src, options, SizeFormats)
	if err != nil {
		return nil, err
	}
	c, err := t.sizeColumns(column)
	if err != nil {
		return nil, err
	}
	if err := t.account(&c); err != nil {
		return nil, err
	}
	sizes, empty := &Sizes{}, 0
	var times []rawLine
	err = t.each(func(r *row) error {
		if err := t.refuseTotal(r); err != nil {
			return err
		}
		if cell := t.timeCell(r, c[roleTime]); len(cell) > 0 {
			times = append(times, rawLine{r.line, slices.Clone(cell)})
		}
		if isMissing(r.cell(c[roleSize])) {
			sizes.Series, empty = append(sizes.Series, -1), empty+1
			return nil
		}
		size, err := t.count(r.cells[c[roleSize]])
		if err != nil {
			return t.errorf(r.line, "the size %v; correct it, or leave the cell empty to keep the size", err)
		}
		sizes.Series = append(sizes.Series, size)
		return nil
	})
	if err != nil {
		return nil, err
	}
	if empty == len(sizes.Series) {
		return nil, fmt.Errorf("%s has no size in column %d: choose another with column=", t.name, c[roleSize]+1)
	}
	if err := t.orderByTime(sizes.Series, times, c); err != nil {
		return nil, err
	}
	// There is no size to keep before the first, so the run starts with that.
	sizes.Series[0] = sizes.Series[slices.IndexFunc(sizes.Series, func(size int) bool { return size >= 0 })]
	if empty > 0 {
		t.warn("%d of %d rows have an empty cell and keep the size", empty, len(sizes.Series))
	}
	sizes.Reading, sizes.Remarks = t.finish()
	return sizes, nil
}

// orderByTime reverses a series whose times fall throughout, and objects to times that repeat or go both ways.
func (t *table) orderByTime(series []int, times []rawLine, c columns) error {
	for _, time := range times {
		t.dates.narrow(time.text)
	}
	var offender rawLine
	falling := false
	// Where the order of day and month is open, one under which the dates rise will do.
	for _, order := range t.dates.orders {
		rises, falls, seen, last := 0, 0, 0, 0.0
		var first rawLine
		for _, time := range times {
			x, err := t.decimal(time.text)
			ok := err == nil
			if d, isDate := parseDate(time.text); isDate && !ok {
				x, ok = d.seconds(order)
			}
			switch {
			case !ok:
				continue
			case seen == 0:
			case x > last:
				rises++
			default:
				if x < last {
					falls++
				}
				if first.text == nil {
					first = time
				}
			}
			seen, last = seen+1, x
		}
		if rises >= seen-1 {
			return nil
		}
		offender, falling = first, falling || falls == seen-1
	}
	name := t.columnName(c[roleTime])
	c[roleTime] = -1
	switch {
	case falling:
		slices.Reverse(series)
		t.warn("the dates or times in %s fall, so the rows were taken from last to first: columns=%s keeps the file's order", name, c.layout())
	case isDate(offender.text) && t.header.find("hour", "minute") < 0:
		return t.errorf(offender.number, "the date %s repeats or falls, as where a table has several series: "+
			"keep one row for each date, in order, or add columns=%s to take the rows as they come", offender.text, c.layout())
	default:
		t.warn("the times in %s repeat or fall at line %d, but the rows were taken as they come", name, offender.number)
	}
	return nil
}

func (t *table) sizeColumns(column string) (columns, error) {
	c, err := t.takeColumns(sizeSchema, func(h header) bool {
		return column != "" && !isWhole([]byte(column)) && h.find(column) >= 0 &&
			(len(h.names) >= t.width && t.delimiter != ' ' || len(h.names) <= t.width && len(h.names) >= max(min(2, t.width), t.width-1-t.spanned()))
	})
	if err != nil {
		return c, err
	}
	// No run starts with 0 or 1 agents, so such a first row is pandas' header.
	if first := t.firstRow(); t.header.names == nil && !isSet(t.options.Header) && len(t.sample) > 1 && len(first.cells) <= 2 && numbersColumns(first.cells) {
		t.warn("line %d was taken for a header that numbers the columns: if it is data, add header=false", first.line)
		t.header, t.sample = newHeader(*first), t.sample[1:]
	}
	if t.options.Columns != "" {
		if named, err := t.sizeColumn(column); column != "" && (err != nil || named != c[roleSize]) {
			return c, fmt.Errorf("column=%s and columns=%s do not agree: keep one", column, t.options.Columns)
		}
		return c, nil
	}
	if c[roleSize], err = t.sizeColumn(column); err != nil {
		return c, err
	}
	dated := slices.DeleteFunc(t.fields(), func(f int) bool { return !t.profile(f).dated })
	times := slices.DeleteFunc(slices.Concat(dated, t.candidates(roleTime), []int{t.header.find("year")}), func(f int) bool {
		return f < 0 || c.uses(f) || !t.profile(f).numeric
	})
	if len(times) > 0 {
		c[roleTime] = times[0]
	}
	t.reading.Declared = len(dated) > 0 && t.header.names != nil && !namesTwoIDs(t.header)
	return c, nil
}

func (t *table) sizeColumn(column string) (int, error) {
	h := t.header
	number, err := strconv.Atoi(column)
	isNumber := err == nil && number >= 1 && number <= max(t.width, len(h.names))
	named := h.find(column)
	switch {
	case column == "":
		return t.onlySizeColumn()
	case named >= 0 && slices.Contains(h.names[named+1:], h.names[named]):
		return 0, t.errorf(h.line, "two columns are named %q: give the one you mean by its number, as in column=%d", column, named+1)
	case named >= 0 && isNumber && named != number-1:
		return 0, t.errorf(h.line, "column=%s may be a column's number or its name in the header: give columns=%s or columns=%s instead",
			column, assign(sizeSchema.required, number-1).layout(), assign(sizeSchema.required, named).layout())
	case named >= 0:
		return named, nil
	case isNumber:
		return number - 1, nil
	}
	return 0, fmt.Errorf("%s has no column %q%s: %s; give column= a name, or a number from 1", t.name, column, spec.Suggest(column, h.shown), h.describe())
}

// onlySizeColumn returns the one column of whole numbers that is neither an index nor, by its name, the time.
func (t *table) onlySizeColumn() (int, error) {
	fields, numeric, times := t.fields(), t.numericColumns(t.sample), t.candidates(roleTime)
	if len(fields) == 1 {
		return fields[0], nil
	}
	// A bad cell in the only column beside the time gets its own error, with its line.
	if rest := slices.DeleteFunc(slices.Clone(fields), func(c int) bool { return slices.Contains(times, c) }); len(rest) == 1 {
		return rest[0], nil
	}
	var names []string
	whole := slices.DeleteFunc(fields, func(c int) bool {
		return !slices.Contains(numeric, c) || slices.Contains(times, c) || !slices.ContainsFunc(t.sample, func(r row) bool {
			_, err := t.count(t.timeCell(&r, c))
			return err == nil
		})
	})
	if len(whole) == 1 {
		return whole[0], nil
	}
	for _, c := range whole {
		if !t.allows(assign(sizeSchema.required, c), roleSize, t.profile(c)) {
			continue
		}
		if c < len(t.header.names) && t.header.names[c] != "" {
			names = append(names, t.header.shown[c])
		} else {
			names = append(names, strconv.Itoa(c+1))
		}
	}
	way := "none has whole numbers"
	if names != nil {
		way = "add column=" + strings.Join(names, " or column=")
	}
	return 0, &ColumnError{fmt.Errorf("%s: it is not clear which column has the sizes (%s): %s", t.name, t.header.describe(), way), names}
}
