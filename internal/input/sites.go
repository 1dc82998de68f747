package input

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// The limits of a table of sites.
const (
	maxSites     = 500
	maxRoundTrip = 24 * time.Hour
)

// NoRoundTrip stands on the diagonal of [Sites] where the file has nothing.
const NoRoundTrip time.Duration = -1

// Sites is a table of round trips between places.
type Sites struct {
	// Names is in the order in which the file first names them.
	Names []string
	// RoundTrips has a row for each sender, and a column for each receiver.
	RoundTrips [][]time.Duration
	Reading
	Remarks
}

// A siteRow is a row of a table of sites.
type siteRow struct {
	line  int
	cells []string
	// gaps says that it has empty cells, which keep the others in their columns.
	gaps bool
}

func (r siteRow) namesFromAndTo() bool {
	return slices.ContainsFunc(r.cells, senders.MatchString) && slices.ContainsFunc(r.cells, receivers.MatchString)
}

type siteReader struct {
	*table
	// unit is what a title or a header gives for bare numbers, or zero.
	unit time.Duration
	// decimalCommas says that some number has a comma, so that a point may set off thousands.
	decimalCommas bool
	names         []string
	index         map[string]int
	trips         map[[2]int]time.Duration
}

// ReadSites reads a square table with names, either triangle of one, or rows of from, to and time.
// One direction stands for both, unless the other is given too.
func ReadSites(src Source) (*Sites, error) {
	t, err := openTable(src, Options{}, nil)
	if err != nil {
		return nil, err
	}
	s := &siteReader{table: t, index: map[string]int{}, trips: map[[2]int]time.Duration{}}
	rows, err := s.readRows()
	if err != nil {
		return nil, err
	}
	read := s.readSquare
	if isListOfPairs(rows) {
		read = s.readPairs
	}
	if err := read(rows); err != nil {
		return nil, err
	}
	return s.sites()
}

// readRows returns all rows of the file.
func (s *siteReader) readRows() ([]siteRow, error) {
	s.format = formatSites
	if err := s.readSample(); err != nil {
		return nil, err
	}
	if !s.complete {
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB for a table of sites", s.name, sampleBytes>>20)
	}
	var used []bool // by column, whether any row has something in it
	for _, r := range s.sample {
		used = append(used, make([]bool, max(0, len(r.cells)-len(used)))...)
		for i, cell := range r.cells {
			used[i] = used[i] || len(cell) > 0
		}
	}
	rows := make([]siteRow, len(s.sample))
	for i := range s.sample {
		r := &s.sample[i]
		if err := s.refuseTotal(r); err != nil {
			return nil, err
		}
		cells := s.texts(r, used)
		s.decimalCommas = s.decimalCommas || slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, ",") && isRoundTrip(cell) })
		rows[i] = siteRow{r.line, cells, r.written > len(r.cells) || slices.Contains(cells, "")}
	}
	s.keepFirstRows()
	return rows, nil
}

// texts returns a row's cells in the columns that are used. Where blanks set them off, it joins a unit to its number again.
func (s *siteReader) texts(r *row, used []bool) (cells []string) {
	for i, cell := range r.cells {
		switch {
		case !used[i]:
		case s.delimiter == ' ' && len(cells) > 1 && timeUnits[string(cell)] > 0 && isRoundTrip(cells[len(cells)-1]):
			cells[len(cells)-1] += string(cell)
		default:
			cells = append(cells, norm.NFC.String(strings.Join(strings.Fields(string(cell)), " ")))
		}
	}
	return cells
}

var (
	// ruleLine is the line under a header in Markdown.
	ruleLine      = regexp.MustCompile(`^[-=+|: ]*---[-=+|: ]*$`)
	roundTripCell = regexp.MustCompile(`^\+?((?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?) ?(\pL*)$`)
	// thousands is a number whose comma or point may be a decimal one, or set off thousands.
	thousands = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	// statedUnit finds the word in "RTT (ms)", "rtt_ms", "in seconds" and "ms".
	statedUnit   = regexp.MustCompile(`[(\[](\pL+)[)\]]|\bin (\pL+)|(?:^|[_/, ])(\pL+)$`)
	unitSuffix   = regexp.MustCompile(`\s*[(\[](\pL+)[)\]]$`)
	aboutLatency = regexp.MustCompile(`(?i)latenc|round.?trip|(\b|_)(rtt|ping)(\b|_)`)
	senders      = regexp.MustCompile(`(?i)^(from|source|src|sender|origin)([ _-]?(site|region|name|id))?$`)
	receivers    = regexp.MustCompile(`(?i)^(to|target|dst|dest|destination|receiver)([ _-]?(site|region|name|id))?$`)
)

