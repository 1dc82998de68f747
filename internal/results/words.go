package results

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/observe"
)

// Count writes a whole number with thousands separators.
func Count[T int | int64 | uint64](n T) string {
	digits := strconv.FormatUint(uint64(n), 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Plural writes a number of things.
func Plural[T int | int64 | uint64](n T, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return Count(n) + " " + thing + "s"
}

// Short writes a number with two decimals at most.
func Short(x float64) string { return strconv.FormatFloat(math.Round(100*x)/100+0, 'f', -1, 64) }

// ShortTime is Short, but keeps three digits of a small time: with fast rates, a whole run may take 0.001.
func ShortTime(units float64) string {
	if units < 0.1 {
		return significant(units)
	}
	return Short(units)
}

func formatTime(t parallel.Time) string { return ShortTime(t.Float()) }

// Sentences tells what happened in plain words, without the violation and the warnings.
func (s *Summary) Sentences() []string {
	if s.Error != "" && s.Outputs == nil { // it may have failed before it could measure anything
		return []string{s.opening()}
	}
	if s.Schedule != nil { // it is too short for measurements to mean anything
		return slices.Concat([]string{s.opening()}, s.ending(), s.scheduledExchanges(), s.recorded(), s.verdicts())
	}
	lines := slices.Concat([]string{s.opening()}, s.adaptation(), s.ending(), s.MeanField.sentences(), s.convergence())
	if s.Clock != nil {
		lines = append(lines, s.clock())
	}
	if s.NotMeasured != nil {
		lines = append(lines, "Not measured on this engine: "+strings.Join(s.NotMeasured, ", ")+".")
	}
	return slices.Concat(lines, overlaySentences(s.Overlay), s.network(), []string{fmt.Sprintf("An agent needed at most %s.", Plural(s.Space.Bits, "bit"))}, s.recorded(), s.verdicts())
}

// MainSentences returns those of Sentences that say what was run, how it ended and what held.
func (s *Summary) MainSentences() []string {
	main := slices.Concat([]string{s.opening()}, s.ending(), s.MeanField.sentences(), s.recorded(), s.verdicts())
	return slices.DeleteFunc(s.Sentences(), func(line string) bool { return !slices.Contains(main, line) })
}

func (s *Summary) opening() string {
	verb := "ran"
	if !s.Complete {
		verb = "was cut short after running"
	}
	return fmt.Sprintf("%s %s for %s units of %s%s: %s, seed %d.",
		s.Protocol.Name, verb, formatTime(s.Time), s.Protocol.TimeName(), s.onItsClock(), Plural(s.Interactions, "interaction"), s.Seed)
}

func (s *Summary) verdicts() (lines []string) {
	lines = append(s.conditionVerdicts(), s.ScheduleSentences()...)
	for _, v := range s.Expectations {
		lines = append(lines, fmt.Sprintf("Expectation %s %s: %s.", v.Name, verdictWord(v), v.Detail))
	}
	return lines
}

func verdictWord(v observe.Verdict) string {
	switch {
	case v.Held:
		return "held"
	case v.NotJudged:
		return "was NOT JUDGED"
	}
	return "FAILED"
}

func (s *Summary) ending() []string {
	var lines []string
	if s.Stop != nil && s.Stop.Reached {
		lines = append(lines, fmt.Sprintf("It stopped there, because the condition %q held.", s.Stop.Condition))
	} else if s.Stop != nil {
		lines = append(lines, fmt.Sprintf("The condition %q never held.", s.Stop.Condition))
	}
	o := s.Outputs
	switch {
	case o == nil:
		return append(lines, "No agents are left.")
	case s.States != nil:
		return append(lines, fmt.Sprintf("At the end, of %s: %s.", Plural(s.Agents, "agent"), stateCounts(s.States)))
	case s.Protocol.Estimates:
		lines = append(lines, fmt.Sprintf("At the end, %s (log2 n = %.2f) estimate %s.", Plural(s.Agents, "agent"), math.Log2(float64(s.Agents)), spread(*o)))
		if s.Protocol.Note != "" {
			lines = append(lines, s.Protocol.Note)
		}
		return lines
	}
	return append(lines, fmt.Sprintf("At the end, %s output %s.", Plural(s.Agents, "agent"), spread(*o)))
}

func spread(o observe.Outputs) string {
	if o.Min == o.Max {
		return Short(o.Min)
	}
	return fmt.Sprintf("%s to %s (median %s, mean %s)", Short(o.Min), Short(o.Max), Short(o.Median), Short(o.Mean))
}

func stateCounts(states []StateCount) string {
	const shown = 12
	var parts []string
	for _, s := range states {
		if s.Agents > 0 || len(states) <= shown {
			parts = append(parts, fmt.Sprintf("%s in %s", Count(s.Agents), s.Name))
		}
	}
	if len(parts) > shown {
		parts = append(parts[:shown], "and more")
	}
	return strings.Join(parts, ", ")
}

// shownEpochs is the most epochs that the sentences describe.
const shownEpochs = 4

// adaptation tells how the median followed each change of the population's size.
func (s *Summary) adaptation() []string {
	var lines []string
	for _, e := range s.Convergence {
		a := e.Adaptation
		if a == nil || len(lines) == shownEpochs {
			continue
		}
		direction, followed := "rose", "never made half of that change"
		if a.Change < 0 {
			direction = "fell"
		}
		if a.Time != nil {
			followed = "made half of that change in " + s.units(*a.Time)
		}
		lines = append(lines, fmt.Sprintf("%s, log2 n %s by %.1f, and the median %s.", afterEvent(e), direction, math.Abs(a.Change), followed))
	}
	return lines
}

func afterEvent(e observe.Epoch) string {
	return fmt.Sprintf("After %q at time %s", e.Event, formatTime(e.From))
}

func (s *Summary) units(t parallel.Time) string { return units(t) + s.inSeconds(t) }

func units(t parallel.Time) string {
	if t == parallel.Unit {
		return "1 unit"
	}
	return formatTime(t) + " units"
}

func (s *Summary) convergence() []string {
	if s.Accuracy == nil || len(s.Convergence) == 0 {
		return nil
	}
	lines := []string{fmt.Sprintf("The tight band is log2 n %+g to %+g.", math.Round(100*s.Accuracy.Band.Low)/100, math.Round(100*s.Accuracy.Band.High)/100)}
	if s.Accuracy.Snapshots > 0 {
		lines[0] += fmt.Sprintf(" Once in it, the median stayed there for %.1f%% of the time, and was off log2 n by %.2f on average.",
			100*s.Accuracy.InBand, s.Accuracy.MeanError)
	}
	for i, e := range s.Convergence[:min(shownEpochs, len(s.Convergence))] {
		since, who, stay := afterEvent(e), "all agents were", e.Tight
		if i == 0 {
			since = "From the start"
		}
		if stay.Settled == nil || e.Median.Settled != nil && *e.Median.Holding > 4**stay.Holding {
			who, stay = "the median was", e.Median
		}
		if stay.NotJudged {
			lines = append(lines, fmt.Sprintf("The band is too wide to show whether the outputs followed %q at time %s, so that event is not judged.", e.Event, formatTime(e.From)))
		} else {
			lines = append(lines, fmt.Sprintf("%s, %s %s.", since, who, s.describeStay(stay)))
		}
	}
	if more := len(s.Convergence) - shownEpochs; more > 0 {
		lines = append(lines, fmt.Sprintf("%s has the same for %s.", SummaryFile, Plural(more, "more event")))
	}
	return lines
}

func (s *Summary) describeStay(stay observe.Stay) string {
	if stay.Convergence == nil {
		return "never in the band"
	}
	text := fmt.Sprintf("in the band within %s and held it for ", s.units(*stay.Convergence))
	if stay.AtLeast {
		return text + "at least " + formatTime(*stay.Holding) + s.inSeconds(*stay.Holding)
	}
	text += formatTime(*stay.Holding) + s.inSeconds(*stay.Holding)
	if stay.Settled == nil {
		return text + ", but ended outside it"
	}
	return text + "; the last return to it was after " + formatTime(*stay.Settled) + s.inSeconds(*stay.Settled)
}

func (s *Summary) clock() string {
	c := s.Clock
	text := "The clock had " + Plural(c.Bursts, "burst") + " of ticks"
	if c.Period.Count > 0 {
		text += fmt.Sprintf(", %.0f units long and every %.0f on average", c.Length.Mean, c.Period.Mean) + s.inSeconds(parallel.Units(c.Period.Mean))
	}
	switch {
	case c.EveryAgentOnce && c.Disturbed == 0:
		text += "; once it had started up, every agent ticked exactly once in each"
	case c.Once > 0:
		text += fmt.Sprintf("; every agent ticked exactly once in %d of them", c.Once)
	}
	if c.Disturbed > 0 {
		text += fmt.Sprintf("; agents joined or left during %s, which could therefore not be checked for one tick an agent", Plural(c.Disturbed, "burst"))
	}
	if c.EndlessFrom != nil {
		text += fmt.Sprintf("; the burst that began at time %s never ended", formatTime(*c.EndlessFrom))
	}
	if c.Irregular > 0 {
		text += fmt.Sprintf("; in %s of ticks, some agent ticked twice or not at all", Plural(c.Irregular, "group"))
	}
	return text + "."
}

func (s *Summary) network() []string {
	var lines []string
	if m := s.Messages; s.Exchanges != nil {
		lines = append(exchanges(s.Exchanges, m), traffic(s.Exchanges)...)
	} else if m.Delivered != m.Sent || m.Duplicated > 0 {
		lines = append(lines, fmt.Sprintf("Of %s sent and %s duplicated, %s were delivered, %s lost, %s dropped because the agent had left, and %s are in flight.",
			Plural(m.Sent, "message"), Count(m.Duplicated), Count(m.Delivered), Count(m.Lost), Count(m.Dropped), Count(m.InFlight)))
	}
	if s.Partition != nil {
		var parts []string
		for _, p := range s.Partition.Parts {
			parts = append(parts, fmt.Sprintf("%s for %s", Short(p.Median), Plural(p.Agents, "agent")))
		}
		lines = append(lines, fmt.Sprintf("At time %s the parts' medians were %s.", formatTime(s.Partition.Time), strings.Join(parts, ", ")))
	}
	return lines
}
