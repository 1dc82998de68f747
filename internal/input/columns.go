package input

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// columns says where a row has its two ids and, in a trace, its time.
type columns struct {
	i, j, t   int
	bipartite bool
}

func namedColumns(h header) columns {
	return columns{i: h.find(firstNames...), j: h.find(secondNames...), t: h.find(timeNames...)}
}

// takeColumns removes the header and works out the columns from it, or from the user's
// option if there is one. That is either a layout, such as t-i-j or i-j-_-t, or header names in
// the order time, first id, second id. A column that stays unknown is −1.
func (t *table) takeColumns(option string, timed bool) (columns, header, error) {
	parts, roles := strings.Split(option, "-"), []string{"t", "i", "j"}
	if !timed {
		roles = roles[1:]
	}
	given := slices.DeleteFunc(slices.Clone(parts), func(p string) bool { return p == "_" })
	isLayout := slices.Equal(slices.Sorted(slices.Values(given)), slices.Sorted(slices.Values(roles)))
	h := t.takeHeader(func(h header) bool {
		if option != "" && !isLayout {
			return !slices.ContainsFunc(given, func(name string) bool { return h.find(name) < 0 })
		}
		c := namedColumns(h)
		return c.i >= 0 && c.j >= 0
	})
	c := namedColumns(h)
	switch {
	case isLayout:
		c = columns{i: slices.Index(parts, "i"), j: slices.Index(parts, "j"), t: slices.Index(parts, "t")}
	case option != "" && len(given) != len(roles):
		return c, h, fmt.Errorf("columns=%s: give a layout such as %s, with _ for a column to skip, or %d names from the header in that order",
			option, strings.Join(roles, "-"), len(roles))
	case option != "":
		var err error
		if c, err = t.columnsByName(h, given); err != nil {
			return c, h, err
		}
	}
	c.bipartite = t.konect() == "bip"
	return c, h, nil
}

func (t *table) columnsByName(h header, names []string) (columns, error) {
	var found []int
	for _, name := range names {
		i := h.find(name)
		if i < 0 || slices.Contains(found, i) {
			return columns{}, fmt.Errorf("%s has no column %q to use: %s", t.name, name, h.describe())
		}
		found = append(found, i)
	}
	if len(found) == 2 {
		return columns{i: found[0], j: found[1], t: -1}, nil
	}
	// The time comes first, unless another of the names is plainly a time's.
	time := max(0, slices.Index(found, h.find(timeNames...)))
	c := columns{t: found[time]}
	found = slices.Delete(found, time, time+1)
	c.i, c.j = found[0], found[1]
	return c, nil
}

func (h header) describe() string {
	if h.names == nil {
		return "it has no header"
	}
	return "its columns are " + strings.Join(h.shown, ", ")
}

// layout writes the columns as the option would give them.
func (c columns) layout() string {
	parts := slices.Repeat([]string{"_"}, max(c.i, c.j, c.t)+1)
	parts[c.i], parts[c.j], parts[c.t] = "i", "j", "t"
	return strings.Join(parts, "-")
}

// A profile describes one column of the sample.
type profile struct {
	values          map[string]bool
	numeric         bool
	lowest, highest float64
}

func (t *table) profile(column int) profile {
	p := profile{values: map[string]bool{}, numeric: true, lowest: math.Inf(1), highest: math.Inf(-1)}
	bad := 0
	for i := range t.sample {
		cell := t.sample[i].cell(column)
		if len(cell) == 0 {
			continue
		}
		p.values[string(cell)] = true
		if x, err := t.seconds(cell); err == nil {
			p.lowest, p.highest = min(p.lowest, x), max(p.highest, x)
		} else if !t.isTime(cell) {
			bad++
		}
	}
	// A few bad cells get their errors later, with their lines.
	p.numeric = len(p.values) > 0 && 2*bad < len(t.sample)
	return p
}

// overlap is the Jaccard index of two columns' values. It is high for two columns of ids.
func overlap(a, b profile) float64 {
	shared := 0
	for value := range a.values {
		if b.values[value] {
			shared++
		}
	}
	return float64(shared) / float64(max(1, len(a.values)+len(b.values)-shared))
}

// inferColumns tells the usual layouts of a trace apart by their values, and names the one found.
func (t *table) inferColumns() (c columns, kind string, err error) {
	width := t.width()
	if width < 3 {
		return c, "", t.errorf(t.sample[0].line, "a contact needs a time and two ids, but there are %d columns; for an edge list use the scheduler graph", width)
	}
	first, second, third, fourth := t.profile(0), t.profile(1), t.profile(2), t.profile(3)
	if t.konect() != "" {
		if width < 4 {
			return c, "", t.errorf(t.sample[0].line, "this KONECT file has no fourth column with times: use the scheduler graph, or give columns=i-j-t")
		}
		return columns{i: 0, j: 1, t: 3, bipartite: t.konect() == "bip"}, "KONECT", nil
	}
	last := third
	if width == 4 && fourth.numeric {
		last = fourth
	}
	const epoch = 1e8 // seconds since 1970 are above this, and few ids are
	idsFirst, idsLast := overlap(first, second), overlap(second, third)
	timeFirst := first.numeric && (!last.numeric || idsLast > 3*idsFirst || first.lowest > epoch && max(second.highest, last.highest) < epoch)
	timeLast := last.numeric && (!first.numeric || idsFirst > 3*idsLast || last.lowest > epoch && max(first.highest, second.highest) < epoch)
	switch {
	case timeFirst && !timeLast:
		return columns{t: 0, i: 1, j: 2}, "SocioPatterns", nil
	case timeLast && !timeFirst && (width == 3 || !fourth.numeric):
		return columns{i: 0, j: 1, t: 2}, "SNAP temporal", nil
	case timeLast && !timeFirst && width == 4 && (!third.numeric || fourth.lowest > third.highest || len(third.values) == 1):
		return columns{i: 0, j: 1, t: 3}, "KONECT", nil
	}
	return c, "", t.errorf(cmp.Or(t.sample[0].line, 1), "the values do not show which column is the time: add columns=t-i-j, columns=i-j-t or columns=i-j-_-t")
}