var timeUnits = map[string]time.Duration{
	"s": time.Second, "sec": time.Second, "secs": time.Second, "seconds": time.Second,
	"ms": time.Millisecond, "msec": time.Millisecond, "millis": time.Millisecond, "milliseconds": time.Millisecond,
	"us": time.Microsecond, "µs": time.Microsecond, "μs": time.Microsecond, "usec": time.Microsecond, "microseconds": time.Microsecond,
	"ns": time.Nanosecond, "nanoseconds": time.Nanosecond,
}

func isRoundTrip(cell string) bool {
	m := roundTripCell.FindStringSubmatch(cell)
	return m != nil && (m[2] == "" || timeUnits[strings.ToLower(m[2])] > 0)
}

func isBlank(cell string) bool {
	return slices.Contains([]string{"", "-", "--", "–", "—", "x", "X"}, cell) || isMissing([]byte(cell))
}

func isName(cell string) bool { return !isBlank(cell) && !isRoundTrip(cell) }

func isSameName(name string) func(string) bool {
	return func(other string) bool { return strings.EqualFold(name, other) }
}

// isListOfPairs tells rows of from, to and time from a square, whose rows have only one name.
func isListOfPairs(rows []siteRow) bool {
	named, timed := 0, 0
	for _, r := range rows {
		if r.namesFromAndTo() {
			return true
		}
		if len(r.cells) > 1 && slices.ContainsFunc(r.cells[1:], isRoundTrip) {
			timed++
			if len(r.cells) > 2 && isName(r.cells[1]) {
				named++
			}
		}
	}
	return 2*named > timed
}

// takeUnit notes the unit that a title or a header states, if any.
func (s *siteReader) takeUnit(line int, text string) error {
	s.reading.Declared = s.reading.Declared || aboutLatency.MatchString(text)
	for _, m := range statedUnit.FindAllStringSubmatch(text, -1) {
		word := m[1] + m[2] + m[3]
		unit := timeUnits[strings.ToLower(word)]
		if slices.Contains([]string{"mins", "minutes", "hours"}, word) {
			return s.errorf(line, "%s is not a unit that is read here: give the times in s, ms or us", word)
		}
		if unit == 0 || word == "US" {
			continue
		}
		if s.unit != 0 && s.unit != unit {
			return s.errorf(line, "%q states another unit than the text before it: state one, or write the unit in each cell", text)
		}
		s.unit = unit
	}
	return nil
}

// takeTitles accounts for the comments and rows above the table.
func (s *siteReader) takeTitles(titles []siteRow) (err error) {
	for _, comment := range s.comments {
		err = cmp.Or(err, s.takeUnit(1, comment))
	}
	for _, r := range titles {
		s.note("line %d was read as a title", r.line)
		err = cmp.Or(err, s.takeUnit(r.line, strings.Join(r.cells, " ")))
	}
	return err
}

func (s *siteReader) readPairs(rows []siteRow) error {
	first := slices.IndexFunc(rows, func(r siteRow) bool {
		return len(r.cells) > 2 && slices.ContainsFunc(r.cells, isRoundTrip) && (len(r.cells) == 3 || len(r.cells) == len(rows[len(rows)-1].cells))
	})
	if header := slices.IndexFunc(rows, siteRow.namesFromAndTo); header >= 0 {
		first = header + 1
	}
	if first < 0 || first == len(rows) {
		return s.errorf(rows[0].line, "there is no row of from, to and time")
	}
	columns, width, titles := []int{0, 1, 2}, 3, rows[:first]
	var header siteRow
	if first > 0 && len(rows[first-1].cells) >= 3 {
		header, titles = rows[first-1], rows[:first-1]
		from, to := slices.IndexFunc(header.cells, senders.MatchString), slices.IndexFunc(header.cells, receivers.MatchString)
		if from >= 0 && to >= 0 {
			columns, width = []int{from, to}, len(header.cells)
			for i, name := range header.cells {
				if i != from && i != to && name != "" {
					columns = append(columns, i)
				}
			}
		}
		if len(columns) > 3 {
			if times := slices.DeleteFunc(slices.Clone(columns[2:]), func(i int) bool { return !aboutLatency.MatchString(header.cells[i]) }); len(times) == 1 {
				columns = []int{from, to, times[0]}
				s.note("the round trips are those of the column %s, and the other columns are unused", header.cells[times[0]])
			}
		}
		if len(columns) != 3 {
			return s.errorf(header.line, "there are %d columns besides from and to: name the one with the round trips rtt, and no other", len(columns)-2)
		}
		if err := s.takeUnit(header.line, header.cells[columns[2]]); err != nil {
			return err
		}
	}
	if err := s.takeTitles(titles); err != nil {
		return err
	}
	for _, r := range rows[first:] {
		if slices.Equal(r.cells, header.cells) {
			continue // as where files were joined
		}
		if len(r.cells) > width || len(r.cells) <= max(columns[0], columns[1]) {
			return s.errorf(r.line, "this row has %d cells: give from, to and time, with quotes around a cell that has the delimiter in it", len(r.cells))
		}
		cells := append(r.cells, make([]string, width-len(r.cells))...) //nolint:gocritic // the row is not used again
		if err := s.add(r.line, cells[columns[0]], cells[columns[1]], cells[columns[2]]); err != nil {
			return err
		}
	}
	for _, r := range rows[:first] { // a first row with a bad time must not pass for a header
		if len(r.cells) > 1 && slices.Contains(s.names, r.cells[0]) && slices.Contains(s.names, r.cells[1]) {
			if err := s.add(r.line, r.cells[0], r.cells[1], strings.Join(r.cells[2:], " ")); err != nil {
				return err
			}
		}
	}
	s.reading.Format = "rows of from, to and time"
	return nil
}

