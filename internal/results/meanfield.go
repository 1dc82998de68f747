package results

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/popemu/popemu/agent/parallel"
)

// MeanField compares a run with the solution of its mean-field equations.
type MeanField struct {
	// LargestGap is nil if no snapshot could be compared.
	LargestGap *Gap `json:"largest_gap"`
	// Restarts are the times after the first at which the solution took the run's counts.
	Restarts []parallel.Time `json:"restarts,omitempty"`
	// LeftOut names the parts of the scenario that the equations know nothing of.
	LeftOut []string `json:"left_out,omitempty"`
	// UnsolvedFrom is the first snapshot without a solution, if the equations took too much work.
	UnsolvedFrom *parallel.Time `json:"unsolved_from,omitempty"`
}

// A Gap is between the run's count of a state and the solution's.
type Gap struct {
	// Share is the difference, as a part of all agents.
	Share    float64       `json:"share"`
	Time     parallel.Time `json:"time"`
	State    string        `json:"state"`
	Run      int           `json:"run"`
	Solution float64       `json:"solution"`
}

func (m *MeanField) sentences() []string {
	if m == nil {
		return nil
	}
	text := "No snapshot could be compared with the mean-field equations."
	if g := m.LargestGap; g != nil && g.Share == 0 {
		text = "The run had no gap to the mean-field equations."
	} else if g != nil {
		text = fmt.Sprintf("The largest gap to the mean-field equations was %s%% of the agents, in %s at time %v.", significant(100*g.Share), g.State, g.Time)
	}
	return append([]string{text}, m.Caveats()...)
}

// Caveats returns the sentences that a reader of the solution needs.
func (m *MeanField) Caveats() (lines []string) {
	if m.LeftOut != nil {
		lines = append(lines, "The equations assume that all agents mix evenly and react at once: they leave out "+strings.Join(m.LeftOut, " and ")+".")
	}
	if len(m.Restarts) == 1 {
		lines = append(lines, fmt.Sprintf("After an event, the solution starts again from the run's counts at time %v.", m.Restarts[0]))
	} else if len(m.Restarts) > 1 {
		lines = append(lines, fmt.Sprintf("After events, the solution starts again from the run's counts %d times, first at time %v.", len(m.Restarts), m.Restarts[0]))
	}
	if m.UnsolvedFrom != nil {
		lines = append(lines, fmt.Sprintf("There is no solution from time %v on, because the equations took too many steps.", *m.UnsolvedFrom))
	}
	return lines
}

// ReadMeanField outlines a run's mean-field.csv, with the times that [ReadSeries] keeps.
func ReadMeanField(dir string) ([]Point, error) {
	var o Outline
	err := ReadRows(filepath.Join(dir, MeanFieldFile), 2, func(row []string) {
		o.Add(Point{Time: Number(row[0]), Agents: Number(row[1]), States: Numbers(row[2:])})
	})
	return o.Points(), err
}
