package scenario

import (
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/spec"
)

// A Disturbance is an adversary or a fault, and when it is at work.
type Disturbance struct {
	// Text is its SPEC.
	Text string
	parallel.Window
	// Once says that it strikes only when its window opens.
	Once bool
}

// Disturbances lists those of a compiled scenario. One that has no parameters for its times is
// at work throughout.
func (s Scenario) Disturbances() []Disturbance {
	var all []Disturbance
	for _, v := range slices.Concat(s.All("adversary"), s.All("fault")) {
		parsed, _ := spec.Parse(v.Text)
		at, _ := parsed.Get("at")
		until, _ := parsed.Get("until")
		d := Disturbance{Text: v.Text, Once: strikesOnce(parsed)}
		d.At, _ = spec.Time(at)
		d.Until, _ = spec.Time(until)
		if d.Once {
			d.Until = d.At + 1
		}
		all = append(all, d)
	}
	return all
}

func strikesOnce(s spec.Spec) bool {
	every, _ := s.Get("every")
	_, hasRate := s.Get("rate")
	return every == "0" || s.Name == "resize" || s.Name == "change" || s.Name == "crash" && !hasRate
}

// Unreached returns a warning for each disturbance that would begin in a stretch of time that
// the run does not reach.
func (s Scenario) Unreached(stretch parallel.Window) []string {
	var warnings []string
	for _, d := range s.Disturbances() {
		if stretch.Contains(d.At) {
			warnings = append(warnings, fmt.Sprintf("%s has no effect, because the run ends before it acts", d.Text))
		}
	}
	return warnings
}