func (s *siteReader) readSquare(rows []siteRow) error {
	first := slices.IndexFunc(rows, func(r siteRow) bool {
		times := slices.DeleteFunc(slices.Clone(r.cells[1:]), isBlank)
		return r.cells[0] != "" && 2*len(slices.DeleteFunc(slices.Clone(times), isName)) > len(times)
	})
	if first < 0 {
		return s.errorf(rows[0].line, "there are no round trips: give a square table with the sites' names, or rows of from, to and time")
	}
	// The first row of a lower triangle has only a name.
	if first > 1 && every(rows[first-1].cells[1:], isBlank) {
		first--
	}
	if first == 0 || len(rows[first-1].cells) < 2 {
		return s.errorf(rows[first].line, "no header names the columns: add a row with the sites' names, or the header from,to,rtt")
	}
	header, body := rows[first-1], rows[first:]
	if err := s.takeTitles(rows[:first-1]); err != nil {
		return err
	}
	var rowNames []string
	widest := 0
	for _, r := range body {
		if slices.ContainsFunc(rowNames, isSameName(r.cells[0])) {
			return s.errorf(r.line, "%q has a row already: give each site one", r.cells[0])
		}
		if len(rowNames) == maxSites {
			return s.errorf(r.line, "there are more sites than the limit of %d", maxSites)
		}
		rowNames, widest = append(rowNames, r.cells[0]), max(widest, len(r.cells))
	}
	columns := header.cells
	if hasCorner := columns[0] == "" || !slices.ContainsFunc(rowNames, isSameName(columns[0])) && widest <= len(columns); hasCorner {
		if err := s.takeUnit(header.line, columns[0]); err != nil {
			return err
		}
		columns = columns[1:]
	}
	for i, name := range columns {
		if m := unitSuffix.FindStringSubmatch(name); m != nil && timeUnits[m[1]] > 0 {
			columns[i] = strings.TrimSuffix(name, m[0])
			if err := s.takeUnit(header.line, m[0]); err != nil {
				return err
			}
		}
		if j, err := s.site(header.line, columns[i]); err != nil || j != i {
			return cmp.Or(err, s.errorf(header.line, "two columns are named %q: give each site one", name))
		}
	}
	s.reading.Format = "a square table"
	has, err := s.shapeOf(body, columns)
	if err != nil {
		return err
	}
	for i, r := range body {
		known := len(s.names)
		if _, err := s.site(r.line, r.cells[0]); err != nil {
			return err
		}
		if len(s.names) > known && len(body) > len(columns) {
			return s.errorf(r.line, "%q has a row and no column: add its column, or remove the row if it is no site", r.cells[0])
		}
		cells := r.cells[1:]
		for j := 0; j < len(columns) && len(cells) > 0; j++ {
			if has(i, j) {
				if err := s.add(r.line, r.cells[0], columns[j], cells[0]); err != nil {
					return err
				}
				cells = cells[1:]
			}
		}
		if len(cells) > 0 {
			return s.errorf(r.line, "this row has more cells than the header has sites: name each column, with quotes around a cell that has the delimiter in it")
		}
	}
	return nil
}

// A shape says whether a square has a cell in row i and column j.
type shape func(i, j int) bool

