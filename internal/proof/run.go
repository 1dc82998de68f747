package proof

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler/check"
)

// Prove tries all that can happen, and writes nothing. If ctx ends, the result has what is known.
func (p *Proof) Prove(ctx context.Context) (*check.Result, error) {
	config := p.config
	if p.OnProgress != nil {
		config.OnProgress = p.progress()
	}
	r, err := p.plan.Model.Prove(ctx, p.start, p.plan.Config.Seed, config)
	switch {
	case err != nil && strings.Contains(err.Error(), "cannot be listed: use coins."): // a script says so itself, in a panic
		return nil, &scenario.Error{Err: err}
	case !errors.Is(err, agent.ErrUnlistable):
		return r, err
	case strings.Contains(err.Error(), "draws GRV("):
		return nil, scenario.Badf("%w; --max-grv gives the bound, as in --max-grv 3", err)
	}
	return nil, scenario.Badf("%w; popemu run and stress take any coins", err)
}

func (p *Proof) progress() func(check.Progress) {
	const interval = 100 * time.Millisecond
	var last time.Time
	return func(now check.Progress) {
		if time.Since(last) < interval {
			return
		}
		last = time.Now()
		done := float64(now.Agents-p.config.LeastAgents) + float64(now.Done)/float64(max(1, now.Found))
		detail := results.Plural(now.Agents, "agent") + ", " + results.Plural(now.Found, "configuration")
		if now.Solving {
			detail += ", solving"
		}
		p.OnProgress(done/float64(p.config.MostAgents-p.config.LeastAgents+1), detail)
	}
}

// Run is Prove with all files written into a folder, but for the report.
func (p *Proof) Run(ctx context.Context, folder *results.Folder) (*Summary, error) {
	r, err := p.Prove(ctx)
	if err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(folder.Dir)
	if err != nil {
		return nil, err
	}
	if err := results.WriteText(folder.Path(results.ScenarioFile), p.Scenario.YAML(dir)); err != nil {
		return nil, err
	}
	s := p.summarise(r)
	if r.Counterexample != nil {
		// What is known is saved after an interruption too.
		if s.Counterexample, err = p.saveCounterexample(context.WithoutCancel(ctx), r.Counterexample, dir); err != nil {
			return nil, fmt.Errorf("%s is broken, but the counterexample was not saved: %w", r.Counterexample.Violation.Condition, err)
		}
	}
	if s.Exact {
		if err := results.WriteTable(folder.Path(exactFile), s.exactRows()); err != nil {
			return nil, err
		}
	}
	return s, results.WriteJSON(folder.Path(results.CheckFile), s)
}
