// Package parallel measures parallel time, in which one unit is n interactions.
package parallel

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Time counts billionths of a unit. Being an integer it never drifts, and decimal times such
// as 0.1 are exact.
type Time int64

const (
	// Unit is the time in which n agents have n interactions.
	Unit Time = 1e9
	// Never comes after every other time.
	Never Time = math.MaxInt64
	// MaxUnits is the longest time that can be written down.
	MaxUnits = 9e9
)

// Units returns the Time nearest to x units, or Never if x is beyond MaxUnits. Far below zero it is -Never.
func Units(x float64) Time {
	if !(x <= MaxUnits) {
		return Never
	}
	if x < -MaxUnits {
		return -Never
	}
	whole := Time(x)
	rest := float64((x - float64(whole)) * float64(Unit))
	billionths := Time(rest)
	// The last term rounds as math.Round does, in a fraction of its time.
	return whole*Unit + billionths + Time(2*(rest-float64(billionths)))
}

// Float returns t in units.
func (t Time) Float() float64 { return float64(t) / float64(Unit) }

// Add returns t+d, or Never if that overflows.
func (t Time) Add(d Time) Time {
	if d > Never-t {
		return Never
	}
	return t + d
}

// String returns t in units, exactly and without trailing zeros.
func (t Time) String() string {
	if t < 0 {
		return "-" + (-t).String()
	}
	whole := strconv.FormatInt(int64(t/Unit), 10)
	if t%Unit == 0 {
		return whole
	}
	return whole + "." + strings.TrimRight(strconv.FormatInt(int64(Unit+t%Unit), 10)[1:], "0")
}

// Parse reads a number of units from 0 to MaxUnits. It undoes String exactly.
func Parse(text string) (Time, error) {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || !(x >= 0 && x <= MaxUnits) {
		return 0, fmt.Errorf("%q is not a time: give a number of units from 0 to %g", text, MaxUnits)
	}
	// A float64 has too few digits for a long time with a fraction, so read those apart.
	if whole, fraction, ok := strings.Cut(text, "."); ok && !strings.ContainsAny(text, "eExX") {
		w, _ := strconv.ParseFloat(whole, 64)
		f, _ := strconv.ParseFloat("0."+fraction, 64)
		return Units(w) + Units(f), nil
	}
	return Units(x), nil
}

// MarshalJSON writes t as a number of units.
func (t Time) MarshalJSON() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalJSON reads a number of units.
func (t *Time) UnmarshalJSON(data []byte) (err error) {
	*t, err = Parse(string(data))
	return err
}

// A Window is the time from At up to, but not including, Until. An Until of zero means that
// it never closes, so the zero Window is all of time.
type Window struct{ At, Until Time }

// End returns the time at which the window closes, which may be Never.
func (w Window) End() Time {
	if w.Until == 0 {
		return Never
	}
	return w.Until
}

// Contains reports whether the window is open at t.
func (w Window) Contains(t Time) bool { return w.At <= t && t < w.End() }
