package input

import (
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

// choose returns the one reading that fits. Otherwise its error names them all, or says none.
func (t *table) choose(fitting []candidate, none string) (candidate, error) {
	switch len(fitting) {
	case 0:
		return candidate{}, t.errorf(t.firstRow().line, "%s", none)
	case 1:
		return fitting[0], nil
	}
	var ways []string
	for _, c := range fitting {
		ways = append(ways, c.what+" (add "+c.option+")")
	}
	return candidate{}, t.errorf(t.firstRow().line, "the file can be read as %s", strings.Join(ways, " or as "))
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
	const way = "put quotes around ids with spaces or set them off by commas, or give a layout with columns="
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
