package results

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/observe"
)

// This file tells of a run's seconds, and of what its agents sent.

// UnitSeconds returns how long a unit took on average, or 0 if the run had no clock.
func (s *Summary) UnitSeconds() float64 {
	if s.Exchanges == nil || s.Time == 0 {
		return 0
	}
	return cmp.Or(s.Exchanges.UnitSeconds, s.Exchanges.Seconds/s.Time.Float())
}

// Seconds writes a duration with its unit.
func Seconds(x float64) string { return significant(x) + " s" }

// significant writes a number with three significant digits, but rounds none before the point.
func significant(x float64) string {
	if x >= 100 {
		return Count(int64(math.Round(x)))
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// inSeconds returns what follows a number of units, or "" if the run had no clock.
func (s *Summary) inSeconds(t parallel.Time) string {
	if s.UnitSeconds() == 0 {
		return ""
	}
	return " (" + Seconds(t.Float()*s.UnitSeconds()) + ")"
}

// onItsClock is inSeconds for the whole run, and names the clock.
func (s *Summary) onItsClock() string {
	if s.UnitSeconds() == 0 {
		return ""
	}
	clock := "wall"
	if s.Virtual {
		clock = "virtual"
	}
	return fmt.Sprintf(" (%s on the %s clock)", Seconds(cmp.Or(s.Exchanges.Seconds, s.Time.Float()*s.UnitSeconds())), clock)
}

// traffic tells what an agent sent, and between which sites most exchanges timed out.
func traffic(e *observe.Exchanges) (lines []string) {
	if e.MessagesPerAgentSecond > 0 {
		lines = append(lines, fmt.Sprintf("In a second, an agent sent %s messages and %s bytes on average.",
			significant(e.MessagesPerAgentSecond), significant(e.BytesPerAgentSecond)))
	}
	pairs := pairsWithTimeouts(e)
	if len(pairs) == 0 {
		return lines
	}
	text := fmt.Sprintf("Exchanges timed out between %d of %s of sites, most often", len(pairs), Plural(len(e.Sites), "ordered pair"))
	for i, p := range pairs[:min(len(pairs), 3)] {
		if i > 0 {
			text += ","
		}
		text += fmt.Sprintf(" from %s to %s (%s)", Plain(p.From), Plain(p.To), percent(timeoutShare(p)))
	}
	return append(lines, text+".")
}

func timeoutShare(p observe.SiteExchanges) float64 {
	return float64(p.TimedOut) / float64(max(p.Ended, 1))
}

func percent(share float64) string { return significant(100*share) + "%" }

// pairsWithTimeouts returns the pairs of sites that had any, by falling share.
func pairsWithTimeouts(e *observe.Exchanges) []observe.SiteExchanges {
	pairs := slices.DeleteFunc(slices.Clone(e.Sites), func(p observe.SiteExchanges) bool { return p.TimedOut == 0 })
	slices.SortStableFunc(pairs, func(a, b observe.SiteExchanges) int { return cmp.Compare(timeoutShare(b), timeoutShare(a)) })
	return pairs
}

// shownPairs is the most pairs of sites that have a row of their own.
const shownPairs = 30

// SiteRows returns a table of the timeouts by pair of sites, with a header. It is nil if there were none.
func SiteRows(e *observe.Exchanges) [][]string {
	if e == nil {
		return nil
	}
	pairs := pairsWithTimeouts(e)
	if len(pairs) == 0 {
		return nil
	}
	pairs = pairs[:min(len(pairs), shownPairs)]
	rows := [][]string{{"Asker → peer", "Timed out", "Of", "Share"}}
	addRow := func(name string, p observe.SiteExchanges) {
		rows = append(rows, []string{name, Count(p.TimedOut), Count(p.Ended), percent(timeoutShare(p))})
	}
	for _, p := range pairs {
		addRow(Plain(p.From)+" → "+Plain(p.To), p)
	}
	var rest observe.SiteExchanges
	for _, p := range e.Sites {
		if !slices.Contains(pairs, p) {
			rest.Ended, rest.TimedOut = rest.Ended+p.Ended, rest.TimedOut+p.TimedOut
		}
	}
	if others := len(e.Sites) - len(pairs); others > 0 {
		addRow(Plural(others, "other pair"), rest)
	}
	return rows
}
