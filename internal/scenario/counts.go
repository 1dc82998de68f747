package scenario

import (
	"errors"
	"fmt"
	"math"

	"github.com/popemu/popemu/scheduler"
)

// countsRefusal returns why the counts engine cannot run the plan, or nil.
func (p *Plan) countsRefusal() error {
	if err := scheduler.Counts.Check("no-stall", scheduler.Ticks); err != nil && p.Expect.NoStall {
		return err
	}
	if p.Config.Until == "" && !p.Model.HasRates() && float64(p.Config.Agents)*p.End.Float() > scheduler.MaxInteractions {
		return fmt.Errorf("a run can count %.2g interactions, and this one has more: lower --time", float64(scheduler.MaxInteractions))
	}
	return errors.Join(p.Config.CheckCounts(), p.Model.CheckCounts(p.Start, p.Config.Agents))
}

// counts refuses what the counts engine cannot do, and suggests it where it would do much better.
func (k *compilation) counts() error {
	p := k.plan
	if p.Config.Engine == scheduler.Counts {
		if refusal := p.countsRefusal(); refusal != nil {
			v, _ := k.given.Get("engine")
			return v.Errorf("%w", refusal)
		}
	} else if p.muchFasterOnCounts() && p.countsRefusal() == nil {
		p.Hint = "--engine counts would make this run over a hundred times shorter"
	}
	return nil
}

// muchFasterOnCounts reports whether the run takes over a minute, and a hundredth of that on counts.
func (p *Plan) muchFasterOnCounts() bool {
	if p.Config.Engine == scheduler.Async || p.Model.Classes == nil {
		return false
	}
	// These are rough nanoseconds for an interaction: singly on the chosen engine, and batched on counts.
	n, singly := float64(p.Config.Agents), 8.0
	if p.Config.Engine == scheduler.Goroutine {
		singly = 1000
	}
	batched := 250 * float64(len(p.Model.Classes)) / math.Sqrt(n)
	isStiff := p.Model.Pace(p.Config.Agents) > 1e4*n // then nearly all are idle, or the run is soon over
	return (singly >= 100*batched || isStiff) && singly*p.Model.Pace(p.Config.Agents)*p.End.Float() > 60e9
}

// rates refuses what cannot keep the rates of a rule file.
func (k *compilation) rates() error {
	if !k.plan.Model.HasRates() {
		return nil
	}
	if err := k.plan.Config.CheckRates(); err != nil {
		v, _ := k.given.Get("protocol")
		return v.Errorf("%w", err)
	}
	return nil
}
