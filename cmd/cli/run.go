package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/live"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler"
)

func (a *app) runCommand() *cobra.Command {
	var address string
	cmd := &cobra.Command{
		Use:   "run [SCENARIO.yaml]",
		Short: "Run a protocol once, and save its series, summary and plot",
		Long: `Run a protocol once, and leave its series, summary and plot in a folder.

A SPEC is name or name:key=value,key=value; "popemu list" has the names. A
scenario file has the flags' names as keys, and flags override it.`,
		Example: `  popemu run -n 1e4 --time 3000 --adversary resize:at=1350,to=500
  popemu run --protocol steady --adversary replace:rate=0.01 --live`,
		Args: cobra.MatchAll(checkLiveAddress, cobra.MaximumNArgs(1)), ValidArgsFunction: scenarioFiles,
		RunE: a.action(true, func(cmd *cobra.Command, _ []string, s scenario.Scenario) error {
			return a.run(cmd.Context(), s, address)
		}),
	}
	a.addKeys(cmd)
	a.addForce(cmd)
	a.addHosts(cmd)
	a.addAllowExec(cmd)
	cmd.Flags().StringVar(&address, "live", "", "watch and disturb the run in a browser, at this `ADDRESS` or a free loopback port")
	cmd.Flags().Lookup("live").NoOptDefVal = live.DefaultAddress
	return cmd
}

var looksLikeAddress = regexp.MustCompile(`(^|:)\d+$`)

// checkLiveAddress catches "--live ADDRESS", in which the address would be taken for a scenario.
func checkLiveAddress(cmd *cobra.Command, args []string) error {
	if i := slices.IndexFunc(args, looksLikeAddress.MatchString); i >= 0 && cmd.Flags().Changed("live") {
		return fmt.Errorf("join the address to its flag, as in --live=%s", args[i])
	}
	return nil
}

func (a *app) run(ctx context.Context, s scenario.Scenario, address string) error {
	plan, compiler, err := a.compileRun(ctx, s)
	if err != nil {
		return err
	}
	options, err := a.runOptions(s, plan)
	if err != nil {
		return err
	}
	if options.Record, err = recording(s, plan.End); err != nil {
		return err
	}
	if err := options.Check(plan); err != nil { // before any wait for hosts
		return err
	}
	if address != "" {
		return a.runLive(ctx, plan, options, live.New(plan, compiler), address)
	}
	r, err := a.begin(ctx, plan, options, run.Begin)
	if err != nil {
		return err
	}
	a.logStart(r)
	summary, err := r.Complete(ctx)
	return a.printOutcome(r, summary, err)
}

func (a *app) runLive(ctx context.Context, plan *scenario.Plan, options run.Options, session *live.Session, address string) error {
	server, err := live.Serve(address, session)
	if err != nil {
		return err
	}
	defer server.Close()
	options.OnSnapshot, options.OnProgress = session.Observe, nil
	r, err := a.begin(ctx, plan, options, run.Begin)
	if err != nil {
		return err
	}
	a.logStart(r)
	a.printLines("Watch it at " + server.URL)
	summary, cause := r.Finish(session.Drive(ctx, r))
	err = a.printOutcome(r, summary, cause)
	if cause == nil {
		a.printLines("The page stays up until you press Ctrl-C.")
		session.ServeFinished(ctx, summary, "To repeat this session: "+repeatCommand(r.Dir(), results.ScenarioFile))
	}
	return err
}

// repeatCommand returns the command that runs a scenario file which has just been written to a folder.
func repeatCommand(dir, name string) string {
	file, _ := report.ReadFile(dir, name)
	file.Name = filepath.Join(dir, name)
	return report.Repeat("run", file)
}

func (a *app) runOptions(s scenario.Scenario, plan *scenario.Plan) (run.Options, error) {
	every, err := checkpointEvery(s)
	_, asked := s.Get("checkpoint-every")
	show := a.progress(plan.Config.Until != "")
	return run.Options{
		Dir: path(s, "out"), Force: a.force, CheckpointEvery: every, MustCheckpoint: asked, Logger: a.log,
		OnProgress: func(now parallel.Time) {
			show(now.Float()/plan.End.Float(), fmt.Sprintf("time %s of %s", results.ShortTime(now.Float()), results.ShortTime(plan.End.Float())))
		},
	}, err
}

