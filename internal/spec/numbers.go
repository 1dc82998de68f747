package spec

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/popemu/popemu/agent/parallel"
)

var grouped = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}([, ]\d{3})+(\.\d+)?$`)

// ungroup removes thousands separators.
func ungroup(text string) string {
	text = strings.TrimSpace(text)
	if grouped.MatchString(text) {
		return strings.NewReplacer(",", "", " ", "").Replace(text)
	}
	return strings.ReplaceAll(text, "_", "")
}

// Float reads a finite number from low to high. 1e6, 1_000_000 and 1,000,000 are all read.
func Float(text string, low, high float64) (float64, error) {
	x, err := strconv.ParseFloat(ungroup(text), 64)
	if err != nil || !(x >= low && x <= high) {
		return 0, fmt.Errorf("%q is not a number from %s to %s", text, Format(low), Format(high))
	}
	return x, nil
}

var pointGrouped = regexp.MustCompile(`^[1-9]\d{0,2}\.000$`)

// Int reads a whole number from low to high, written in any way that Float reads.
func Int(text string, low, high int) (int, error) {
	x, err := Float(text, float64(low), float64(high))
	if err != nil || x != math.Trunc(x) {
		return 0, fmt.Errorf("%q is not a whole number from %d to %d", text, low, high)
	}
	if pointGrouped.MatchString(text) {
		return 0, fmt.Errorf("%q may mean %d or %d: write it without the point", text, int(x), int(1000*x))
	}
	return int(x), nil
}

// Seed reads any whole number that fits in 64 bits.
func Seed(text string) (uint64, error) {
	if seed, err := strconv.ParseUint(ungroup(text), 10, 64); err == nil {
		return seed, nil
	}
	if x, err := Float(text, 0, 1<<53); err == nil && x == math.Trunc(x) {
		return uint64(x), nil
	}
	return 0, fmt.Errorf("%q is not a whole number from 0 to %d", text, uint64(math.MaxUint64))
}

// Time reads a parallel time.
func Time(text string) (parallel.Time, error) {
	t, err := parallel.Parse(ungroup(text))
	return t, cmp.Or(RefuseDuration(text), err)
}

func parseDuration(text string) (time.Duration, error) {
	return time.ParseDuration(strings.ReplaceAll(text, " ", ""))
}

// RefuseDuration returns an error if a text that should be a number of units is a duration.
func RefuseDuration(text string) error {
	d, _ := parseDuration(text) // zero if it is none
	if d <= 0 {
		return nil
	}
	return fmt.Errorf("%q is a duration, and this takes units of parallel time, in each of which an agent starts one exchange on average: "+
		"divide it by the async engine's unit=, so write %s if that is 1s, as it is by default on the virtual clock", text, Format(d.Seconds()))
}

// maxDuration keeps sums of durations far from overflow.
const maxDuration = 10_000 * time.Hour

// Duration reads a length of time on a clock, such as 80ms. Only 0 needs no unit.
func Duration(text string) (time.Duration, error) {
	d, err := parseDuration(text)
	if err == nil && d >= 0 && d <= maxDuration {
		return d, nil
	}
	if x, err := Float(text, 0, math.MaxFloat64); err == nil {
		return 0, fmt.Errorf("%q is not a duration: a bare number counts units of parallel time, and this takes time on a clock, so write %[2]sms or %[2]ss", text, Format(x))
	}
	return 0, fmt.Errorf("%q is not a duration from 0 to 10000h: give one with its unit, such as 50us, 20ms or 1s", text)
}

// Bool reads true, false, yes, no, on or off.
func Bool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither true nor false", text)
}

// Format writes a number with the fewest digits that read back the same, and with an exponent
// only if it is very large or small.
func Format(x float64) string { return string(AppendNumber(make([]byte, 0, 24), x)) }

// AppendNumber appends what [Format] returns.
func AppendNumber(b []byte, x float64) []byte {
	switch size := math.Abs(x); {
	case size != 0 && (size < 1e-6 || size >= 1e15):
		return strconv.AppendFloat(b, x, 'g', -1, 64)
	case size >= 1 && x == math.Trunc(x): // most outputs are whole, and this is several times as fast
		return strconv.AppendInt(b, int64(x), 10)
	}
	return strconv.AppendFloat(b, x, 'f', -1, 64)
}
