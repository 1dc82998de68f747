package chart

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

// A span is the values that an axis must show.
type span struct{ low, high float64 }

func emptyRange() span { return span{math.Inf(1), math.Inf(-1)} }

func drawable(x float64, log bool) bool {
	return !math.IsNaN(x) && !math.IsInf(x, 0) && (!log || x > 0)
}

func (s *span) cover(values []float64, log bool) {
	for _, x := range values {
		if drawable(x, log) {
			s.low, s.high = min(s.low, x), max(s.high, x)
		}
	}
}

// share widens each span to cover them all.
func share(spans []span) {
	all := emptyRange()
	for _, s := range spans {
		all = span{min(all.low, s.low), max(all.high, s.high)}
	}
	for i := range spans {
		spans[i] = all
	}
}

func (s span) apply(axis *plot.Axis, log bool) {
	axis.Label.TextStyle.Font, axis.Tick.Label.Font = textStyle(10).Font, textStyle(9).Font
	axis.Padding, axis.Tick.Length, axis.Label.Padding = 0, 4, 3
	switch {
	case s.low > s.high && log:
		s = span{1, 10}
	case s.low > s.high:
		s = span{0, 1}
	case s.low == s.high && !log:
		s.high = min(s.high+max(1, math.Abs(s.high)), math.MaxFloat64)
		s.low = min(s.low, math.MaxFloat64/2)
	}
	axis.Min, axis.Max = s.low, s.high
	axis.Scale, axis.Tick.Marker = linearScale{}, plot.TickerFunc(roundTicks)
	if log {
		axis.Min, axis.Max = s.low/1.4, min(s.high*1.4, math.MaxFloat64)
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(decadeTicks)
	}
}

// Place returns how far x is on the way from low to high, from 0 to 1. It takes halves, whose differences never overflow.
func Place(low, high, x float64) float64 { return (x/2 - low/2) / (high/2 - low/2) }

type linearScale struct{}

// Normalize implements plot.Normalizer.
func (linearScale) Normalize(low, high, x float64) float64 { return Place(low, high, x) }

// roundTicks puts about five ticks at multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) []plot.Tick {
	half := high/2 - low/2
	step := math.Pow(10, math.Floor(math.Log10(half/3)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if half/(step*factor) <= 3.5 {
			step *= factor
			break
		}
	}
	var ticks []plot.Tick
	for i := math.Ceil(low / step); i*step <= high && len(ticks) < 20; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: tickLabel(i * step)})
	}
	return ticks
}

// spacedTicks leaves out the labels that would touch their neighbours on an axis of that length.
func spacedTicks(axis plot.Axis, length vg.Length) plot.ConstantTicks {
	ticks := axis.Tick.Marker.Ticks(axis.Min, axis.Max)
	free := vg.Length(math.Inf(-1))
	for i, tick := range ticks {
		middle, half := length*vg.Length(axis.Norm(tick.Value)), axis.Tick.Label.Width(tick.Label)/2
		if middle-half < free {
			ticks[i].Label = ""
		} else {
			free = middle + half + 6
		}
	}
	return ticks
}

func decadeTicks(low, high float64) []plot.Tick {
	var ticks []plot.Tick
	for power := math.Floor(math.Log10(low)); power <= math.Log10(high); power++ {
		for _, factor := range []float64{1, 2, 5} {
			if x := factor * math.Pow(10, power); x >= low && x <= high && (factor == 1 || high/low < 150) {
				ticks = append(ticks, plot.Tick{Value: x, Label: tickLabel(x)})
			}
		}
	}
	return ticks
}

func tickLabel(x float64) string {
	if math.Abs(x) >= 1e4 && math.Abs(x) < 1e7 && x == math.Round(x) {
		digits := strconv.Itoa(int(x))
		for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
			digits = digits[:i] + "," + digits[i:]
		}
		return digits
	}
	return strings.Replace(strconv.FormatFloat(x+0, 'g', 6, 64), "e+0", "e", 1)
}
