package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/reproduce"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

func (a *app) reproduceCommand() *cobra.Command {
	var settings reproduce.Settings
	var dry, strict bool
	var pool *pool
	runs, largest := &count{least: 1}, &count{least: 10}
	cmd := &cobra.Command{
		Use:   "reproduce",
		Short: "Redraw the paper's figures, and check its lemmas and theorems",
		Long: `Redraw the figures of Kaaser and Lohmann's paper, check its lemmas and theorems,
and compare its protocol with two others. If it is interrupted, the same command
goes on.`,
		Example: `  popemu reproduce
  popemu reproduce --protocol counting:tau1=5,k=2 --only claims --max-agents 1e4
  popemu reproduce --full --dry-run`,
		Args: cobra.NoArgs,
		RunE: a.action(false, func(cmd *cobra.Command, _ []string, s scenario.Scenario) error {
			for _, part := range settings.Only {
				if !slices.Contains(reproduce.Parts, part) {
					return scenario.Badf("--only: %w", spec.Unknown("part", part, reproduce.Parts))
				}
			}
			settings.Only = slices.DeleteFunc(slices.Clone(reproduce.Parts), func(part string) bool { return !slices.Contains(settings.Only, part) })
			if strict && !slices.Contains(settings.Only, "claims") {
				return scenario.Badf("--strict judges the claims, which --only leaves out: add claims to it")
			}
			settings.Runs, settings.MaxAgents = runs.value, largest.value
			return a.reproduce(cmd.Context(), s, settings, pool, dry, strict)
		}),
	}
	a.addKeys(cmd, "protocol", "seed", "checkpoint-every", "out")
	flags := cmd.Flags()
	flags.BoolVar(&settings.Full, "full", false, "use the paper's scale: 96 runs, up to a million agents")
	flags.BoolVar(&dry, "dry-run", false, "only say how long it would take")
	flags.BoolVar(&strict, "strict", false, "exit with 1 if a claim fails")
	flags.Var(runs, "runs", "runs for each experiment (default: by its size, or 96 with --full)")
	flags.Var(largest, "max-agents", "leave out larger populations")
	flags.StringSliceVar(&settings.Only, "only", reproduce.Parts, "the `PARTS` to do")
	complete(cmd, "only", reproduce.Parts...)
	a.addForce(cmd)
	pool = a.addPool(cmd)
	return cmd
}

func (a *app) reproduce(ctx context.Context, s scenario.Scenario, settings reproduce.Settings, pool *pool, dry, strict bool) error {
	compiler := a.compiler(ctx)
	r, err := reproduce.New(s, settings, compiler)
	if err != nil {
		return err
	}
	if err := pool.prepare(ctx, s, compiler); err != nil {
		return err
	}
	defer pool.close()
	if settings.Full || dry {
		runs, cost := r.Cost(ctx)
		workers := max(1, pool.workers.value)
		a.printLines(fmt.Sprintf("This is %s, and will take about %s with %s on this machine.",
			results.Plural(runs, "run"), duration(cost/time.Duration(workers)), results.Plural(workers, "worker")))
	}
	if dry {
		return nil
	}
	folder, err := r.Open(path(s, "out"), a.force)
	if err != nil {
		return err
	}
	defer folder.Close()
	a.logWarnings(folder.Warnings())
	a.log.Info("reproducing", zap.Uint64("seed", r.Seed), zap.String("folder", folder.Dir))
	cause := r.Run(ctx, folder, pool.runner(folder.Dir), a.progress(false))
	if cause != nil && !errors.Is(cause, context.Canceled) {
		return cause
	}
	section, err := reproduce.Describe(folder.Dir)
	if err == nil {
		err = section.Publish(folder.Dir, "pdf")
	}
	if err != nil {
		return err
	}
	a.printSection(section, folder.Dir)
	if r.Failed > 0 {
		err = fmt.Errorf("%s failed", results.Plural(r.Failed, "run"))
	}
	if failing := r.FailingClaims(); strict && len(failing) > 0 {
		err = errors.Join(err, fmt.Errorf("%s failed: %s", results.Plural(len(failing), "claim"), strings.Join(failing, "; ")))
	}
	return cmp.Or(cause, err)
}
