package child

import (
	"encoding/json"
	"strconv"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/delivery"
)

// Delivery is a delivery.Scheduler that asks a child process for each step.
type Delivery struct {
	Program
	// Describe is nil unless the program watches the agents.
	Describe Describer

	started bool
}

// A question is a delivery.View as the program reads it.
type question struct {
	Type     string    `json:"type"`
	Agents   int       `json:"agents"`
	Begun    uint64    `json:"begun"`
	Choices  []string  `json:"choices"`
	Messages []message `json:"messages"`
	Timers   []timer   `json:"timers"`
	// States is by id.
	States map[agent.ID]json.RawMessage `json:"states,omitzero"`
}

type message struct {
	Exchange uint64        `json:"exchange"`
	Kind     delivery.Kind `json:"kind"`
	Copy     int           `json:"copy"`
	From     agent.ID      `json:"from"`
	To       agent.ID      `json:"to"`
}

type timer struct {
	Exchange uint64   `json:"exchange"`
	Agent    agent.ID `json:"agent"`
	Due      bool     `json:"due"`
}

// Next implements delivery.Scheduler.
func (d *Delivery) Next(v *delivery.View, rng *random.Stream) (delivery.Step, error) {
	if !d.started {
		if err := d.start(v.Agents.Len(), rng); err != nil {
			return delivery.Step{}, err
		}
		d.started = true
	}
	choices := v.AppendChoices(nil)
	line, err := json.Marshal(d.question(v, choices))
	if err != nil {
		return delivery.Step{}, err
	}
	d.send(string(line) + "\n")
	answer, err := d.nextLine("step")
	if err != nil {
		return delivery.Step{}, err
	}
	return d.parse(answer, v, choices)
}

func (d *Delivery) question(v *delivery.View, choices []delivery.Step) question {
	q := question{Type: "step", Agents: v.Agents.Len(), Begun: v.Begun, Messages: []message{}, Timers: []timer{}}
	for _, s := range choices {
		q.Choices = append(q.Choices, s.String())
	}
	for _, m := range v.Messages {
		q.Messages = append(q.Messages, message(m))
	}
	for _, t := range v.Timers {
		q.Timers = append(q.Timers, timer(t))
	}
	if d.Describe != nil {
		q.States = map[agent.ID]json.RawMessage{}
		for slot := range v.Agents.Len() {
			q.States[v.Agents.ID(slot)] = d.Describe(nil, slot, v.Agents.Output, func(slot int) []int64 { return v.Agents.State(slot) })
		}
	}
	return q
}

func (d *Delivery) parse(answer string, v *delivery.View, choices []delivery.Step) (delivery.Step, error) {
	if answer == "done" {
		return delivery.Step{}, delivery.ErrDone
	}
	if i, err := strconv.Atoi(answer); err == nil {
		if i < 0 || i >= len(choices) {
			return delivery.Step{}, d.errorf("printed %d on line %d, but the choices were numbered from 0 to %d", i, d.line, len(choices)-1)
		}
		return choices[i], nil
	}
	step, err := delivery.ParseStep(answer)
	if err != nil {
		return step, d.errorf("printed %.60q on line %d, but each line must be the number of a choice, a step or done (%.300v); print anything else to standard error", answer, d.line, err)
	}
	if !v.Allows(step) {
		return step, d.errorf("printed %.60q on line %d, which cannot happen then: answer each question with one line, such as %q", answer, d.line, choices[0])
	}
	return step, nil
}