// shapes has the whole square first. No two have rows of the same lengths, from two sites up.
var shapes = []shape{
	func(int, int) bool { return true },
	func(i, j int) bool { return i != j },
	func(i, j int) bool { return i >= j },
	func(i, j int) bool { return i > j },
	func(i, j int) bool { return i <= j },
	func(i, j int) bool { return i < j },
}

// shapeOf tells from the lengths of the rows which cells they leave out, unless empty cells show it.
func (s *siteReader) shapeOf(body []siteRow, columns []string) (shape, error) {
	if slices.ContainsFunc(body, func(r siteRow) bool { return r.gaps }) {
		return shapes[0], nil
	}
	for k, has := range shapes {
		fits := true
		for i, r := range body {
			length, own := 1, slices.IndexFunc(columns, isSameName(r.cells[0]))
			for j := range columns {
				if has(i, j) {
					length++
				}
			}
			fits = fits && length == len(r.cells) && (k == 0 || own == i)
		}
		if fits {
			return has, nil
		}
	}
	if s.delimiter == ' ' {
		return nil, s.errorf(body[0].line, "the rows make neither a square nor a triangle: write - in each empty cell, and put quotes around names with spaces")
	}
	return shapes[0], nil
}

// site returns the index of a site, which it adds if it is new. Letter case does not matter.
func (s *siteReader) site(line int, name string) (int, error) {
	i, known := s.index[strings.ToLower(name)]
	switch {
	case known:
		return i, nil
	case name == "":
		return 0, s.errorf(line, "a site has no name: give it one")
	case len(s.names) == maxSites:
		return 0, s.errorf(line, "there are more sites than the limit of %d", maxSites)
	}
	s.index[strings.ToLower(name)], s.names = len(s.names), append(s.names, name)
	return len(s.names) - 1, nil
}

// add takes the cell for the round trip from one site to another.
func (s *siteReader) add(line int, from, to, cell string) error {
	i, fromErr := s.site(line, from)
	j, toErr := s.site(line, to)
	if err := cmp.Or(fromErr, toErr); err != nil || isBlank(cell) {
		return err
	}
	if !isRoundTrip(cell) {
		return s.errorf(line, "%q, from %s to %s, is not a round trip: give a time of 0 or more, such as 34, 34ms or 0.034s", cell, from, to)
	}
	m := roundTripCell.FindStringSubmatch(cell)
	s.reading.Declared = s.reading.Declared || m[2] != ""
	if thousands.MatchString(m[1]) && (s.decimalCommas || strings.Contains(m[1], ",")) {
		return s.errorf(line, "the mark in %q may be a decimal one or set off thousands: leave out marks for thousands, and write decimals with points throughout", cell)
	}
	number, _ := strconv.ParseFloat(strings.Replace(m[1], ",", ".", 1), 64) // too large a one is infinite
	nanoseconds := number * float64(cmp.Or(timeUnits[strings.ToLower(m[2])], s.unit, time.Millisecond))
	if nanoseconds > float64(maxRoundTrip) {
		return s.errorf(line, "%q, from %s to %s, is longer than a day: check its unit", cell, from, to)
	}
	trip := time.Duration(nanoseconds + 0.5)
	if earlier, given := s.trips[[2]int{i, j}]; given && earlier != trip {
		return s.errorf(line, "the round trip from %s to %s is given as %v and as %v: keep one", from, to, earlier, trip)
	}
	s.trips[[2]int{i, j}] = trip
	return nil
}

// sites fills in the directions that are not given.
func (s *siteReader) sites() (*Sites, error) {
	if len(s.trips) == 0 {
		return nil, fmt.Errorf("%s has no round trips", s.name)
	}
	all := &Sites{Names: s.names}
	var between []time.Duration
	for i, from := range s.names {
		trips := make([]time.Duration, len(s.names))
		for j, to := range s.names {
			trip, given := s.trips[[2]int{i, j}]
			if !given {
				trip, given = s.trips[[2]int{j, i}]
			}
			switch {
			case i != j && !given:
				return nil, fmt.Errorf("%s has no round trip between %q and %q: add it, in either direction, or check how the names are spelled", s.name, from, to)
			case i != j:
				between = append(between, trip)
			case !given:
				trip = NoRoundTrip
			}
			trips[j] = trip
		}
		all.RoundTrips = append(all.RoundTrips, trips)
	}
	if len(between) > 0 {
		s.note("%d sites, with round trips from %v to %v between them", len(s.names), slices.Min(between), slices.Max(between))
	}
	all.Reading, all.Remarks = s.reading, s.remarks
	return all, nil
}
