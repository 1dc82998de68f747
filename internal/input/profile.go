package input

import "math"

// maxColumns bounds the columns whose values are looked at. Later ones can still be named.
const maxColumns = 64

// A profile describes one column of the sample.
type profile struct {
	values map[string]bool
	// numeric says that the cells are numbers or dates, whole that they are whole numbers, and dated that they are dates.
	numeric, whole, dated bool
	// rising says that the values never fall, and counter that they count the rows from 0 or 1.
	rising, counter bool
	lowest, highest float64
}

func (t *table) profile(column int) profile {
	p := profile{values: map[string]bool{}, whole: true, rising: true, lowest: math.Inf(1), highest: math.Inf(-1)}
	bad, dates, counted := 0, 0, 0
	first, _ := digits(t.firstRow().cell(column))
	for i := range t.sample {
		cell := t.timeCell(&t.sample[i], column)
		if isMissing(cell) {
			continue
		}
		p.values[plainSpelling(string(cell))] = true
		x, err := t.decimal(cell)
		if err != nil {
			d, ok := parseDate(cell)
			if !ok {
				p.whole = false
				if !t.isNumber(cell) {
					bad++
				}
				continue
			}
			dates++
			x, _ = d.seconds(dayFirst) // near enough to tell dates from ids
		}
		if isWhole(cell) && x == float64(first)+float64(i) {
			counted++
		}
		p.whole, p.rising = p.whole && err == nil && x == math.Trunc(x), p.rising && x >= p.highest
		p.lowest, p.highest = min(p.lowest, x), max(p.highest, x)
	}
	// A few bad cells get their errors later, with their lines.
	p.numeric, p.dated = len(p.values) > 0 && 2*bad < len(t.sample), 2*dates > len(t.sample)
	p.whole = p.whole && p.numeric
	p.counter = counted > 0 && counted == len(t.sample) && first <= 1
	return p
}

// firstRow returns the first row of the sample, which is empty if there is none.
func (t *table) firstRow() *row {
	if len(t.sample) == 0 {
		return &row{line: max(1, t.header.line)}
	}
	return &t.sample[0]
}

// profiles describes the first n of some columns. A profile is empty where there are fewer.
func (t *table) profiles(columns []int, n int) []profile {
	all := make([]profile, n)
	for i, c := range columns[:min(n, len(columns))] {
		all[i] = t.profile(c)
	}
	return all
}

// isAbsolute reports whether the values are dates, or seconds since 1970.
func (p profile) isAbsolute() bool { return p.dated || p.numeric && p.lowest > epoch }

// canBeIDs reports whether the values are names or whole numbers, and not all the same.
func (p profile) canBeIDs() bool { return len(p.values) > 1 && (p.whole || !p.numeric) }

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

// areEquivalent reports whether two columns map one to one in the sample, as a person's id and name
// do.
func (t *table) areEquivalent(a, b int) bool {
	pairs := map[[2]string]bool{}
	for _, r := range t.sample {
		pairs[[2]string{string(r.cell(a)), string(r.cell(b))}] = true
	}
	return len(pairs) == len(t.profile(a).values) && len(pairs) == len(t.profile(b).values)
}
