package cli

import (
	"context"
	"os"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/proof"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler/check"
	"github.com/popemu/popemu/scheduler/observe"
)

// A Result is what came of a scenario.
type Result struct {
	Seed uint64
	// Series has every snapshot, and States names the counts in their Classes.
	Series []observe.Snapshot
	States []string
	// Report has the measurements, and the verdicts on the scenario's expectations.
	observe.Report
	// Broken has the verdicts that did not hold.
	Broken []observe.Verdict
	// Violation is nil unless a condition under always or finally was broken.
	Violation *observe.Violation
	// Stopped says that the stop condition ended the run.
	Stopped bool
	Events  []observe.Event
	// Exchanges is nil unless the engine is async.
	Exchanges *observe.Exchanges
	Digest    string
	Warnings  []string
}

// Last returns the final snapshot.
func (r *Result) Last() observe.Snapshot { return r.Series[len(r.Series)-1] }

// RunFile runs a scenario file once, as "popemu run --allow-exec" would, but writes nothing. An
// expectation or a condition that does not hold is no error: see Result.Broken and Result.Violation.
func RunFile(ctx context.Context, path string, plugins ...Plugin) (*Result, error) {
	s, err := scenario.Load(path)
	if err != nil {
		return nil, err
	}
	return runScenario(ctx, s, plugins)
}

// RunText is [RunFile] for the text of such a file. Its paths are relative to the working directory.
func RunText(ctx context.Context, text string, plugins ...Plugin) (*Result, error) {
	s, err := parseText(text)
	if err != nil {
		return nil, err
	}
	return runScenario(ctx, s, plugins)
}

// CheckText is [RunText] for "popemu check". A counterexample or a limit is no error: see the result.
func CheckText(ctx context.Context, text string, plugins ...Plugin) (*check.Result, error) {
	s, err := parseText(text)
	if err != nil {
		return nil, err
	}
	compiler, err := compilerWith(ctx, plugins)
	if err != nil {
		return nil, err
	}
	p, err := proof.New(s, compiler)
	if err != nil {
		return nil, err
	}
	return p.Prove(ctx)
}

func parseText(text string) (scenario.Scenario, error) {
	dir, err := os.Getwd()
	if err != nil {
		return scenario.Scenario{}, err
	}
	return scenario.Parse(text, "the scenario", dir)
}

func compilerWith(ctx context.Context, plugins []Plugin) (scenario.Compiler, error) {
	compiler := scenario.Compiler{Catalog: catalog.New(), Memory: host.Memory(), Access: catalog.Access{AllowExec: true, Interrupt: ctx.Done()}}
	for _, p := range plugins {
		if err := p.register(compiler.Catalog); err != nil {
			return compiler, err
		}
	}
	return compiler, nil
}

func runScenario(ctx context.Context, s scenario.Scenario, plugins []Plugin) (*Result, error) {
	compiler, err := compilerWith(ctx, plugins)
	if err != nil {
		return nil, err
	}
	plan, err := compiler.Compile(s)
	if err != nil {
		return nil, err
	}
	var series []observe.Snapshot
	sum, violation, err := run.Observe(ctx, plan, func(s observe.Snapshot) { series = append(series, s) })
	if err != nil {
		return nil, err
	}
	return &Result{
		Seed: sum.Seed, Series: series, States: plan.Model.Classes, Report: sum.Report, Broken: sum.Broken(), Stopped: sum.Stop != nil && sum.Stop.Reached,
		Violation: violation, Events: sum.Events, Exchanges: sum.Exchanges, Digest: sum.Digest, Warnings: sum.Warnings,
	}, nil
}
