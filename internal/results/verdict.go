package results

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
)

// A Verdict is the line that opens a report or a summary. The zero Verdict shows nothing.
type Verdict struct {
	Text string
	// Failed says that something was broken, and Troubled that something happened which casts doubt on the rest.
	Failed, Troubled bool
}

// Verdict says what went wrong in a run or, if nothing did, how it came out.
func (s *Summary) Verdict() Verdict {
	failures, troubles := s.Failures(), s.Troubles()
	if failures != nil {
		return Verdict{Text: strings.Join(append(failures, troubles...), " "), Failed: true}
	}
	var lines []string
	switch given := s.given(); {
	case !s.Complete:
		lines = []string{fmt.Sprintf("The run was cut short at time %s.", formatTime(s.Time))}
	case s.Schedule != nil:
		all := s.ScheduleSentences()
		lines = all[len(all)-1:]
	case given != nil:
		lines = []string{"All that was asked for held: " + strings.Join(given, "; ") + "."}
	default:
		lines = []string{s.outcome()}
	}
	return Verdict{Text: strings.Join(append(troubles, lines...), " "), Troubled: troubles != nil}
}

// given lists the run's conditions and expectations.
func (s *Summary) given() []string {
	all := s.Conditions.List()
	for _, v := range s.Expectations {
		all = append(all, v.Name)
	}
	return all
}

// Failures has a sentence for a violation, for an error, for each expectation that did not hold, and for a stall.
func (s *Summary) Failures() (found []string) {
	if s.Violation != nil {
		found = append(found, s.Violation.Sentence())
	}
	if s.Error != "" {
		found = append(found, "The run FAILED: "+s.Error+".")
	}
	stallNamed := false
	for _, v := range s.Broken() {
		found, stallNamed = append(found, expectationSentence(v)), stallNamed || v.Name == "no-stall"
	}
	if s.HasStalled() && !stallNamed {
		found = append(found, fmt.Sprintf("The clock STALLED at time %s.", formatTime(s.Clock.Stalls[0].From)))
	}
	return found
}

// HasStalled reports whether the run has a clock that stalled.
func (s *Summary) HasStalled() bool { return s.Clock != nil && len(s.Clock.Stalls) > 0 }

// OnWallClock reports whether the run's races were real, so that its seed does not repeat it.
func (s *Summary) OnWallClock() bool { return s.Exchanges != nil && !s.Virtual }

// CommonestState returns the named state with the most agents at the end. The run must have named states.
func (s *Summary) CommonestState() StateCount {
	return slices.MaxFunc(s.States, func(a, b StateCount) int { return a.Agents - b.Agents })
}

// lostHost matches the async engine's warning of a lost host, which a replay has too.
var lostHost = regexp.MustCompile(`^(host \d+) (\(.*\) )?was lost`)

// LostHosts names the hosts that the run lost.
func (s *Summary) LostHosts() (lost []string) {
	for _, warning := range s.Warnings {
		if m := lostHost.FindStringSubmatch(warning); m != nil && !slices.Contains(lost, m[1]) {
			lost = append(lost, m[1])
		}
	}
	return lost
}

// Troubles has a sentence for lost hosts, for half-done exchanges, and for an overlay that has split.
func (s *Summary) Troubles() (found []string) {
	if lost := s.LostHosts(); lost != nil {
		found = append(found, "The run LOST "+strings.Join(shorten(lost), ", ")+".")
	}
	if e := s.Exchanges; e != nil && e.HalfDone > 0 {
		verb := "were"
		if e.HalfDone == 1 {
			verb = "was"
		}
		found = append(found, fmt.Sprintf("%s of %s %s left HALF DONE.", Count(e.HalfDone), Plural(e.Introduced, "exchange"), verb))
	}
	if o := s.Overlay; o != nil && o.Split != nil {
		found = append(found, fmt.Sprintf("The overlay SPLIT, with up to %s of the agents outside its largest part.", percent(o.Split.Outside())))
	}
	return found
}

// outcome says in one sentence how a complete run ended.
func (s *Summary) outcome() string {
	switch {
	case s.Stop != nil:
		return s.stopSentence()
	case s.Outputs == nil:
		return "No agents are left."
	case s.States != nil:
		commonest := s.CommonestState()
		if commonest.Agents == s.Agents {
			return fmt.Sprintf("All agents end in %s.", commonest.Name)
		}
		return fmt.Sprintf("Most common at the end is %s, with %s of the agents.", commonest.Name, percent(float64(commonest.Agents)/float64(s.Agents)))
	case s.Accuracy == nil:
		return fmt.Sprintf("The median output ends at %s.", Short(s.Outputs.Median))
	}
	logN, band := math.Log2(float64(s.Agents)), s.Accuracy.Band
	text := fmt.Sprintf("The median estimate ends at %s, and log2 n is %s", Short(s.Outputs.Median), Short(logN))
	if s.Outputs.Median < logN+band.Low || s.Outputs.Median > logN+band.High {
		text += fmt.Sprintf(": it is OUTSIDE the band of %s to %s", Short(logN+band.Low), Short(logN+band.High))
	}
	return text + "."
}

func (s *Summary) stopSentence() string {
	if s.Stop.Reached {
		return fmt.Sprintf("The run stopped at time %s, when the condition %q held.", formatTime(s.Time), s.Stop.Condition)
	}
	return fmt.Sprintf("The condition %q never held.", s.Stop.Condition)
}
