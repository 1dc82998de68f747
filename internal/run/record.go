package run

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

// A Recording asks for a run's interactions as JSON lines. The zero Recording asks for none.
type Recording struct {
	Path string
	// Agents limits it to the interactions of these, by number or by id in the scheduler's file.
	Agents []string
	// From and To limit it to those times, both included. A To of zero is the run's end.
	From, To parallel.Time
	// Churn adds a line for each agent that joins, leaves or is overwritten.
	Churn bool
}

// covers reports whether what happens at a time is to be recorded.
func (r Recording) covers(t parallel.Time) bool {
	return r.Path != "" && t >= r.From && (r.To == 0 || t <= r.To)
}

// nextEdge returns the next time at which a run must pause to begin or end the recording.
func (r Recording) nextEdge(now parallel.Time) parallel.Time {
	switch {
	case now < r.From-1:
		return r.From - 1
	case now <= r.To && r.To > 0:
		return r.To + 1
	}
	return parallel.Never
}

// needed reports whether anything must be recorded between a pause and the next start or end of the
// recording.
func (r Recording) needed(now parallel.Time) bool { return r.covers(now) || r.covers(now+1) }

// A recorder writes records as JSON by hand, since there may be billions of them.
type recorder struct {
	recording Recording
	chosen    map[agent.ID]bool // nil for all
	keys      [][]byte          // the variables' names, as JSON
	notations []catalog.Notation
	states    [][]byte // the names of a rule file's states, as JSON
	ids       [][]byte
}

func asJSON(texts []string) [][]byte {
	all := make([][]byte, len(texts))
	for i, text := range texts {
		all[i], _ = json.Marshal(text) // a string always can be
	}
	return all
}

func newRecorder(plan *scenario.Plan, recording Recording) (*recorder, error) {
	r := &recorder{recording: recording, keys: asJSON(plan.Model.Variables), notations: plan.Model.Notations, ids: asJSON(plan.IDs)}
	if plan.Model.ClassIsState {
		r.states = asJSON(plan.Model.Classes)
	}
	for _, name := range recording.Agents {
		id, err := slices.Index(plan.IDs, name), error(nil)
		if plan.IDs == nil {
			id, err = spec.Int(name, 0, 1e15)
		} else if id < 0 {
			return nil, scenario.Badf("--record-agents: the scheduler's file has no id %q: name agents as that file does", name)
		}
		if err != nil {
			return nil, scenario.Badf("--record-agents: %w", err)
		}
		if r.chosen == nil {
			r.chosen = map[agent.ID]bool{}
		}
		r.chosen[agent.ID(id)] = true
	}
	return r, nil
}

// wants reports whether what two agents do at a time belongs in the record.
func (r *recorder) wants(t parallel.Time, a, b agent.ID) bool {
	return r.recording.covers(t) && (r.chosen == nil || r.chosen[a] || r.chosen[b])
}

func (r *recorder) appendLine(b []byte, rec scheduler.Record) []byte {
	if !r.wants(rec.Time, rec.Agent, rec.Peer) {
		return b
	}
	b = append(append(b, `{"time":`...), rec.Time.String()...)
	b = strconv.AppendUint(append(b, `,"interaction":`...), rec.Interaction, 10)
	b = r.appendAgent(r.appendAgent(b, "agent", rec.Agent), "peer", rec.Peer)
	if rec.Role == agent.Responder {
		b = append(b, `,"role":"responder"`...)
	} else {
		b = append(b, `,"role":"initiator"`...)
	}
	if rec.Lost {
		return append(b, `,"lost":true}`+"\n"...)
	}
	b = r.appendState(append(b, `,"before":`...), rec.Before)
	b = r.appendState(append(b, `,"seen":`...), rec.Seen)
	b = r.appendState(append(b, `,"after":`...), rec.After)
	return append(strconv.AppendBool(append(b, `,"tick":`...), rec.Ticked), "}\n"...)
}

func (r *recorder) appendChange(b []byte, c scheduler.Change) []byte {
	if !r.recording.Churn || !r.wants(c.Time, c.Agent, c.Agent) {
		return b
	}
	b = fmt.Appendf(b, `{"time":%v,"event":"%s"`, c.Time, c.Kind)
	b = r.appendAgent(b, "agent", c.Agent)
	b = r.appendState(append(b, `,"state":`...), c.State)
	return append(b, "}\n"...)
}

func (r *recorder) appendMessage(b []byte, m observe.Message) []byte {
	if !r.wants(m.Time, m.From, m.To) {
		return b
	}
	b = append(append(b, `{"time":`...), m.Time.String()...)
	b = strconv.AppendUint(append(b, `,"interaction":`...), m.Interaction, 10)
	b = append(append(append(b, `,"message":"`...), m.Kind...), '"')
	b = r.appendAgent(r.appendAgent(b, "from", m.From), "to", m.To)
	b = strconv.AppendFloat(append(b, `,"sent":`...), seconds(m.Sent), 'f', -1, 64)
	if m.Lost {
		b = append(b, `,"lost":true`...)
	} else {
		b = strconv.AppendFloat(append(b, `,"arrived":`...), seconds(m.Arrived), 'f', -1, 64)
	}
	if m.State != nil {
		b = r.appendState(append(b, `,"state":`...), m.State)
	}
	return append(b, "}\n"...)
}

// seconds rounds once, where Duration.Seconds rounds twice, so that it prints with nine decimals at most.
func seconds(d time.Duration) float64 { return float64(d) / float64(time.Second) }

func (r *recorder) appendAgent(b []byte, key string, id agent.ID) []byte {
	b = strconv.AppendUint(append(append(append(b, `,"`...), key...), `":`...), uint64(id), 10)
	if id < agent.ID(len(r.ids)) {
		b = append(append(append(append(b, `,"`...), key...), `_id":`...), r.ids[id]...)
	}
	return b
}

func (r *recorder) appendState(b []byte, values adversary.Values) []byte {
	if len(r.states) > 0 && uint64(values[0]) < uint64(len(r.states)) {
		return append(b, r.states[values[0]]...)
	}
	b = append(b, '{')
	for i, x := range values {
		if i > 0 {
			b = append(b, ',')
		}
		b = r.notations[i].AppendJSON(append(append(b, r.keys[i]...), ':'), x)
	}
	return append(b, '}')
}

// relativeTo returns the recording with its path relative to a folder, if it lies within it,
// so that the folder can be moved.
func (r Recording) relativeTo(dir string) Recording {
	absolute, _ := filepath.Abs(dir)
	if rel, err := filepath.Rel(absolute, r.Path); err == nil && r.Path != "" && filepath.IsLocal(rel) {
		r.Path = rel
	}
	return r
}

// within undoes relativeTo.
func (r Recording) within(dir string) Recording {
	if r.Path != "" && !filepath.IsAbs(r.Path) {
		r.Path, _ = filepath.Abs(filepath.Join(dir, r.Path))
	}
	return r
}
