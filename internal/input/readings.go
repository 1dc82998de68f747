package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A candidate is one reading that fits the values of a file.
type candidate struct {
	// what names it in a message, and option is how a user chooses it.
	what, option string
	columns      columns
}

func tableCandidate(what string, c columns) candidate {
	return candidate{what, "columns=" + c.layout(), c}
}

// choose returns the one reading of pairs that fits. Otherwise its error names them all, or says none.
func (t *table) choose(s schema, fitting []candidate, none string) (candidate, error) {
	fitting = slices.DeleteFunc(fitting, func(c candidate) bool {
		suits := func(r role) bool { return t.allows(c.columns, r, t.profile(c.columns[r])) }
		return strings.HasPrefix(c.option, "columns=") && (!suits(roleFirst) || !suits(roleSecond))
	})
	switch len(fitting) {
	case 0:
		return candidate{}, t.unclear(s, none)
	case 1:
		return fitting[0], nil
	}
	var ways []string
	for _, c := range fitting {
		ways = append(ways, c.what+" (add "+c.option+")")
	}
	return candidate{}, t.errorf(t.firstRow().line, "the file can be read as %s", strings.Join(ways, " or as "))
}

// mostFields bounds the columns among which layouts are tried.
const mostFields = 12

// unclear refuses a table whose columns are not known, and offers the likeliest layouts that its values allow.
func (t *table) unclear(s schema, why string) error {
	const mostOffers = 3
	fields, profiles := t.fields(), map[int]profile{}
	layouts := []columns{assign(nil)}
	for _, r := range s.required {
		var longer []columns
		for _, c := range layouts {
			for _, c[r] = range slices.DeleteFunc(slices.Clone(fields[:min(len(fields), mostFields)]), c.uses) {
				if _, known := profiles[c[r]]; !known {
					profiles[c[r]] = t.profile(c[r])
				}
				if (r != roleSecond || c[r] > c[roleFirst]) && t.allows(c, r, profiles[c[r]]) {
					longer = append(longer, c)
				}
			}
		}
		layouts = longer
	}
	likeliness := func(c columns) (x float64) {
		for _, r := range s.required {
			if slices.Contains(t.candidates(r), c[r]) || profiles[c[r]].isAbsolute() && r != roleID {
				x++
			} else if profiles[c[r]].counter {
				x -= 2
			}
		}
		return x + 4*overlap(profiles[c[roleFirst]], profiles[c[roleSecond]])
	}
	slices.SortStableFunc(layouts, func(a, b columns) int { return cmp.Compare(likeliness(b), likeliness(a)) })
	way := "no columns have values that suit " + assign(s.required, 0, 1, 2).layout()
	if len(layouts) > 0 {
		var offers []string
		for _, c := range layouts[:min(len(layouts), mostOffers)] {
			offers = append(offers, "columns="+c.layout())
		}
		way = "add " + strings.Join(offers, " or ") + ", or another layout, with a role or _ for each column"
	}
	return t.errorf(cmp.Or(t.header.line, t.firstRow().line), "%s (%s): %s", why, t.header.describe(), way)
}

// allows reports whether the sample could be read with a role in its column, which has a profile.
func (t *table) allows(c columns, r role, p profile) bool {
	isID := r == roleFirst || r == roleSecond || r == roleID
	return len(p.values) > 0 && (!isID || !p.dated) && every(t.sample[:min(len(t.sample), 200)], func(row row) bool { return t.suits(&row, c, r) })
}

// suits reports whether a row could be read with a role in its column.
func (t *table) suits(row *row, c columns, r role) bool {
	switch cell := t.timeCell(row, c[r]); r {
	case roleTime, roleStart:
		_, isClock := parseClock(cell)
		return t.isTime(cell) || isClock && c[roleDay] >= 0
	case roleEnd:
		_, err := t.session(t.timeCell(row, c[roleStart]), cell, false)
		return err == nil || errors.Is(err, errAmbiguous)
	case roleSize:
		_, err := t.count(cell)
		return err == nil || isMissing(cell)
	default:
		return !bytes.Contains(cell, []byte("\n"))
	}
}

// checkGuess refuses columns that were not given, if a role does not suit some rows. In a column of times, or one that
// the header names, a bad cell here and there gets its own error.
func (t *table) checkGuess(s schema, c columns) error {
	for _, r := range s.required {
		if t.options.Columns != "" || c[r] < 0 {
			continue
		}
		first := t.sample[:min(len(t.sample), 200)]
		unsuited := slices.DeleteFunc(slices.Clone(first), func(row row) bool { return t.suits(&row, c, r) })
		if len(unsuited) == 0 || len(unsuited) < max(2, len(first)/5) && (r == roleTime || slices.Contains(t.candidates(r), c[r])) {
			continue
		}
		why := fmt.Sprintf("%s cannot be the %s, since line %d has %q there", t.columnName(c[r]), roles[r].title, unsuited[0].line, t.timeCell(&unsuited[0], c[r]))
		if r == roleEnd && t.profile(c[r]).lowest >= 0 && t.isNumber(unsuited[0].cell(c[r])) {
			why += ", but it may be a duration, as with columns=" + strings.Replace(c.layout(), "end", "duration", 1)
		}
		return t.unclear(s, why)
	}
	return nil
}

// checkUnnamed accounts for the cells beyond the used ones where no header names them. They must
// look like attributes, and not like further ids or the further words of one.
func (t *table) checkUnnamed(c columns, ids ...role) error {
	if len(t.header.names) >= t.width || t.options.Columns != "" {
		return nil
	}
	known, widths := map[string]bool{}, map[int]bool{}
	for _, r := range t.sample {
		widths[len(r.cells)] = true
		for _, id := range ids {
			known[string(r.cell(c[id]))] = true
		}
	}
	way := "put quotes around ids with spaces or set them off by commas, or add columns=" + c.layout() + " if the ids are whole"
	widest, shared := 0, 0
	for _, r := range t.sample {
		widest = max(widest, len(r.cells))
		for column, cell := range r.cells {
			if c.uses(t.owner(column)) || len(cell) == 0 || isOpening(cell[0]) || t.isTime(cell) || isMissing(cell) {
				continue
			}
			if cell[0] == '#' {
				break
			}
			if len(widths) > 1 && t.delimiter == ' ' {
				return t.errorf(r.line, "the rows are of unequal width, and %q may be part of an id: %s", cell, way)
			}
			if known[string(cell)] {
				shared++
			}
			if 4*shared > len(t.sample) {
				return t.errorf(r.line, "%q in column %d is also an id, or a word of one: %s", cell, column+1, way)
			}
		}
	}
	if t.delimiter == ' ' && !t.isSetOffByBlanks() {
		t.widest = widest + 1 // for a weight that only some rows have
		t.watches = append(t.watches, t.watchWidth(widest)...)
	}
	return nil
}

// watchWidth refuses a row that is wider than the sample's by a word, unless the sample is the whole file.
func (t *table) watchWidth(widest int) []func(*row) error {
	if t.complete || t.profile(0).numeric && t.profile(1).numeric {
		return nil
	}
	return []func(*row) error{func(r *row) error {
		if extra := r.cell(widest); len(extra) > 0 && !t.isTime(extra) && !slices.Contains([]byte("{#"), extra[0]) {
			return t.errorf(r.line, "the rows are of unequal width, and %q may be part of an id: put quotes around ids with spaces", extra)
		}
		return nil
	}}
}
