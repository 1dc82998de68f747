package input

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// takeColumns removes the header, and returns the columns that the option or else the header
// gives. Without the option, some roles may stay open. known accepts a row as the header.
func (t *table) takeColumns(s schema, known func(header) bool) (columns, error) {
	parts := strings.Split(t.options.Columns, "-")
	given := slices.DeleteFunc(slices.Clone(parts), func(part string) bool { return part == "_" })
	_, isLayout := t.parseLayout(s, parts)
	byNames := t.options.Columns != "" && !isLayout
	t.takeHeader(func(h header) bool {
		if byNames {
			return every(given, func(name string) bool { return h.find(name) >= 0 })
		}
		return known(h)
	})
	if t.header.names != nil && !isLayout {
		t.widest = len(t.header.names)
		if t.delimiter != ',' && every(t.sample, func(r row) bool { return len(r.cells) == t.width }) {
			t.widest = max(t.widest, t.width) // the last columns have no names
		}
	}
	switch {
	case isLayout:
		c, _ := t.parseLayout(s, parts) // now that the dates in several cells are known
		return t.followNames(c, parts), nil
	case byNames:
		return t.columnsByName(s, given)
	}
	return t.namedColumns(s)
}

// parseLayout reads a layout such as i-j-_-t. The further cells of a date need no _.
func (t *table) parseLayout(s schema, parts []string) (c columns, ok bool) {
	c, column, all := assign(nil), 0, s.all()
	for _, part := range parts {
		if part != "_" {
			i := slices.IndexFunc(all, func(r role) bool { return roles[r].word == part })
			if i < 0 || c[all[i]] >= 0 {
				return c, false
			}
			for t.owner(column) != column {
				column++
			}
			c[all[i]] = column
		}
		column++
	}
	return c, len(s.missing(c)) == 0
}

// followNames moves a layout's roles to the columns of those names, if its words are all in the
// header: under t,i,j, the option i-j means the last two.
func (t *table) followNames(c columns, parts []string) columns {
	named := c
	for r, column := range c {
		if column >= 0 {
			named[r] = t.header.find(roles[r].word)
		}
	}
	swapped := named
	swapped[roleFirst], swapped[roleSecond] = named[roleSecond], named[roleFirst]
	if swapped == c || !every(parts, func(part string) bool { return part != "_" && t.header.find(part) >= 0 }) {
		return c
	}
	return named
}

// columnsByName gives the roles to some of the header's names, in their usual order. But a name that is
// plainly another role's, as the time is in caller-callee-time, gets that role.
func (t *table) columnsByName(s schema, names []string) (columns, error) {
	c := assign(nil)
	var open []int
	for _, name := range names {
		column := t.header.find(name)
		if column < 0 || slices.Contains(open, column) {
			return c, t.unclear(s, fmt.Sprintf("there is no column %q to use, and a name goes without its hyphens", name))
		}
		open = append(open, column)
	}
	given := slices.Clone(open)
	for place, r := range s.all() {
		isWanted := len(open) > len(s.missing(c)) || slices.Contains(s.required, r) || r == roleDuration && c[roleEnd] < 0
		named := slices.DeleteFunc(t.candidates(r), func(column int) bool {
			isAnID := r == roleTime && t.header.names[column] == "start" && slices.Contains(given, t.header.find("end"))
			return !slices.Contains(open, column) || isAnID
		})
		if !isWanted || len(named) == 0 || r == roleFirst || r == roleSecond {
			continue
		}
		if c[r] = named[0]; place < len(given) && slices.Contains(named, given[place]) {
			c[r] = given[place]
		}
		open = slices.DeleteFunc(open, c.uses)
	}
	missing := s.missing(c)
	if len(open) != len(missing) {
		return c, t.unclear(s, fmt.Sprintf("the option has %d names, and needs one for each of %s", len(names), assign(s.required, 0, 1, 2).layout()))
	}
	for i, r := range missing {
		c[r] = open[i]
	}
	return c, nil
}

// candidates lists the columns that the header names for a role, best first.
func (t *table) candidates(r role) []int {
	var found []int
	for _, name := range roles[r].names {
		for column, own := range t.header.names {
			if own == name && !slices.Contains(found, t.owner(column)) {
				found = append(found, t.owner(column))
			}
		}
	}
	return found
}

// namedColumns gives each required role the column that the header names for it. Two such
// columns are two readings, unless they say the same. Rival times are watched row by row instead.
func (t *table) namedColumns(s schema) (columns, error) {
	c := assign(nil)
	for _, r := range s.required {
		found := slices.DeleteFunc(t.candidates(r), c.uses)
		if len(found) > 1 {
			found = slices.DeleteFunc(found, func(column int) bool { return !t.canHave(column, r) })
		}
		if len(found) == 0 {
			continue
		}
		c[r] = found[0]
		for _, other := range found[1:] {
			if r != roleTime && !t.areEquivalent(found[0], other) {
				return c, t.unclear(s, fmt.Sprintf("either %s or %s may be the %s", t.columnName(found[0]), t.columnName(other), roles[r].title))
			}
		}
	}
	return c, nil
}

