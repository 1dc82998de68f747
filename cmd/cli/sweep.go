package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/sweep"
)

func (a *app) sweepCommand() *cobra.Command {
	var shard string
	var pool *pool
	cmd := &cobra.Command{
		Use:   "sweep [SCENARIO.yaml]",
		Short: "Run a scenario many times, over a grid of settings",
		Long: `Run a scenario many times, over a grid of settings, on one machine or many.

Finished runs are kept. After an interruption, the same command goes on.`,
		Example: `  popemu sweep --runs 96 --vary agents=1e1,1e2,1e3 --vary protocol.k=1,16
  popemu sweep grid.yaml --listen 127.0.0.1:4222
  popemu sweep grid.yaml --seed 1 --shard 2/8 --out shard-2`,
		Args: cobra.MaximumNArgs(1), ValidArgsFunction: scenarioFiles,
		RunE: a.action(true, func(cmd *cobra.Command, _ []string, s scenario.Scenario) (err error) {
			var part sweep.Shard
			if cmd.Flags().Changed("shard") {
				if part, err = sweep.ParseShard(shard); err != nil {
					return scenario.Badf("--shard: %w", err)
				}
			}
			return a.sweep(cmd.Context(), s, part, pool)
		}),
	}
	a.addKeys(cmd)
	a.addForce(cmd)
	a.addAllowExec(cmd)
	cmd.Flags().StringVar(&shard, "shard", "", "do only part `I/N` of the runs, I from 1, for popemu merge")
	pool = a.addPool(cmd)
	return cmd
}

func (a *app) sweep(ctx context.Context, s scenario.Scenario, shard sweep.Shard, pool *pool) error {
	began, compiler := time.Now(), a.compiler(ctx)
	grid, err := sweep.New(s, compiler, shard)
	if err != nil {
		return err
	}
	compiler.Memory -= grid.OwnBytes()
	if err := pool.prepare(ctx, s, compiler); err != nil {
		return err
	}
	defer pool.close()
	open, err := sweep.Open(grid, path(s, "out"), a.force)
	if err != nil {
		return err
	}
	defer open.Close()
	jobs := open.Pending()
	a.log.Info("sweeping", zap.Int("runs", open.Size()), zap.Int("finished before", open.Size()-len(jobs)),
		zap.Uint64("seed", open.Seed), zap.String("folder", open.Dir))
	a.logWarnings(slices.Concat(grid.Warnings, open.Folder.Warnings()))
	cause := sweep.Do(ctx, pool.runner(open.Dir), jobs, a.progress(s.Text("until") != ""))
	err = a.finishSweep(open.Dir, open.Manifest, time.Since(began))
	if errors.Is(cause, context.Canceled) {
		a.printLines("The same command goes on from here.")
	}
	return cmp.Or(cause, err)
}

func (a *app) finishSweep(dir string, m sweep.Manifest, elapsed time.Duration) error {
	summary, err := sweep.Tabulate(dir, m, elapsed)
	if err != nil {
		return err
	}
	page, terminal, err := sweep.Reports(dir)
	if err == nil {
		err = page.Publish(dir)
	}
	if err != nil {
		return err
	}
	a.printSection(terminal, dir)
	if summary.Violated > 0 {
		return fmt.Errorf("%s of %s broke a condition; %s has their seeds", results.Count(summary.Violated), results.Plural(summary.Runs, "run"), sweep.RunsFile)
	}
	if summary.Failed+summary.Broken > 0 {
		return fmt.Errorf("%s failed and %d missed an expectation; %s has their seeds", results.Plural(summary.Failed, "run"), summary.Broken, sweep.RunsFile)
	}
	return nil
}

func (a *app) mergeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "merge --out DIR SHARD...",
		Short:   "Put the shards of a sweep together",
		Example: "  popemu merge --out whole shard-1 shard-2 shard-3",
		Args:    cobra.MinimumNArgs(1), ValidArgsFunction: folders,
		RunE: a.action(false, func(_ *cobra.Command, shards []string, s scenario.Scenario) error {
			began := time.Now()
			folder, m, err := sweep.Merge(shards, path(s, "out"), a.force)
			if err != nil {
				return err
			}
			defer folder.Close()
			a.logWarnings(folder.Warnings())
			return a.finishSweep(folder.Dir, m, time.Since(began))
		}),
	}
	a.addKeys(cmd, "out")
	a.addForce(cmd)
	return cmd
}
