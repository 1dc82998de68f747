package async

import (
	"fmt"
	"slices"

	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/history"
)

// What has become of a lost host's agents. Checkpoints store the values.
const (
	// agentsKept means that the run stopped before they could leave.
	agentsKept uint8 = iota
	agentsLeft
	agentsBack
	agentsTakenOver
)

var fateTexts = map[uint8]string{
	agentsKept:      "was lost, and its agents were kept in the states that they last announced",
	agentsLeft:      "was lost, and its agents with it",
	agentsBack:      "was lost for a while, and its agents came back with their old states",
	agentsTakenOver: "was lost, and other hosts took its agents over with their old states",
}

// Losses are those of a run's hosts, in order. They come from the entries of its history, so a
// replay has the same.
type Losses []codec.Loss

// add notes the loss of a host.
func (l *Losses) add(e *history.Entry, fate uint8) {
	if last := l.lastOf(e.Subject); last != nil && last.Name == e.Name && last.Fate == agentsKept {
		last.Fate = fate
		return
	}
	*l = append(*l, codec.Loss{Host: e.Subject, Name: e.Name, Fate: fate})
}

// end notes that a host's agents have returned.
func (l *Losses) end(host uint64, fate uint8) {
	if last := l.lastOf(host); last != nil && last.Fate == agentsLeft {
		last.Fate = fate
	}
}

func (l *Losses) lastOf(host uint64) *codec.Loss {
	for i := range slices.Backward(*l) {
		if (*l)[i].Host == host {
			return &(*l)[i]
		}
	}
	return nil
}

// Warnings says which hosts were lost, and what became of their agents.
func (l *Losses) Warnings() (all []string) {
	for _, loss := range *l {
		host := fmt.Sprintf("host %d", loss.Host)
		if loss.Name != "" { // a history of version 1 has none
			host += " (" + loss.Name + ")"
		}
		if warning := host + " " + fateTexts[loss.Fate]; !slices.Contains(all, warning) {
			all = append(all, warning)
		}
	}
	return all
}
