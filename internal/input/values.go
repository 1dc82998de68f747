package input

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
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
		x, plain := digits(cell)
		if plain && x >= 1000 || !plain && !pointGroups.Match(cell) {
			return nil
		}
		whole = whole || plain
		if !plain && padded == nil && cell[len(cell)-1] == '0' {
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

// isNumber reports whether a cell is meant as a number.
func (t *table) isNumber(cell []byte) bool {
	_, err := t.decimal(cell)
	return err == nil || errors.Is(err, errAmbiguous)
}

func isWhole(cell []byte) bool {
	_, ok := digits(cell)
	return ok
}

var missingMarks = []string{"", "na", "n/a", "nan", "nat", "null", "none", "-", "#n/a", "<na>", `\n`}

// isMissing reports whether a cell that should have a number or a date says that there is none.
func isMissing(cell []byte) bool { return slices.Contains(missingMarks, strings.ToLower(string(cell))) }

// switches has the words by which a column says that a link or a node is on or off.
var switches = map[string]bool{
	"1": true, "+1": true, "1.0": true, "+": true, "true": true, "t": true, "yes": true, "up": true, "on": true, "online": true, "available": true,
	"add": true, "added": true, "insert": true, "connect": true, "connected": true, "start": true, "join": true,
	"0": false, "-1": false, "0.0": false, "-": false, "false": false, "f": false, "no": false, "down": false, "off": false, "offline": false, "unavailable": false,
	"remove": false, "removed": false, "delete": false, "deleted": false, "del": false, "disconnect": false, "disconnected": false, "end": false, "leave": false,
}

func parseSwitch(cell []byte) (on, ok bool) {
	on, ok = switches[strings.ToLower(string(cell))]
	return on, ok
}
