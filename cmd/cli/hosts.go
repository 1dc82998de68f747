package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/popemu/popemu/internal/cluster"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
)

// addHosts gives a command the flags with which hosts on other machines join its run.
func (a *app) addHosts(cmd *cobra.Command) {
	cmd.Flags().StringVar(&a.registry.Listen, "listen", "", "start a NATS server on this `HOST:PORT`, for the hosts of --engine async:hosts=N to join")
	addServer(cmd, &a.registry.URL, &a.registry.Credentials)
}

// compileRun compiles the scenario of a single run, which unlike any other may have hosts.
func (a *app) compileRun(ctx context.Context, s scenario.Scenario) (*scenario.Plan, scenario.Compiler, error) {
	compiler := a.compiler(ctx)
	compiler.Hosts = scenario.LocalHosts
	if a.registry.Given() {
		compiler.Hosts = scenario.RemoteHosts
	}
	plan, err := compiler.Compile(s)
	if err == nil && plan.Hosts == 0 && (a.registry.Given() || a.registry.Credentials != cluster.Credentials{}) {
		err = scenario.Badf("a server is only for a run on hosts: add --engine async:hosts=N")
	}
	return plan, compiler, err
}

// begin calls run.Begin or run.Resume, with the plan's hosts if it has any. They stay until
// a.registry is closed.
func (a *app) begin(ctx context.Context, plan *scenario.Plan, options run.Options, open func(*scenario.Plan, run.Options) (*run.Run, error)) (*run.Run, error) {
	if plan.Bytes > 1<<30 { // the first progress comes only after that
		a.log.Info("setting up " + results.Plural(plan.Config.Agents, "agent"))
	}
	if plan.Hosts == 0 {
		return open(plan, options)
	}
	if !a.registry.Given() {
		program, err := os.Executable()
		if err != nil || !a.isMain {
			return nil, scenario.Badf("this program cannot start copies of itself as hosts: add --listen, and start each with popemu host")
		}
		a.registry.OwnHost = []string{program, "host"}
	}
	a.registry.Logger = a.log
	a.registry.OnOpen = func(url string, id cluster.RunID) {
		a.printLines("Hosts can join with: popemu host --nats " + cmp.Or(url, "URL") + " --run " + id.String())
	}
	cause, err := a.registry.Open(ctx, plan)
	if err != nil {
		return nil, err
	}
	r, err := open(plan, options)
	if errors.Is(err, context.Canceled) {
		err = cause()
	}
	return r, err
}

func (a *app) hostCommand() *cobra.Command {
	var h cluster.Host
	var own bool
	cmd := &cobra.Command{
		Use:   "host --nats URL",
		Short: "Hold some agents of a run on --engine async:hosts=N",
		Example: `  popemu host --nats nats://127.0.0.1:4222
  popemu host --nats tls://HOST:4222 --nats-token-file token \
    --nats-ca ca.pem --wait 5m`,
		Args: cobra.NoArgs,
		RunE: a.action(false, func(cmd *cobra.Command, _ []string, _ scenario.Scenario) error {
			if h.URL == "" {
				return scenario.Badf("--nats is missing: give the URL that the run printed, such as nats://127.0.0.1:4222")
			}
			if h.Wait <= 0 {
				return scenario.Badf("--wait: give a duration above 0, such as 30s")
			}
			h.Compiler, h.Logger = a.compiler(cmd.Context()), a.log
			if own {
				go exitWithParent()
			} else {
				h.Patience = h.Wait
			}
			return h.Serve(cmd.Context())
		}),
	}
	addServer(cmd, &h.URL, &h.Credentials)
	flags := cmd.Flags()
	flags.StringVar(&h.Run, "run", "", "join only the run with this `ID` (default: the oldest that waits for hosts, or else the oldest)")
	flags.DurationVar(&h.Wait, "wait", 20*time.Second, "the `DURATION` to wait for a server that is not up, or a run that has fallen silent")
	flags.BoolVar(&own, "own", false, "be a run's own host, which ends when its standard input does")
	_ = flags.MarkHidden("own") // the flag exists
	return cmd
}

// exitWithParent ends the process when the run that started it closes the pipe, or dies. A host
// has nothing to save, so nobody needs to wait for its agents or for this goroutine.
func exitWithParent() {
	_, _ = io.Copy(io.Discard, os.Stdin)
	os.Exit(exitDone)
}
