package results

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/scenario"
)

// SeriesColumns are the first columns of series.csv. Those of named states follow.
var SeriesColumns = []string{"time", "interactions", "agents", "min", "median", "max", "mean", "ticks"}

// Text returns a user's text as a CSV cell. Text that a spreadsheet would take for a formula
// gets an apostrophe in front.
func Text(text string) string {
	if _, err := strconv.ParseFloat(text, 64); err != nil && strings.IndexAny(strings.TrimLeft(text, " "), "=+-@\t\r") == 0 {
		text = "'" + text
	}
	if strings.ContainsAny(text, ",;\"\r\n\t") {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}

// Line returns a row of text cells with its line end.
func Line(cells ...string) string {
	var b strings.Builder
	for i, cell := range cells {
		if i > 0 {
			b.WriteByte(',')
		}
		b.WriteString(Text(cell))
	}
	return b.String() + "\n"
}

// WriteTable replaces a file with rows of cells.
func WriteTable(path string, rows [][]string) error {
	var b strings.Builder
	for _, row := range rows {
		b.WriteString(Line(row...))
	}
	return WriteText(path, b.String())
}

// ReadRows calls visit with each row of a CSV file after the header. The row is valid only
// during the call, and has at least the given number of cells.
func ReadRows(path string, cells int, visit func(row []string)) error {
	f, err := os.Open(path)
	if err != nil {
		return &scenario.Error{Err: err}
	}
	defer f.Close()
	r := csv.NewReader(f)
	r.ReuseRecord = true
	for header := true; ; header = false {
		row, err := r.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && len(row) < cells {
			err = fmt.Errorf("it has %d columns, not %d", len(row), cells)
		}
		if err != nil {
			return scenario.Badf("%s is damaged (%v): run its scenario again", path, err)
		}
		if !header {
			visit(row)
		}
	}
}

// Number reads a cell, which is NaN if it is empty.
func Number(cell string) float64 {
	x, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		return math.NaN()
	}
	return x
}

// Numbers reads some cells.
func Numbers(cells []string) (all []float64) {
	for _, cell := range cells {
		all = append(all, Number(cell))
	}
	return all
}
