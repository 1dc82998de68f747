package cli

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/stress"
)

func (a *app) stressCommand() *cobra.Command {
	var workers *count
	cmd := &cobra.Command{
		Use:   "stress [SCENARIO.yaml]",
		Short: "Search for churn, faults and starts that break a scenario",
		Long: `Search for churn, faults and starts that break a scenario's conditions or
expectations.

Each failure is shrunk, checked on fresh seeds and written as a small scenario
file. Without --always, --finally or --expect, the median must be in the band
for half of the time, and a clock must not stall. Without --search, every kind
of disturbance is tried. In a --search, MILD..HARSH is a range and A|B a choice.
The exit status is 1 if a failure was found, or if no trial could have broken an
expectation.`,
		Example: `  popemu stress --budget 100
  popemu stress --protocol steady --search replace:rate=0.001..0.5 \
    --search loss:p=0..0.5 --expect share=0.9`,
		Args: cobra.MaximumNArgs(1), ValidArgsFunction: scenarioFiles,
		RunE: a.action(true, func(cmd *cobra.Command, _ []string, s scenario.Scenario) error {
			return a.stress(cmd.Context(), s, workers.value)
		}),
	}
	a.addKeys(cmd)
	_ = cmd.Flags().MarkHidden("checkpoint-every") // its runs are short, and not kept
	cmd.Flags().Lookup("agents").Usage = "agents at the start (default 400, or what an input file says)"
	a.addForce(cmd)
	a.addAllowExec(cmd)
	workers = addWorkers(cmd, 1)
	return cmd
}

func (a *app) stress(ctx context.Context, s scenario.Scenario, workers int) error {
	search, err := stress.New(s, a.compiler(ctx))
	if err != nil {
		return err
	}
	folder, err := results.Target{Dir: path(s, "out"), Kind: "stress", Force: a.force, Inputs: search.Scenario().Inputs}.Create()
	if err != nil {
		return err
	}
	defer folder.Close()
	a.logWarnings(folder.Warnings())
	a.log.Info("searching", zap.Uint64("seed", search.Seed()), zap.String("folder", folder.Dir))
	search.Workers, search.OnProgress = workers, a.progress(false)
	summary, err := search.Run(ctx, folder)
	if err != nil {
		return err
	}
	section, err := stress.Describe(folder.Dir)
	if err == nil {
		err = report.Write(folder.Dir, section)
	}
	if err != nil {
		return err
	}
	a.printSection(section, folder.Dir)
	if len(summary.Findings) > 0 {
		first := summary.Findings[0]
		command := repeatCommand(folder.Dir, first.File)
		if first.History != "" { // the seed does not repeat races
			file, _ := report.ReadFile(folder.Dir, first.File)
			file.Name = filepath.Join(folder.Dir, filepath.Dir(first.History))
			command = report.Repeat("replay", file)
		}
		err = fmt.Errorf("found %s; to repeat the first: %s", results.Plural(len(summary.Findings), "failure"), command)
	} else if len(summary.NotJudged) > 0 {
		err = fmt.Errorf("no trial tested the expectation %s", summary.NotJudged[0].Name)
	}
	return cmp.Or(ctx.Err(), err)
}