// canHave reports whether a column's values suit a role. They need not if it is the only column whose
// name suits the role.
func (t *table) canHave(column int, r role) bool {
	switch p := t.profile(column); r {
	case roleTime:
		return p.numeric || t.hasClocks(column)
	case roleStart, roleEnd:
		return len(p.values) == 0 || p.numeric && (t.header.find(roles[r].word) == column || p.highest > 1 || len(p.values) != 2)
	default:
		return true
	}
}

func (t *table) hasClocks(column int) bool {
	_, ok := parseClock(t.firstRow().cell(column))
	return ok
}

func (t *table) allColumns() []int {
	all := make([]int, min(maxColumns, max(t.width, len(t.header.names))))
	for c := range all {
		all[c] = c
	}
	return all
}

var indexNames = []string{"", "unnamed:0", "index", "idx", "x", "1", "row", "rowid", "rownames"}

// hasIndex reports whether the header shows the first column to be R's row names or pandas' index.
func (t *table) hasIndex() bool {
	if len(t.header.names) < 2 || !slices.Contains(indexNames, t.header.names[0]) {
		return false
	}
	p := t.profile(0)
	return p.counter && t.header.names[0] != "x" || t.header.names[0] == "" && p.whole || t.header.names[0] == "x" && p.counter && t.header.find("y") < 0
}

// fields lists the columns that may have a role: all but an index, the further cells of dates, and those that only pad.
func (t *table) fields() []int {
	return slices.DeleteFunc(t.allColumns(), func(c int) bool {
		pads := t.header.names == nil && t.delimiter == '\t' && every(t.sample, func(r row) bool { return len(r.cell(c)) == 0 })
		return t.owner(c) != c || c == 0 && t.hasIndex() || pads
	})
}

func (t *table) columnName(column int) string {
	if column < len(t.header.names) && t.header.names[column] != "" {
		return strconv.Quote(t.header.shown[column])
	}
	return "column " + strconv.Itoa(column+1)
}

// account says which columns are used and which are not, and watches the unused ones for a sign that they matter.
func (t *table) account(c *columns) error {
	var used, unused, heading []string
	for r, column := range c {
		if column >= 0 {
			c[r] = t.owner(column)
			used = append(used, t.columnName(c[r])+" as the "+roles[r].title)
		}
	}
	if len(slices.Compact(slices.Sorted(slices.Values(c[:])))) <= len(used) {
		return t.errorf(t.firstRow().line, "one date in several cells cannot have two roles: give a layout with columns=")
	}
	for _, column := range t.allColumns() {
		if r := slices.Index(c[:], t.owner(column)); r >= 0 {
			heading = append(heading, roles[r].word)
			continue
		}
		heading, unused = append(heading, "_"), append(unused, t.columnName(column))
		if t.options.Columns == "" && c[roleSize] < 0 && (t.format != formatKONECT || t.hasRemovals()) {
			t.watchState(*c, column)
		}
	}
	t.reading.Layout, t.reading.Rows = c.layout(), [][]string{heading[:min(shownCells, len(heading))]}
	if unused == nil {
		t.note("used %s", strings.Join(used, ", "))
	} else {
		t.note("used %s; unused: %s", strings.Join(used, ", "), strings.Join(unused, ", "))
	}
	return nil
}

// watchState checks an unused column for rows that it marks as switched off, such as downtimes or removed edges. If
// its name or its words confirm that, the file is refused. Mere signs and truth values get a warning.
func (t *table) watchState(c columns, column int) {
	named, name := slices.Contains(t.candidates(roleState), column), t.columnName(column)
	keeping := c.layout()
	c[roleState] = column
	if !named && !every(t.sample, func(r row) bool { _, ok := parseSwitch(r.cell(column)); return ok }) {
		return
	}
	seen := map[bool]string{}
	t.watches = append(t.watches, func(r *row) error {
		on, ok := parseSwitch(r.cell(column))
		if !ok || seen[on] != "" {
			return nil
		}
		switch seen[on] = string(r.cell(column)); {
		case len(seen) < 2:
		case named || !slices.Contains([]string{"0", "0.0", "-1", "false", "f", "no"}, strings.ToLower(seen[false])):
			return t.errorf(r.line, "%s is unused, but has both %s and %s, and the second may mean downtime or a removal: columns=%s leaves out those rows, and columns=%s keeps them",
				name, seen[true], seen[false], c.layout(), keeping)
		case seen[false][0] != '0' || strings.Contains(strings.ToLower(name), "type"):
			t.warn("%s is unused, but may say whether a row is on or off: columns=%s leaves out the rows that are off", name, c.layout())
		}
		return nil
	})
}

// isOff reports whether a row's weight or state leaves it out.
func (t *table) isOff(r *row, c *columns) (bool, error) {
	if cell := r.cell(c[roleWeight]); len(cell) > 0 {
		if weight, err := t.decimal(cell); err == nil && weight == 0 {
			return true, nil
		}
	}
	if c[roleState] < 0 {
		return false, nil
	}
	on, ok := parseSwitch(r.cell(c[roleState]))
	if !ok {
		return false, t.errorf(r.line, "the state %q is neither on nor off: write 1 or 0, or up or down", r.cell(c[roleState]))
	}
	return !on, nil
}
