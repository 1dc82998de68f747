package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/popemu/popemu/internal/counterexample"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
)

func (a *app) replayCommand() *cobra.Command {
	var shrink bool
	cmd := &cobra.Command{
		Use:   "replay DIR",
		Short: "Compute a run of the async engine again, with the same races",
		Example: `  popemu replay my-run --out again
  popemu replay my-run --record race.jsonl --record-agents 17 --histogram max
  popemu replay my-run --always 'L >= 1' --shrink`,
		Args: cobra.ExactArgs(1), ValidArgsFunction: folders,
		RunE: a.action(false, func(cmd *cobra.Command, args []string, flags scenario.Scenario) error {
			return a.replay(cmd.Context(), args[0], flags, shrink)
		}),
	}
	a.addKeys(cmd, "always", "finally", "histogram", "mean-field", "record", "record-agents", "record-from", "record-to", "record-churn", "out")
	cmd.Flags().BoolVar(&shrink, "shrink", false, "shrink a violation of --always to a counterexample")
	a.addForce(cmd)
	a.addAllowExec(cmd)
	return cmd
}

func (a *app) replay(ctx context.Context, dir string, flags scenario.Scenario, shrink bool) error {
	if results.Same(dir, path(flags, "out")) {
		return scenario.Badf("a replay cannot replace its own run: name another folder with --out")
	}
	s, err := scenarioOfRun(dir)
	if err != nil {
		return err
	}
	s = withMore(s, flags, "histogram", "mean-field", "always", "finally")
	compiler := a.compiler(ctx)
	compiler.Hosts = scenario.RemoteHosts // a replay needs none
	plan, err := compiler.Compile(s)
	if err != nil {
		return err
	}
	if shrink && len(plan.Config.Always) == 0 {
		return scenario.Badf("--shrink needs a condition, and the run had none: give --always EXPR")
	}
	begin := run.Begin // on the virtual clock the seed repeats the races
	if !plan.Config.Async.Virtual {
		history, err := os.Open(filepath.Join(dir, results.HistoryFile))
		if err != nil {
			return scenario.Badf("%w: only a run of --engine async keeps a history, and any other is repeated by its %s", err, results.ScenarioFile)
		}
		defer history.Close()
		begin = func(plan *scenario.Plan, options run.Options) (*run.Run, error) {
			return run.Replay(plan, history, options)
		}
	}
	options, err := a.runOptions(flags, plan)
	if err != nil {
		return err
	}
	if options.Record, err = recording(flags, plan.End); err != nil {
		return err
	}
	r, err := begin(plan, options)
	if err != nil {
		return err
	}
	a.logStart(r)
	summary, err := r.Complete(ctx)
	if err == nil {
		err = a.compareReplay(dir, summary)
	}
	err = a.printOutcome(r, summary, err)
	switch {
	case !shrink:
	case errors.Is(err, errViolation) && summary.Violation.Kind == "always":
		if cause := a.shrinkRun(ctx, compiler, s, dir, filepath.Join(r.Dir(), "counterexample")); cause != nil {
			return fmt.Errorf("%w; it was not shrunk: %w", err, cause)
		}
	case summary.Complete:
		a.printProse("There is nothing to shrink: the run broke no condition that must always hold.")
	}
	return err
}

// shrinkRun turns the run in a folder into the counterexample at a path.
func (a *app) shrinkRun(ctx context.Context, compiler scenario.Compiler, s scenario.Scenario, dir, path string) error {
	plan, err := compiler.Compile(s)
	if err != nil {
		return err
	}
	var history io.Reader
	if !plan.Config.Async.Virtual {
		file, err := os.Open(filepath.Join(dir, results.HistoryFile))
		if err != nil {
			return err
		}
		defer file.Close()
		history = file
	}
	c, err := counterexample.OfRun(ctx, compiler, plan, history)
	if err != nil {
		return err
	}
	sentence := fmt.Sprintf("With %s, the condition always %s is broken.", counterexample.Size(c.Agents, c.Exchanges()), c.Violation.Condition)
	if _, err := counterexample.Write(context.WithoutCancel(ctx), compiler, s, c, path, sentence); err != nil {
		return err
	}
	a.printProse("", "The run has been shrunk. "+sentence)
	a.printProse(counterexampleLines(path)...)
	a.printLines("To repeat it: " + repeatCommand(filepath.Dir(path), filepath.Base(path)+counterexample.ScenarioExtension))
	return nil
}

// compareReplay holds a replay against the summary of its run, if that got as far as having one.
func (a *app) compareReplay(dir string, replayed *results.Summary) error {
	original, _ := results.ReadSummary(dir)
	switch {
	case original == nil || original.Digest == "":
		return nil
	case replayed.Violation != nil && replayed.Violation.Kind == "always" && (original.Violation == nil || original.Violation.Condition != replayed.Violation.Condition):
		return nil // a condition that the run did not have has ended the replay
	case replayed.Time < original.Time:
		return fmt.Errorf("the history ends at time %v, and its run went on to %v", replayed.Time, original.Time)
	case replayed.Digest != original.Digest:
		return fmt.Errorf("the replay ends in other states than its run: the digest is %.16s, and was %.16s", replayed.Digest, original.Digest)
	}
	a.printLines("The replay ends in the same states as its run.")
	return nil
}
