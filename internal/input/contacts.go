package input

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
)

// A Trace is a contact trace: the pairs of nodes that met, in time order with ties in file order.
type Trace struct {
	Nodes
	Contacts []agent.Pair
	Reading  Reading
	Remarks
}

// ReadContacts reads a SocioPatterns, KONECT, SNAP temporal, CSV or ONE simulator trace.
func ReadContacts(src Source, options Options) (*Trace, error) {
	t, err := sampleTable(src, options, ContactFormats)
	if err != nil {
		return nil, err
	}
	chosen, err := t.contactColumns()
	if err == nil {
		err = t.checkGuess(contactSchema, chosen.columns)
	}
	if err != nil {
		return nil, err
	}
	trace := &Trace{}
	reader, err := t.newPairReader(&trace.Nodes, chosen.columns)
	if err != nil {
		return nil, err
	}
	pairs, err := reader.readContacts()
	if err != nil {
		return nil, err
	}
	if err := reader.checkAll(pairs); err != nil {
		return nil, err
	}
	trace.Contacts = t.settlePairs(&trace.Nodes, pairs)
	if len(pairs) == 0 && t.format == formatONE {
		return nil, fmt.Errorf("%s has events of the ONE simulator, but no line such as 12.5 CONN a b up: use the file of its connections", t.name)
	}
	if len(trace.Contacts) == 0 {
		return nil, fmt.Errorf("%s has no contact between two different ids (the columns were read as %s)", t.name, t.reading.Layout)
	}
	t.note("read as %s (columns=%s): %d agents, %d contacts", chosen.what, t.reading.Layout, len(trace.IDs), len(trace.Contacts))
	trace.Reading, trace.Remarks = t.finish()
	return trace, nil
}

