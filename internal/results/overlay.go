package results

import (
	"fmt"

	"github.com/popemu/popemu/scheduler/observe"
)

// OverlayColumns are those of the [OverlayFile].
var OverlayColumns = []string{"time", "dead_share", "parts", "largest_part"}

// overlaySentences says how an overlay's views fared. The report may be nil.
func overlaySentences(r *observe.OverlayReport) []string {
	if r == nil {
		return nil
	}
	return []string{fmt.Sprintf("The overlay ended in %s, and %s%% of its entries named agents who had gone (at worst %s%%).",
		Plural(r.Last.Parts, "part"), Short(100*r.Last.Dead), Short(100*r.MostDead))}
}

// SplitWarning says that an overlay has split.
func SplitWarning(s *observe.OverlaySplit) string {
	return fmt.Sprintf("the overlay split by time %s, and agents of different parts cannot meet: at worst, at time %s, it had %s parts, with %s of %s agents (%s%%) outside the largest",
		formatTime(s.First), formatTime(s.Worst), Count(s.Parts), Count(s.Agents-s.Largest), Count(s.Agents), Short(100*s.Outside()))
}
