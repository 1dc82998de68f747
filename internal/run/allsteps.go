package run

import (
	"cmp"
	"context"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler"
)

// AllSteps carries out a short, newly compiled plan, and returns every step that changed an agent or the
// population. The steps of a violation are only those that it depends on.
func AllSteps(ctx context.Context, plan *scenario.Plan) ([]results.Step, error) {
	log, everyone := stepLog{keepsAll: true}, &recorder{recording: Recording{Path: "memory"}, chosen: map[agent.ID]bool{}}
	config := plan.Config
	config.OnRecord = func(r scheduler.Record) {
		everyone.chosen[r.Agent], everyone.chosen[r.Peer] = true, true
		if !slices.Equal(r.Before, r.After) {
			log.addRecord(everyone, r)
		}
	}
	config.OnChange = func(c scheduler.Change) {
		everyone.chosen[c.Agent] = true
		log.addChange(everyone, c)
	}
	sim, err := plan.Model.New(plan.Start, config)
	if err != nil {
		return nil, err
	}
	if err = sim.RunUntil(ctx, plan.End); err == nil && sim.Violation() == nil {
		err = sim.Settle()
	}
	steps := describeSteps(plan, log.assemble(everyone.chosen))
	if v := sim.Violation(); v != nil && !v.Finally && len(steps) > 0 {
		steps[len(steps)-1].Breaks = true
	}
	return steps, cmp.Or(err, sim.Close())
}