// readContacts returns the rows' pairs in time order.
func (p *pairReader) readContacts() ([]agent.Pair, error) {
	c, isONE := &p.columns, p.format == formatONE
	if err := p.refusePointGroups(c[roleTime]); err != nil {
		return nil, err
	}
	p.settleDates(c[roleTime], c[roleDay])
	p.watchRivalTimes(*c)
	var all timeline
	err := p.each(func(r *row) error {
		if isONE {
			if up, err := p.connects(r); !up {
				return err
			}
		}
		when, err := p.contactTime(r, c)
		if err != nil {
			return p.errorf(r.line, "%v (the columns were read as %s)", err, c.layout())
		}
		pair, counts, err := p.read(r)
		if counts {
			all.add(when, pair)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return all.sorted(), nil
}

func (t *table) contactTime(r *row, c *columns) (float64, error) {
	cell := t.timeCell(r, c[roleTime])
	if len(cell) == 0 {
		return 0, fmt.Errorf("expected a time in column %d: complete the line or remove it", c[roleTime]+1)
	}
	if c[roleDay] < 0 {
		return t.seconds(cell)
	}
	dayCell := t.timeCell(r, c[roleDay])
	day, err := t.seconds(dayCell)
	if err != nil {
		return 0, err
	}
	if t.isNumber(dayCell) {
		day *= secondsPerDay
	}
	if clock, ok := parseClock(cell); ok {
		return day + clock, nil
	}
	clock, err := t.decimal(cell)
	if err != nil || clock < 0 || clock > secondsPerDay {
		return 0, fmt.Errorf("%q is not a time of day: give one such as 09:30, or the seconds since midnight", cell)
	}
	return day + clock, nil
}

// watchRivalTimes refuses a trace that has a second column of times, such as day, which would sort the
// rows in another order.
func (t *table) watchRivalTimes(c columns) {
	if t.options.Columns != "" || t.profile(c[roleTime]).isAbsolute() && !slices.Contains(t.candidates(roleDay), c[roleTime]) {
		return
	}
	rivals := t.candidates(roleTime)
	for _, name := range []string{"year", "month", "week", "hour", "minute"} {
		rivals = append(rivals, t.header.find(name))
	}
	for _, rival := range rivals {
		if rival < 0 || c.uses(rival) {
			continue
		}
		both := c
		both[roleDay] = rival
		if slices.Contains(t.candidates(roleDay), c[roleTime]) {
			both[roleDay], both[roleTime] = c[roleTime], rival
		}
		var seen bool
		var lastOwn, lastOther float64
		t.watches = append(t.watches, func(r *row) error {
			own, ownErr := t.contactTime(r, &c)
			other, otherErr := t.seconds(t.timeCell(r, rival))
			if ownErr != nil || otherErr != nil {
				return nil //nolint:nilerr // a row without both times cannot show a conflict
			}
			if seen && (own >= lastOwn && other < lastOther || own < lastOwn && other > lastOther) {
				return t.errorf(r.line, "the columns %s and %s put the rows in different orders: add columns=%s for a day and a time of that day, or columns=%s for %s alone",
					t.columnName(c[roleTime]), t.columnName(rival), both.layout(), c.layout(), t.columnName(c[roleTime]))
			}
			seen, lastOwn, lastOther = true, own, other
			return nil
		})
	}
}

func isConn(r row) bool { return bytes.EqualFold(r.cell(1), []byte("CONN")) && len(r.cells) >= 5 }

// isMessage reports whether a row is one in which the ONE simulator creates, sends, delivers or drops a message.
func isMessage(r row) bool {
	return slices.Contains([]string{"C", "S", "DE", "A", "DR", "R"}, string(r.cell(1))) && len(r.cells) >= 4 && len(r.cells[2]) > 1 && !isWhole(r.cells[2]) && isWhole(r.cells[2][len(r.cells[2])-1:])
}

// connects reports whether a row of a ONE trace opens a connection. Other events are skipped.
func (t *table) connects(r *row) (bool, error) {
	if len(r.cells) > 2 && !bytes.EqualFold(r.cells[1], []byte("CONN")) {
		return false, nil
	}
	up := bytes.EqualFold(r.cell(4), []byte("up"))
	if !up && !bytes.EqualFold(r.cell(4), []byte("down")) {
		return false, t.errorf(r.line, "expected a line such as 12.5 CONN a b up: complete it or remove it")
	}
	return up, nil
}

func contactLayout(time, first, second int) columns {
	return assign(contactSchema.required, time, first, second)
}

func (t *table) contactColumns() (candidate, error) {
	if t.format == formatONE || t.format == "" && t.options.Columns == "" && (slices.ContainsFunc(t.sample, isConn) || every(t.sample, isMessage)) {
		for len(t.sample) > 1 && !t.isTime(t.sample[0].cells[0]) && !isConn(t.sample[0]) {
			t.note("line %d was taken for a title and skipped", t.sample[0].line)
			t.sample = t.sample[1:]
		}
		t.format, t.reading.Declared = formatONE, true
		t.options.Columns = "t-_-i-j" // the format accounts for the other cells
		return tableCandidate("a ONE simulator trace", contactLayout(0, 2, 3)), nil
	}
	c, err := t.takeColumns(contactSchema, namesTwoIDs)
	if err != nil || t.options.Columns != "" {
		return tableCandidate("told", c), err
	}
	if len(t.sample) == 0 {
		return candidate{}, fmt.Errorf("%s has a header but no contacts", t.name)
	}
	if days := slices.DeleteFunc(t.candidates(roleDay), c.uses); len(days) > 0 && t.hasClocks(c[roleTime]) {
		c[roleDay] = days[0]
	}
	h, fields := t.header, t.fields()
	if h.find("") == 0 && c[roleTime] < 0 && t.profile(0).dated {
		c[roleTime] = 0 // pandas' index of dates
	}
	rest := slices.DeleteFunc(slices.Clone(fields), func(f int) bool { return f == c[roleTime] || f == c[roleDay] })
	switch {
	case len(contactSchema.missing(c)) == 0:
		t.reading.Declared = true
		return tableCandidate("its header says", c), nil
	case c[roleTime] >= 0 && len(rest) == 2:
		// Two columns of ids have many of the same values, unlike a person and a place.
		if max(c[roleFirst], c[roleSecond]) >= 0 && overlap(t.profile(rest[0]), t.profile(rest[1])) < 1.0/3 {
			return candidate{}, t.unclear(contactSchema, "the header shows only one id")
		}
		c[roleFirst], c[roleSecond] = rest[0], rest[1]
		return tableCandidate("its header says", c), nil
	case h.names != nil && (len(fields) > 3 && !isGenerated(h) || c[roleFirst] >= 0):
		return candidate{}, t.unclear(contactSchema, "the header does not show which columns are the time and the two ids")
	case len(fields) < 3:
		return candidate{}, t.errorf(t.sample[0].line, "a contact needs a time and two ids, but there are %d columns; for an edge list use the scheduler graph", len(fields))
	case t.format == formatKONECT && len(fields) < 4:
		return candidate{}, t.unclear(contactSchema, "this KONECT file has no fourth column with times, so it may be one for the scheduler graph")
	case t.format == formatKONECT:
		return tableCandidate("KONECT", contactLayout(fields[3], fields[0], fields[1])), nil
	}
	return t.choose(contactSchema, t.contactCandidates(fields), "the values do not show which column is the time")
}

// isGenerated reports whether a program made up a header's names, so that they say nothing.
func isGenerated(h header) bool {
	return every(h.shown, func(name string) bool { return name == "" || isWhole([]byte(name)) || generatedName.MatchString(name) })
}

// contactCandidates lists the usual layouts that fit, with or without an index column before them.
func (t *table) contactCandidates(fields []int) []candidate {
	fitting := t.traceLayouts(fields)
	if len(fields) > 3 && t.profile(fields[0]).counter {
		for _, c := range t.traceLayouts(fields[1:]) {
			if time := t.profile(c.columns[roleTime]); time.isAbsolute() || time.rising && len(time.values) > 1 || time.lowest > float64(len(t.sample)) {
				fitting = append(fitting, tableCandidate("a trace with an index column", c.columns))
			}
		}
	}
	if len(fitting) == 1 && fitting[0].columns[roleTime] == fields[0] && t.profile(fields[0]).isAbsolute() {
		t.reading.Declared = true
	}
	return fitting
}

// traceLayouts tells the usual layouts of a trace apart by their values.
func (t *table) traceLayouts(fields []int) (fitting []candidate) {
	p := t.profiles(fields, 4)
	first, second, third, fourth, last := p[0], p[1], p[2], p[3], p[2]
	if len(fields) == 4 && fourth.numeric {
		last = fourth
	}
	idsFirst, idsLast := overlap(first, second), overlap(second, third)
	if first.numeric && !second.dated && !third.dated && (!last.numeric || idsLast > 3*idsFirst || first.isAbsolute() && max(second.highest, last.highest) < epoch) {
		fitting = append(fitting, tableCandidate("SocioPatterns", contactLayout(fields[0], fields[1], fields[2])))
	}
	timeLast := last.numeric && (!first.numeric || idsFirst > 3*idsLast || last.isAbsolute() && max(first.highest, second.highest) < epoch)
	switch {
	case !timeLast || first.dated || second.dated:
	case len(fields) == 3 || !fourth.numeric:
		fitting = append(fitting, tableCandidate("SNAP temporal", contactLayout(fields[2], fields[0], fields[1])))
	case len(fields) == 4 && (!third.numeric || fourth.lowest > third.highest || len(third.values) == 1):
		fitting = append(fitting, tableCandidate("KONECT", contactLayout(fields[3], fields[0], fields[1])))
	}
	return fitting
}
