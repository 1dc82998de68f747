package input

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

const (
	yearFirst  = "year-first"
	dayFirst   = "day-first"
	monthFirst = "month-first"

	secondsPerDay = 24 * 60 * 60
)

// DateOrders are the values of Options.Dates.
var DateOrders = []string{dayFirst, monthFirst, yearFirst}

// A date is a written one, whose order of day, month and year may be open.
type date struct {
	// numbers are in the written order. There are two if the month is a name.
	numbers []string
	month   time.Month
	// clock is the seconds since midnight in UTC.
	clock float64
	// hasDay is false for a month such as 2024-01, which stands for its first day.
	hasDay bool
}

var (
	clockPattern = regexp.MustCompile(`(?i)(?:^|[ T_:])(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([AP]M)\b)?` +
		`(?: ?(Z|UTC|GMT|[CEW]ES?T|[ECMP][SD]T))?(?: ?([+-])(\d\d?):?(\d\d)?(?: [A-Z]{3,4}$)?)?`)
	compactDate = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)`)
	// zoneHours has the zones' offsets from UTC. CST is left out, since it is also China's.
	zoneHours = map[string]int{
		"": 0, "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3,
		"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
	}
)

func atoi(text string) int {
	x, _ := strconv.Atoi(text) // digits, or nothing for zero
	return x
}

// cutClock returns a text without its time of day, and that time in seconds since midnight in UTC.
func cutClock(text string) (rest string, seconds float64, ok bool) {
	m := clockPattern.FindStringSubmatch(text)
	if m == nil {
		return text, 0, false
	}
	hour, minute := atoi(m[1]), atoi(m[2])
	second, _ := strconv.ParseFloat(cmp.Or(strings.Replace(m[3], ",", ".", 1), "0"), 64)
	if m[4] != "" {
		hour %= 12
	}
	if strings.EqualFold(m[4], "PM") {
		hour += 12
	}
	zone, known := zoneHours[strings.ToUpper(m[5])]
	offset := 60*atoi(m[7]) + atoi(m[8])
	ok = known && hour <= 24 && minute < 60 && second < 61 && offset <= 14*60
	if m[6] == "-" {
		offset = -offset
	}
	return strings.Replace(text, m[0], " ", 1), float64(60*(60*(hour-zone)+minute-offset)) + second, ok
}

// parseClock reads a time of day that stands alone.
func parseClock(cell []byte) (seconds float64, ok bool) {
	rest, seconds, ok := cutClock(string(cell))
	return seconds, ok && rest == " "
}

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// numberAmong returns the place, from 1, of the name that a word is or begins with three letters or more. It is 0 if there is none.
func numberAmong(names []string, word string) int {
	return 1 + slices.IndexFunc(names, func(name string) bool { return len(word) >= 3 && strings.HasPrefix(name, strings.ToLower(word)) })
}

// parseDate reads a date, with or without a time of day.
func parseDate(cell []byte) (d date, ok bool) {
	if len(cell) < len("1/2/24") || len(cell) > 64 || !bytes.ContainsAny(cell, "-/. T") {
		return d, false
	}
	text := string(cell)
	if len(text) > 8 && text[8] == 'T' {
		text = compactDate.ReplaceAllString(text, "$1-$2-$3 $4:$5:$6")
	}
	if strings.Contains(text, ":") {
		if text, d.clock, ok = cutClock(text); !ok {
			return d, false
		}
	}
	text = strings.TrimSpace(text)
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune("-/., ", r) }) {
		number := strings.TrimRightFunc(word, unicode.IsLetter)
		_, isNumber := digits([]byte(number))
		switch month := time.Month(numberAmong(months, word)); {
		case isNumber && slices.Contains([]string{"", "st", "nd", "rd", "th"}, word[len(number):]):
			d.numbers = append(d.numbers, number)
		case month != 0 && d.month == 0:
			d.month = month
		case numberAmong(weekdays, word) == 0:
			return d, false
		}
	}
	parts := len(d.numbers)
	if d.month != 0 {
		parts++
	}
	d.hasDay = parts == 3
	switch {
	case parts == 2 && len(d.numbers[0]) == 4 && (d.month != 0 || len(text) == len("2024-01") && text[4] == '-'):
		d.numbers = append(d.numbers, "1")
	case parts != 3:
		return d, false
	case d.month == 0 && !slices.ContainsFunc([]string{"-", "/", "."}, func(mark string) bool { return strings.Count(text, mark) == 2 }):
		return d, false // mere numbers
	}
	return d, slices.ContainsFunc(DateOrders, d.fits)
}

func isDate(cell []byte) bool {
	_, ok := parseDate(cell)
	return ok
}

func (d date) fits(order string) bool {
	_, ok := d.seconds(order)
	return ok
}

// seconds returns the seconds since 1970. The order matters only where the date itself leaves it open.
func (d date) seconds(order string) (seconds float64, ok bool) {
	n, month := d.numbers, d.month
	var day, year string
	switch {
	case month != 0 && len(n[0]) == 4:
		year, day = n[0], n[1]
	case month != 0:
		day, year = n[0], n[1]
	case len(n[0]) == 4 || order == yearFirst:
		year, month, day = n[0], time.Month(atoi(n[1])), n[2]
	case order == dayFirst:
		day, month, year = n[0], time.Month(atoi(n[1])), n[2]
	default:
		month, day, year = time.Month(atoi(n[0])), n[1], n[2]
	}
	y := atoi(year)
	if len(year) == 2 {
		y = 1969 + (y+31)%100 // from 1969 to 2068, as in POSIX
	}
	midnight := time.Date(y, month, atoi(day), 0, 0, 0, 0, time.UTC)
	ok = (len(year) == 2 || len(year) == 4) && len(day) <= 2 && midnight.Month() == month && midnight.Day() == atoi(day)
	return float64(midnight.Unix()) + d.clock, ok
}
