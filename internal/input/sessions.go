package input

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// An Availability trace says when each node was online.
type Availability struct {
	Nodes
	// Sessions are in file order, and in seconds from the trace's beginning.
	Sessions []Session
	Reading  Reading
	Remarks
}

// A Session is the time from Start up to End that one node was online.
type Session struct {
	Node       int32
	Start, End float64
}

// ReadSessions reads an .avt file (id, count, and that many starts and ends on a line) or rows
// of id, start, and end or duration. Times that look like dates count from the earliest of them.
func ReadSessions(src Source, options Options) (*Availability, error) {
	t, err := sampleTable(src, options, SessionFormats)
	if err != nil {
		return nil, err
	}
	a := &Availability{}
	hasHeader := slices.ContainsFunc(t.sample[:min(maxTitle, len(t.sample))], func(r row) bool { return namesSession(newHeader(r)) })
	switch {
	case isSet(options.Format):
	case (hasHeader || options.Columns != "") && (t.format == "" || !t.looksLikeAVT()):
		t.format = formatTable
	case t.looksLikeAVT():
		t.format, t.reading.Declared = formatAVT, true
	}
	if t.format == formatAVT {
		err = t.readAVT(a)
	} else {
		err = t.readSessionRows(a)
	}
	if err != nil {
		return nil, err
	}
	if renumbered := t.settleIDs(&a.Nodes); renumbered != nil {
		for i, s := range a.Sessions {
			a.Sessions[i].Node = renumbered[s.Node]
		}
		a.Sessions = slices.DeleteFunc(a.Sessions, func(s Session) bool { return s.Node == nobody })
	}
	if len(a.Sessions) == 0 {
		return nil, fmt.Errorf("%s has no sessions: write rows of id,start,end", t.name)
	}
	t.settleSessionTimes(a.Sessions)
	t.note("%d nodes, %d sessions", len(a.IDs), len(a.Sessions))
	a.Reading, a.Remarks = t.finish()
	return a, nil
}

// settleSessionTimes ends the open sessions with the trace, and makes dates count from the first.
func (t *table) settleSessionTimes(sessions []Session) {
	origin, last, open := math.Inf(1), math.Inf(-1), 0
	for _, s := range sessions {
		origin, last = min(origin, s.Start), max(last, s.Start)
		if math.IsInf(s.End, 1) {
			open++
		} else {
			last = max(last, s.End)
		}
	}
	if open > 0 {
		t.warn("%d sessions have no end, and last until the latest time in the file", open)
	}
	if origin < 0 || origin > epoch {
		t.note("time 0 is the start of the first session")
	} else {
		origin = 0
	}
	for i, s := range sessions {
		sessions[i].Start, sessions[i].End = s.Start-origin, min(s.End, last)-origin
	}
}

func namesSession(h header) bool {
	return h.find(roles[roleStart].names...) >= 0 && max(h.find(roles[roleEnd].names...), h.find(roles[roleDuration].names...)) >= 0
}

func (t *table) looksLikeAVT() bool {
	fitting := 0
	for i := range t.sample {
		if w := words(&t.sample[i]); len(w) >= 2 {
			if count, ok := digits(w[1]); ok && int64(len(w)) == 2+2*count && (count > 0 || t.sample[i].written == 2) {
				fitting++
			}
		}
	}
	return 2*fitting > len(t.sample)
}

func (t *table) readAVT(a *Availability) error {
	for i := 0; i < maxTitle && len(t.sample) > 1 && t.options.Header != "false"; i++ {
		w := words(&t.sample[0])
		if (i > 0 || t.options.Header != "true") && len(w) > 1 && t.isNumber(w[1]) {
			break
		}
		t.note("line %d was taken for a title and skipped", t.sample[0].line)
		t.sample = t.sample[1:]
	}
	t.note("used each line as an id, a count, and that many starts and ends")
	return t.each(func(r *row) error { return t.avtRow(a, r) })
}

func (t *table) avtRow(a *Availability, r *row) error {
	w := words(r)
	count, ok := int64(0), len(w) >= 2
	if ok {
		count, ok = digits(w[1])
	}
	switch {
	case !ok:
		return t.errorf(r.line, "expected an id and a count of sessions: the line may be cut off")
	case len(w)%2 == 1:
		return t.errorf(r.line, "the last session has a start but no end: the line may be cut off")
	case int64(len(w)) != 2+2*count:
		return t.errorf(r.line, "the count says %d sessions but %d follow: correct the count, or the line may be cut off", count, len(w)/2-1)
	}
	node := a.number(w[0])
	for times := range slices.Chunk(w[2:], 2) {
		s, err := t.session(times[0], times[1], false)
		if err != nil {
			return t.errorf(r.line, "%v", err)
		}
		s.Node = node
		a.Sessions = append(a.Sessions, s)
	}
	return nil
}

