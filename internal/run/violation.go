package run

import (
	"encoding/json"
	"errors"
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

// conditionsOf returns nil for a plan that has none.
func conditionsOf(plan *scenario.Plan) *results.Conditions {
	var all results.Conditions
	for _, c := range plan.Config.Always {
		all.Always = append(all.Always, c.Name)
	}
	for _, c := range plan.Config.Finally {
		all.Finally = append(all.Finally, c.Name)
	}
	if all.Always == nil && all.Finally == nil {
		return nil
	}
	return &all
}

// judgedFrom returns the log's JudgedFrom for the plan's conditions, of which any new ones begin now.
func (m *measurement) judgedFrom(now parallel.Time) map[string]parallel.Time {
	all := map[string]parallel.Time{}
	for _, c := range m.plan.Config.Always {
		from, known := m.log.JudgedFrom[c.Name]
		if !known {
			from = now
		}
		all[c.Name] = from
	}
	return all
}

// DescribeViolation puts a violation into a plan's words. It returns nil for nil.
func DescribeViolation(plan *scenario.Plan, v *observe.Violation) *results.Violation {
	if v == nil {
		return nil
	}
	described := &results.Violation{
		Condition: v.Condition, Kind: "always", Time: v.Time, Interaction: v.Interaction, Values: results.Fields{},
		Others: v.Others, Steps: describeSteps(plan, v.Steps),
	}
	if v.Finally {
		described.Kind = "finally"
	}
	for _, r := range v.Values {
		value := json.RawMessage(r.Text)
		if math.IsInf(r.Value, 0) || math.IsNaN(r.Value) {
			value = json.RawMessage("null")
		}
		described.Values = append(described.Values, results.Field{Name: r.Name, Value: value})
	}
	return described
}

func describeSteps(plan *scenario.Plan, steps []observe.Step) (all []results.Step) {
	for _, s := range steps {
		step := results.Step{
			Kind: s.Kind, Time: s.Time, Agent: describePart(plan, s.Agent),
			Interaction: s.Interaction, Copy: s.Copy, Sent: s.Sent, SentAfter: s.SentAfter, Breaks: s.Breaks,
		}
		if hasPeer(s) {
			step.Peer = new(describePart(plan, s.Peer))
		}
		all = append(all, step)
	}
	return all
}

func describePart(plan *scenario.Plan, p observe.Part) results.Part {
	part := results.Part{Number: uint64(p.ID), Before: describeState(plan, p.Before), After: describeState(plan, p.After), Stale: p.Stale}
	if p.ID < agent.ID(len(plan.IDs)) {
		part.ID = plan.IDs[p.ID]
	}
	return part
}

func describeState(plan *scenario.Plan, values []int64) (fields results.Fields) {
	model := plan.Model
	for i, x := range values {
		notation := model.Notations[i]
		if model.ClassIsState {
			notation.Names = model.Classes
		}
		fields = append(fields, results.Field{Name: model.Variables[i], Value: notation.AppendJSON(nil, x)})
	}
	return fields
}

// supplyFirst tells a plan's conditions of the population at time 0, for a checkpoint from a run that had none.
func supplyFirst(plan *scenario.Plan) error {
	var first *invariant.First
	config := scheduler.Config{Agents: plan.Config.Agents, Seed: plan.Config.Seed, Engine: scheduler.Array}
	if plan.Config.Engine == scheduler.Counts {
		config.Engine = scheduler.Counts
	}
	config.Finally = []scheduler.Invariant{{Holds: func(p *scheduler.Population) bool {
		first = invariant.FirstOf(p)
		return true
	}}}
	sim, err := plan.Model.New(plan.Start, config)
	if err != nil {
		return err
	}
	err = errors.Join(sim.JudgeFinally(), sim.Close())
	for _, conditions := range [][]scheduler.Invariant{plan.Config.Always, plan.Config.Finally} {
		for i, c := range conditions {
			conditions[i] = invariant.WithFirst(c, first)
		}
	}
	return err
}
