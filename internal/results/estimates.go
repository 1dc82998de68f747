package results

import (
	"fmt"
	"math"
	"strings"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/observe"
)

// This file tells how an estimate of log2 n and its clock have fared.

// A share of the time in the band is told only if it could well have been low: the band is at most
// so many bits wide, and there were at least so many snapshots.
const (
	widestTellingBand = 2
	fewestSnapshots   = 10
)

// accuracy says how far the median was from log2 n.
func (s *Summary) accuracy() []string {
	a := s.Accuracy
	switch {
	case a == nil || s.Outputs == nil:
		return nil
	case a.Snapshots == 0:
		return []string{"The median never came into the band, which is " + s.band() + "."}
	case s.HasStalled():
		return []string{"While its clock is stalled the estimate cannot fall, so its distance from log2 n shows nothing."}
	case a.Snapshots < fewestSnapshots:
		return []string{"The median came into the band too late to say how well it stays there."}
	case a.Band.High-a.Band.Low > widestTellingBand:
		side := "below"
		if a.MeanOffset >= 0 {
			side = "above"
		}
		return []string{fmt.Sprintf("Once it had started up, the median was %.1f %s log2 n on average.", math.Abs(a.MeanOffset), side)}
	}
	offBy := fmt.Sprintf("%.2f", a.MeanError)
	if a.MeanError >= 1e15 {
		offBy = Short(a.MeanError)
	}
	return []string{fmt.Sprintf("Once it had started up, the median was off log2 n by %s on average, and within %s for %.1f%% of the time.", offBy, s.band(), 100*a.InBand)}
}

// band names the tight band.
func (s *Summary) band() string {
	b := s.Accuracy.Band
	if b.Low == -b.High {
		return "log2 n ± " + Short(b.High)
	}
	return fmt.Sprintf("log2 n %+g to %+g", math.Round(100*b.Low)/100, math.Round(100*b.High)/100)
}

// mostAdaptations is the most changes of the population that get a sentence.
const mostAdaptations = 4

// adaptation tells how the median followed the last changes of the population's size.
func (s *Summary) adaptation() (lines []string) {
	for _, e := range s.Convergence {
		a := e.Adaptation
		if a == nil {
			continue
		}
		direction, followed := "rose", "never followed even halfway"
		if a.Change < 0 {
			direction = "fell"
		}
		if a.Time != nil {
			followed = "followed halfway in " + s.units(*a.Time)
		}
		lines = append(lines, fmt.Sprintf("After %q at time %s, log2 n %s by %.1f, and the median %s.", e.Event, formatTime(e.From), direction, math.Abs(a.Change), followed))
	}
	return lines[max(0, len(lines)-mostAdaptations):]
}

func (s *Summary) units(t parallel.Time) string { return units(t) + s.inSeconds(t) }

func units(t parallel.Time) string {
	if t == parallel.Unit {
		return "1 unit"
	}
	return formatTime(t) + " units"
}

// EventTable tells when the outputs came into the band after the start and each event. It has no rows if they are no estimates.
func (s *Summary) EventTable() (title string, rows [][]string) {
	if s.Accuracy == nil || len(s.Convergence) == 0 {
		return "", nil
	}
	rows = [][]string{{"Event", "At time", "The median", "All agents"}}
	if s.Convergence[0].Paper != nil {
		rows[0] = append(rows[0], "All agents, in the paper's wider band")
	}
	for _, e := range s.Convergence {
		row := []string{e.Event, formatTime(e.From), s.describeStay(e.Median), s.describeStay(e.Tight)}
		if e.Paper != nil {
			row = append(row, s.describeStay(*e.Paper))
		}
		rows = append(rows, row)
	}
	return "How long after each event the estimates came into the band, " + s.band(), rows
}

func (s *Summary) describeStay(stay observe.Stay) string {
	switch {
	case stay.NotJudged:
		return "the band is too wide to tell"
	case stay.Convergence == nil:
		return "never"
	}
	text := s.units(*stay.Convergence)
	if *stay.Convergence == 0 {
		text = "in it already"
	}
	switch {
	case stay.AtLeast && *stay.Holding == 0:
		return text + ", at the very end"
	case stay.AtLeast:
		return text + ", and stayed"
	case stay.Settled == nil:
		return fmt.Sprintf("%s; left %s later, and ended outside", text, formatTime(*stay.Holding))
	}
	return fmt.Sprintf("%s; left %s later, and was back for good after %s", text, formatTime(*stay.Holding), formatTime(*stay.Settled))
}

// clock tells of a phase clock's bursts of ticks.
func (s *Summary) clock() (lines []string) {
	c := s.Clock
	if s.NotMeasured != nil {
		return []string{"Not measured on this engine: " + strings.Join(s.NotMeasured, ", ") + "."}
	} else if c == nil {
		return nil
	}
	lines = []string{"The clock ticked in " + Plural(c.Bursts, "burst") + "."}
	if c.Period.Count > 0 {
		lines[0] = fmt.Sprintf("The clock ticked in %s, about every %.0f units%s, and a burst took about %.0f.",
			Plural(c.Bursts, "burst"), c.Period.Mean, s.inSeconds(parallel.Units(c.Period.Mean)), c.Length.Mean)
	}
	switch {
	case c.Once == 0:
	case c.EveryAgentOnce && c.Disturbed == 0:
		lines = append(lines, "Once it had started up, every agent ticked exactly once in each burst.")
	default:
		lines = append(lines, fmt.Sprintf("Every agent ticked exactly once in %s.", Plural(c.Once, "burst")))
	}
	if c.Disturbed > 0 {
		lines = append(lines, fmt.Sprintf("Each agent should tick once in a burst. That could not be checked in %s, because agents joined or left.", Plural(c.Disturbed, "burst")))
	}
	if c.EndlessFrom != nil {
		lines = append(lines, fmt.Sprintf("The burst that began at time %s never ended.", formatTime(*c.EndlessFrom)))
	}
	if c.Irregular > 0 {
		lines = append(lines, fmt.Sprintf("In %s of ticks, some agent ticked twice or not at all.", Plural(c.Irregular, "group")))
	}
	return lines
}
