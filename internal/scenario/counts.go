package scenario

import (
	"errors"
	"fmt"
	"math"

	"github.com/popemu/popemu/scheduler"
)

// countsRefusal returns why the counts engine cannot run the plan, or nil.
func (p *Plan) countsRefusal() error {
	switch {
	case p.Expect.NoStall:
		return errors.New("no-stall needs to know who ticked, which the counts engine does not: use the array engine")
	case p.Config.Until == "" && float64(p.Config.Agents)*p.End.Float() > scheduler.MaxInteractions:
		return fmt.Errorf("a run can count %.2g interactions, and this one has more: lower --time", float64(scheduler.MaxInteractions))
	}
	return errors.Join(p.Config.CheckCounts(), p.Model.CheckCounts(p.Start, p.Config.Agents))
}

// counts refuses what the counts engine cannot do, and suggests it where it would do much better.
func (k *compilation) counts() error {
	p := k.plan
	refusal := p.countsRefusal()
	if p.Config.Engine == scheduler.Counts && refusal != nil {
		v, _ := k.given.Get("engine")
		return v.Errorf("%w", refusal)
	}
	if refusal == nil {
		p.suggestCounts()
	}
	return nil
}

// suggestCounts sets the hint if the counts engine would save much time.
func (p *Plan) suggestCounts() {
	if p.Config.Engine == scheduler.Counts || p.Config.Engine == scheduler.Async || p.Model.Classes == nil {
		return
	}
	// These are rough nanoseconds for an interaction.
	n, now := float64(p.Config.Agents), 8.0
	if p.Config.Engine == scheduler.Goroutine {
		now = 1000
	}
	if batched := 250 * float64(len(p.Model.Classes)) / math.Sqrt(n); now >= 100*batched && now*n*p.End.Float() > 60e9 {
		p.Hint = "--engine counts would make this run over a hundred times shorter"
	}
}
