package results

import "strings"

// Recorded has the steps of the agents that --record-agents names, or the reason why it has none.
type Recorded struct {
	Agents []string `json:"agents"`
	Steps  []Step   `json:"steps,omitempty"`
	// NotDrawn is that reason, with the way out.
	NotDrawn string `json:"not_drawn,omitempty"`
}

// Who names the agents.
func (r *Recorded) Who() string {
	var names []string
	for _, name := range r.Agents {
		names = append(names, Plain(name))
	}
	if len(names) == 1 {
		return "agent " + names[0]
	}
	return "agents " + strings.Join(shorten(names), ", ")
}

func (s *Summary) recorded() []string {
	switch r := s.Recorded; {
	case r == nil:
		return nil
	case r.NotDrawn != "":
		return []string{"The record has no diagram: " + r.NotDrawn + "."}
	default:
		return []string{"The report draws " + Plural(len(r.Steps), "recorded step") + " of " + r.Who() + " as a diagram."}
	}
}
