package cli

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/counterexample"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/stress"
)

func (a *app) stressCommand() *cobra.Command {
	var workers *count
	cmd := &cobra.Command{
		Use:   "stress [SCENARIO.yaml]",
		Short: "Search for races, churn and faults that break a scenario",
		Long: `Search for races, churn, faults, starts and schedulers that break a scenario's
conditions or expectations.

With --always on --engine async:clock=virtual, it tries many short runs in which
messages are reordered, lost and doubled, and agents pause, crash and join. If
the scenario asks for nothing else, that is the whole search. Otherwise it tries
every kind of disturbance, or those of --search, in which MILD..HARSH is a range
and A|B a choice. Without --always, --finally or --expect, the median must be in
the band for half of the time, and a clock must not stall.

Each failure is shrunk and written as a small scenario file. A violation of
--always gets a schedule of single steps too. The exit status is 1 if a failure
was found, or if no trial could have broken an expectation.`,
		Example: `  popemu stress --budget 100
  popemu stress --protocol rules:file=election.rules --always 'L >= 1' \
    --engine async:clock=virtual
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
	var steps []string
	for _, f := range summary.Findings {
		if f.Schedule != "" {
			steps = append(steps, counterexampleLines(folder.Path(strings.TrimSuffix(f.Schedule, counterexample.ScheduleExtension)))...)
		}
	}
	a.printSection(section, folder.Dir, steps...)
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

// counterexampleLines tells the steps of the one at a path, and shows its schedule if that is short.
func counterexampleLines(path string) (lines []string) {
	const mostLines = 40
	if summary, err := results.ReadSummary(path); err == nil && summary.Violation != nil {
		lines = summary.Violation.Lines()
	}
	file := path + counterexample.ScheduleExtension
	if text, err := os.ReadFile(file); err == nil && bytes.Count(text, []byte("\n")) <= mostLines {
		lines = append(lines, "Message by message, in "+file+":")
		for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
			lines = append(lines, "  "+line)
		}
	}
	return append(lines, "")
}
