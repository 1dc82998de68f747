package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/popemu/popemu/internal/proof"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
)

func (a *app) checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [SCENARIO.yaml]",
		Short: "Prove conditions for small populations, by trying everything",
		Long: `Prove conditions for small populations, by trying all that can happen.

--always must hold in every configuration that can be reached, and --finally
wherever a fair run can end up. The exit status is 0 if all holds. It is 1 if
there is a counterexample, which popemu run repeats, or if a limit left a size
not judged.`,
		Example: `  popemu check --protocol rules:file=election.rules --agents 2..20 \
    --always 'L >= 1' --finally 'L == 1'
  popemu check --protocol rules:file=election.rules --agents 2..5 \
    --always 'L >= 1' --races 2
  popemu check --protocol rules:file=election.rules --agents 2..20 --exact`,
		Args: cobra.MaximumNArgs(1), ValidArgsFunction: scenarioFiles,
		RunE: a.action(true, func(cmd *cobra.Command, _ []string, s scenario.Scenario) error { return a.check(cmd.Context(), s) }),
	}
	a.addKeys(cmd)
	for _, key := range scenario.Keys {
		if flag := cmd.Flags().Lookup(key.Name); flag != nil {
			flag.Hidden = !proof.Takes(key) // it is there to be refused with the way out
		}
	}
	for name, usage := range map[string]string{
		"agents":  "a size, or a range as in 2..10 (default: what the start says)",
		"seed":    "the seed of a random start (default 1)",
		"start":   "the first configuration, or any:states=A/B for all of those states (default fresh)",
		"engine":  "with --races: async:handshake=false leaves out the handshake",
		"always":  "must hold in every configuration that can be reached, as in 'L >= 1'; repeatable",
		"finally": "must hold wherever a fair run ends up, as in 'L == 1'; repeatable",
	} {
		cmd.Flags().Lookup(name).Usage = usage
	}
	a.addForce(cmd)
	return cmd
}

func (a *app) check(ctx context.Context, s scenario.Scenario) error {
	p, err := proof.New(s, a.compiler(ctx))
	if err != nil {
		return err
	}
	folder, err := results.Target{Dir: path(s, "out"), Kind: "check", Force: a.force, Inputs: p.Scenario.Inputs, Diagrams: true}.Create()
	if err != nil {
		return err
	}
	defer folder.Close()
	a.logWarnings(folder.Warnings())
	p.OnProgress = a.progress(true)
	summary, err := p.Run(ctx, folder)
	if err != nil {
		return err
	}
	a.printCheck(summary)
	section, err := proof.Describe(folder.Dir)
	if err == nil {
		err = section.Publish(folder.Dir)
	}
	if err != nil {
		return err
	}
	a.printLines("Results: " + folder.Dir + " (open " + folder.Path(results.ReportFile) + ")")
	if c := summary.Counterexample; c != nil {
		if c.Repeatable {
			a.printLines("To repeat the counterexample: " + repeatCommand(folder.Dir, proof.ScenarioFile))
		}
		return fmt.Errorf("%w: %s %s", errViolation, c.Violation.Kind, c.Violation.Condition)
	}
	if !summary.Complete {
		return cmp.Or(ctx.Err(), errors.New("the check met a limit, so not every size was judged"))
	}
	return nil
}

func (a *app) printCheck(s *proof.Summary) {
	a.printProse(s.Verdict())
	a.printProse(s.Advice()...)
	if c := s.Counterexample; c != nil {
		a.printProse("", c.Opening())
		a.printProse(c.Steps()...)
		a.printProse(c.Ending()...)
	}
	if rows := s.ExactTable(); rows != nil {
		a.printLines("")
		a.printTable(rows)
	}
	a.printLines("")
	for _, line := range s.Coverage() {
		a.printProse("  " + line)
	}
	a.printLines("")
	a.printWarnings(s.Warnings)
}