// logStart logs what the user should know before a long run is over.
func (a *app) logStart(r *run.Run) {
	plan := r.Plan()
	a.log.Info("running", zap.Int("agents", r.Simulation().Agents()), zap.String("engine", string(plan.Config.Engine)),
		zap.Uint64("seed", plan.Config.Seed), zap.String("folder", r.Dir()))
	if plan.Hint != "" {
		a.log.Info(plan.Hint)
	}
	a.logWarnings(slices.Concat(plan.Warnings, r.Simulation().Warnings()))
}

func (a *app) logWarnings(warnings []string) {
	for _, w := range warnings {
		a.log.Warn(printable(w))
	}
}

// These come only from a run that is complete, whatever happens after it.
var (
	errExpectation = errors.New("an expectation failed")
	errViolation   = errors.New("a condition was broken")
)

// printOutcome tells what came of a run, and returns the error that decides the exit status.
func (a *app) printOutcome(r *run.Run, summary *results.Summary, err error) error {
	a.printSummary(summary)
	if !errors.Is(err, results.ErrCannotWrite) {
		a.printProse(fmt.Sprintf("Results: %s (the plot is estimate.png, and %s has it all)", r.Dir(), results.ReportFile))
	}
	if r.Plan().History && !errors.Is(err, results.ErrCannotWrite) {
		a.printLines("To see the same races again: " + report.Command("popemu", "replay", r.Dir()))
	}
	if (errors.Is(err, context.Canceled) || errors.Is(err, scheduler.ErrNoHosts)) && r.Resumable() {
		a.printLines("To go on: " + report.Command("popemu", "resume", r.Dir()))
	}
	if v := summary.Violation; err == nil && v != nil {
		return fmt.Errorf("%w: %s %s", errViolation, v.Kind, v.Condition)
	}
	if broken := summary.Broken(); err == nil && len(broken) > 0 {
		return fmt.Errorf("%w: %s: %s", errExpectation, broken[0].Name, broken[0].Detail)
	}
	return err
}

func (a *app) resumeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "resume DIR",
		Short: "Go on with a run from its checkpoint, or extend a finished one",
		Example: `  popemu resume popemu-results/run-20260101-120000
  popemu resume my-run --time 20000 --engine array`,
		Args: cobra.ExactArgs(1), ValidArgsFunction: folders,
		RunE: a.action(false, func(cmd *cobra.Command, args []string, flags scenario.Scenario) error {
			return a.resume(cmd.Context(), args[0], flags)
		}),
	}
	a.addKeys(cmd, "time", "engine", "always", "finally", "mean-field", "checkpoint-every")
	cmd.Flags().Lookup("time").Usage = "a new end for the run"
	cmd.Flags().Lookup("engine").Usage = "goroutine, array or async (default: the one that it ran on)"
	a.addHosts(cmd)
	a.addAllowExec(cmd)
	return cmd
}

func (a *app) resume(ctx context.Context, dir string, flags scenario.Scenario) error {
	if results.InSweep(dir) {
		return scenario.Badf("%s is one run of a sweep, whose runs must stay alike: run the sweep again, or resume a copy of this folder", dir)
	}
	if kind := results.KindOf(dir); kind != "run" && kind != "" {
		return scenario.Badf("%s is from popemu %s: to go on, run that command again with the same --out", dir, kind)
	}
	s, err := scenarioOfRun(dir)
	if err != nil {
		return err
	}
	for _, key := range []string{"time", "engine"} {
		if v, set := flags.Get(key); set {
			s = s.WithValues(key, v)
		}
	}
	plan, _, err := a.compileRun(ctx, withMore(s, flags, "always", "finally", "mean-field"))
	if err != nil {
		return err
	}
	options, err := a.runOptions(flags.With("out", dir), plan)
	if err != nil {
		return err
	}
	r, err := a.begin(ctx, plan, options, run.Resume)
	if err != nil {
		return err
	}
	a.logStart(r)
	summary, err := r.Complete(ctx)
	return a.printOutcome(r, summary, err)
}

// scenarioOfRun reads the scenario that a run has left in its folder.
func scenarioOfRun(dir string) (scenario.Scenario, error) {
	file := filepath.Join(dir, results.ScenarioFile)
	if _, err := os.Stat(file); err != nil {
		return scenario.Scenario{}, scenario.Badf("%s has no %s: name the folder of a run", dir, results.ScenarioFile)
	}
	return scenario.Load(file)
}
