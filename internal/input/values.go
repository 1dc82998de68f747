package input

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// digits reads a cell of at most 15 digits and nothing else, which nearly all cells are.
func digits(cell []byte) (int64, bool) {
	x := int64(0)
	for _, b := range cell {
		if !isDigit(b) {
			return 0, false
		}
		x = 10*x + int64(b-'0')
	}
	return x, len(cell) > 0 && len(cell) <= 15
}

var (
	spacedGroups = regexp.MustCompile(`^-?[1-9]\d{0,2}([ '’_\x{a0}\x{202f}]\d{3})+([.,]\d+)?$`)
	commaGroups  = regexp.MustCompile(`^-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`)
	pointGroups  = regexp.MustCompile(`^-?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`)
	slashedDate  = regexp.MustCompile(`^\d{1,2}[/.-]\d{1,2}[/.-]\d{2,4}\b`)
)

// errAmbiguous marks a cell that is a number or a time, though it is not clear which one.
var errAmbiguous = errors.New("is ambiguous")

// decimal reads a number with a decimal point or comma, and any thousands separators. In a file
// with semicolons a comma is a decimal one, and in a file with commas it is not.
func (t *table) decimal(cell []byte) (float64, error) {
	if x, ok := digits(cell); ok {
		return float64(x), nil
	}
	text := strings.ReplaceAll(string(cell), "−", "-")
	marks := strings.Count(text, ",") + strings.Count(text, ".")
	switch {
	case !strings.ContainsAny(text, ", '’_\u00a0\u202f") && marks <= 1 && t.delimiter != ';':
	case spacedGroups.MatchString(text):
		text = strings.NewReplacer(" ", "", "'", "", "’", "", "_", "", "\u00a0", "", "\u202f", "").Replace(text)
	case commaGroups.MatchString(text) && (marks > 1 || t.delimiter == ','):
		text = strings.ReplaceAll(text, ",", "")
	case pointGroups.MatchString(text) && marks > 1:
		text = strings.ReplaceAll(text, ".", "")
	case commaGroups.MatchString(text) && t.delimiter != ';', pointGroups.MatchString(text):
		return 0, ambiguousMark(cell)
	}
	x, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) || strings.ContainsAny(text, "xX_") {
		return 0, fmt.Errorf("%q is not a number", cell)
	}
	return x, nil
}

func ambiguousMark(cell []byte) error {
	return fmt.Errorf("%q %w, since its mark may set off thousands or decimals: save the file without thousands separators", cell, errAmbiguous)
}

// refusePointGroups returns an error for a column such as 980, 1.000, 1.020. Each cell could be
// a decimal, but a program that writes the zeros of 1.020 would also have written 980.000.
func (t *table) refusePointGroups(column int) error {
	var padded *row
	whole := false
	for i := range t.sample {
		cell := t.sample[i].cell(column)
		x, isWhole := digits(cell)
		if isWhole && x >= 1000 || !isWhole && !pointGroups.Match(cell) {
			return nil
		}
		whole = whole || isWhole
		if !isWhole && padded == nil && cell[len(cell)-1] == '0' {
			padded = &t.sample[i]
		}
	}
	if !whole || padded == nil {
		return nil
	}
	return t.errorf(padded.line, "%v", ambiguousMark(padded.cells[column]))
}

// count reads a number of things.
func (t *table) count(cell []byte) (int, error) {
	x, err := t.decimal(cell)
	switch {
	case err != nil:
		return 0, err
	case x < 1000 && (pointGroups.Match(cell) || commaGroups.Match(cell)):
		return 0, ambiguousMark(cell)
	case x < 0 || x != math.Trunc(x) || x > math.MaxInt32:
		return 0, fmt.Errorf("%q is not a whole number from 0 to %d", cell, math.MaxInt32)
	}
	return int(x), nil
}

var timeLayouts = []string{
	"2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z0700", "2006-01-02 15:04:05 -0700", "2006-01-02 15:04:05 UTC",
	"2006-01-02 15:04:05", "2006-01-02 15:04", "2006-01-02",
}

// seconds reads a time: a number, or a date with the year first, in UTC unless it says otherwise.
func (t *table) seconds(cell []byte) (float64, error) {
	if len(cell) < len("2006-01-02") || cell[4] != '-' && cell[4] != '/' {
		x, err := t.decimal(cell)
		if err != nil && slashedDate.Match(cell) {
			return 0, fmt.Errorf("the date %q %w, since either the day or the month may come first: write it as 2024-12-31 23:59:00", cell, errAmbiguous)
		}
		return x, err
	}
	text := strings.ReplaceAll(string(cell), "/", "-")
	if len(text) > 10 && text[10] == 'T' {
		text = text[:10] + " " + text[11:]
	}
	for _, layout := range timeLayouts {
		if when, err := time.Parse(layout, text); err == nil {
			return float64(when.Unix()) + float64(when.Nanosecond())/1e9, nil
		}
	}
	return 0, fmt.Errorf("%q is not a time: give seconds, or a date such as 2024-12-31 23:59:00", cell)
}

// isTime reports whether a cell is meant as a number or a date.
func (t *table) isTime(cell []byte) bool {
	_, err := t.seconds(cell)
	return err == nil || errors.Is(err, errAmbiguous)
}
