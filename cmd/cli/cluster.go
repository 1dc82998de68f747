package cli

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/popemu/popemu/internal/cluster"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/sweep"
)

// A pool is whatever does a command's runs: this machine's cores, and any workers that join.
type pool struct {
	*app
	workers     *count
	coordinator cluster.Coordinator
}

func (a *app) addPool(cmd *cobra.Command) *pool {
	p := &pool{app: a, workers: addWorkers(cmd, 0)}
	cmd.Flags().StringVar(&p.coordinator.Listen, "listen", "", "start a NATS server on this `HOST:PORT`, for workers to join")
	addServer(cmd, &p.coordinator.URL, &p.coordinator.Credentials)
	return p
}

func addServer(cmd *cobra.Command, url *string, c *cluster.Credentials) {
	flags := cmd.Flags()
	flags.StringVar(url, "nats", "", "use the NATS server at this `URL`, or a list of them")
	flags.StringVar(&c.TokenFile, "nats-token-file", "", "a `FILE` with the server's token (default: $"+cluster.TokenVariable+")")
	flags.StringVar(&c.CredsFile, "nats-creds", "", "a NATS credentials `FILE`")
	flags.StringVar(&c.CA, "nats-ca", "", "a `FILE` with the authority that signed the other side's TLS certificate")
	flags.StringVar(&c.Cert, "nats-cert", "", "a `FILE` with this side's TLS certificate")
	flags.StringVar(&c.Key, "nats-key", "", "a `FILE` with that certificate's key")
}

func (p *pool) shared() bool { return p.coordinator.Given() }

// prepare checks the flags, and reaches any server, before anything is written.
func (p *pool) prepare(ctx context.Context, s scenario.Scenario, compiler scenario.Compiler) error {
	every, err := checkpointEvery(s)
	c := &p.coordinator
	c.Local = sweep.Local{Compiler: compiler, Workers: p.workers.value, CheckpointEvery: every, Logger: p.log}
	c.OnListen = func(url string) { p.printLines("Workers can join with: popemu worker --nats " + url) }
	switch {
	case err != nil:
		return err
	case p.workers.value == 0 && !p.shared():
		return scenario.Badf("--workers 0 leaves all work to others: add --listen or --nats, so that they can join")
	}
	return c.Prepare(ctx, p.log)
}

func (p *pool) close() { p.coordinator.Close() }

func (p *pool) runner(dir string) sweep.Runner {
	p.coordinator.Dir = dir
	if p.shared() {
		return &p.coordinator
	}
	return p.coordinator.Local
}

func (a *app) workerCommand() *cobra.Command {
	var worker cluster.Worker
	var workers *count
	cmd := &cobra.Command{
		Use:   "worker --nats URL",
		Short: "Do runs for a sweep on another machine",
		Example: `  popemu worker --nats nats://127.0.0.1:4222
  popemu worker --nats tls://HOST:4222 --nats-token-file token \
    --nats-ca ca.pem --idle 5m`,
		Args: cobra.NoArgs,
		RunE: a.action(false, func(cmd *cobra.Command, _ []string, s scenario.Scenario) error {
			every, err := checkpointEvery(s)
			if err != nil {
				return err
			}
			if worker.URL == "" {
				return scenario.Badf("--nats is missing: give the URL that the sweep printed, such as nats://127.0.0.1:4222")
			}
			worker.Local = sweep.Local{Compiler: a.compiler(cmd.Context()), Workers: workers.value, CheckpointEvery: every, Logger: a.log}
			runs, err := worker.Work(cmd.Context())
			if runs > 0 || err == nil {
				a.printLines("This worker did " + results.Plural(runs, "run") + ".")
			}
			return err
		}),
	}
	a.addKeys(cmd, "checkpoint-every")
	addServer(cmd, &worker.URL, &worker.Credentials)
	workers = addWorkers(cmd, 1)
	cmd.Flags().StringVar(&worker.Dir, "dir", "", "the only `DIR` that it writes to; it keeps inputs and checkpoints there (default: a temporary one under ./popemu-results)")
	cmd.Flags().DurationVar(&worker.Idle, "idle", 0, "end after this `DURATION` without work (default: never)")
	cmd.Flags().DurationVar(&worker.ConnectTimeout, "wait", 20*time.Second, "the `DURATION` to wait for a server that is not up yet")
	a.addAllowExec(cmd)
	return cmd
}