// otherUnit matches a name such as duration_ms, whose values cannot be taken for ends or for seconds.
var otherUnit = regexp.MustCompile(`^(session)?(dur|len|uptime|elapsed|ms$|millis|minutes|hours|days)`)

func (t *table) sessionColumns() (columns, error) {
	c, err := t.takeColumns(sessionSchema, namesSession)
	if err != nil || t.options.Columns != "" {
		return c, err
	}
	if durations := slices.DeleteFunc(t.candidates(roleDuration), c.uses); c[roleEnd] < 0 && len(durations) > 0 {
		c[roleDuration] = durations[0]
	}
	t.reading.Declared = namesSession(t.header)
	missing, fields := sessionSchema.missing(c), t.fields()
	if len(fields) == 2 && t.header.names == nil {
		fields = append(fields, t.width) // most sessions are open, or the rows are cut off
	}
	open := slices.DeleteFunc(fields, c.uses)
	if len(missing) > 0 && (len(open) != len(missing) || missing[0] == roleID && t.profile(open[0]).dated) || namesTwoIDs(t.header) && !t.reading.Declared {
		return c, t.unclear(sessionSchema, "it is not clear which columns to use")
	}
	for i, r := range missing {
		c[r] = open[i]
		if r == roleEnd && open[i] < len(t.header.names) && otherUnit.MatchString(t.header.names[open[i]]) {
			return c, t.errorf(t.header.line, "%s looks like a duration, in a unit that may not be the starts': if it is, add columns=%s",
				t.columnName(open[i]), strings.Replace(c.layout(), "end", "duration", 1))
		}
	}
	if len(missing) > 1 && t.header.names != nil && len(t.profile(c[roleID]).values) > len(t.profile(c[roleStart]).values) && t.profile(c[roleID]).numeric {
		t.warn("%s was read as the id and %s as the start, but the first has more values: if that is wrong, give a layout", t.columnName(c[roleID]), t.columnName(c[roleStart]))
	}
	if t.header.names == nil {
		t.widest = max(t.width, c[roleEnd]+1+t.spans[c[roleEnd]])
	}
	return c, nil
}

func (t *table) readSessionRows(a *Availability) error {
	c, err := t.sessionColumns()
	if err != nil {
		return err
	}
	if err := cmp.Or(t.checkGuess(sessionSchema, c), t.account(&c), t.refusePointGroups(c[roleStart]), t.refusePointGroups(c[roleEnd])); err != nil {
		return err
	}
	t.settleDates(c[roleStart], c[roleEnd])
	end, off := c[roleEnd], 0
	if end < 0 {
		end = c[roleDuration]
	}
	err = t.each(func(r *row) error {
		if r.written <= max(c[roleID], end) || len(r.cell(c[roleStart])) == 0 {
			return t.errorf(r.line, "expected an id, a start and an end: the line may be cut off; for a session that is still open, write NA")
		}
		if err := t.refuseTotal(r); err != nil {
			return err
		}
		s, err := t.session(t.timeCell(r, c[roleStart]), t.timeCell(r, end), c[roleEnd] < 0)
		if err != nil {
			return t.errorf(r.line, "%v", err)
		}
		s.Node = a.number(r.cell(c[roleID]))
		isOff, err := t.isOff(r, &c)
		if isOff {
			off++
		} else {
			a.Sessions = append(a.Sessions, s)
		}
		return err
	})
	if off > 0 {
		t.note("%d rows whose state is off were left out", off)
	}
	return err
}

// session reads a start, and an end or a duration. The End of a session that is still open is infinite.
func (t *table) session(start, end []byte, isDuration bool) (s Session, err error) {
	if s.Start, err = t.seconds(start); err != nil {
		return s, err
	}
	switch {
	case !isWhole(end) && (isMissing(end) || slices.Contains([]string{"inf", "infinity", "open", "ongoing"}, strings.ToLower(string(end)))):
		s.End = math.Inf(1)
	case isDuration:
		length, isClock := parseClock(end)
		if !isClock || strings.Count(string(end), ":") != 2 {
			length, err = t.decimal(end)
		}
		s.End = s.Start + length
	default:
		s.End, err = t.seconds(end)
	}
	if err == nil && s.End < s.Start {
		err = fmt.Errorf("the session ends at %s, before it starts at %s: correct it, or if that is its duration, give a layout with the role duration", end, start)
	}
	return s, err
}
