// Package cli is popemu's command line as a library.
//
// A program of your own can add protocols, schedulers, adversaries and faults, and gets every
// command with them:
//
//	func main() {
//		cli.Main(cli.Sampler("star", "Every agent meets only the first", func(*cli.Params) (sampler.Sampler, error) {
//			return star{}, nil
//		}))
//	}
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/cluster"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler"
)

// The exit statuses.
const (
	exitDone        = 0
	exitFailed      = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// Main runs the command that the program's arguments name, and exits. The first SIGINT or
// SIGTERM ends the work in good order, and another, a second or more later, ends the program at once.
func Main(plugins ...Plugin) {
	debug.SetMemoryLimit(host.Memory()) // garbage is collected sooner when memory runs short
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// Tools such as timeout signal both the process and its group, which must count as once.
	context.AfterFunc(ctx, func() { time.AfterFunc(time.Second, stop) })
	os.Exit(newApp(os.Stdout, os.Stderr, true).execute(ctx, os.Args[1:], plugins))
}

// Run runs one command, and returns its exit status: 0 if it is done, 1 if a run failed or an
// expectation or a condition did not hold, 2 for bad input, and 130 if ctx ended first. Unlike [Main] it
// starts no hosts, since those are copies of the program.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer, plugins ...Plugin) int {
	return newApp(stdout, stderr, false).execute(ctx, args, plugins)
}

func newApp(stdout, stderr io.Writer, isMain bool) *app {
	return &app{stdout: stdout, stderr: stderr, console: newConsole(stderr), catalog: catalog.New(), log: zap.NewNop(), isMain: isMain}
}

func (a *app) execute(ctx context.Context, args []string, plugins []Plugin) int {
	defer a.registry.Close()
	stdout, stderr := a.stdout, a.stderr
	for _, p := range plugins {
		if err := p.register(a.catalog); err != nil {
			fmt.Fprintln(stderr, "popemu:", err)
			return exitBadInput
		}
	}
	root := a.rootCommand()
	wrapFlagHelp(root, widthOf(stdout))
	root.SetArgs(append([]string{}, args...))
	root.SetOut(stdout)
	root.SetErr(stderr)
	failed, err := root.ExecuteContextC(ctx)
	a.console.clear()
	_, bad := errors.AsType[*scenario.Error](err)
	switch {
	case err == nil:
		return exitDone
	case ctx.Err() != nil && !errors.Is(err, errExpectation) && !errors.Is(err, errViolation):
		fmt.Fprintln(stderr, "popemu: interrupted"+errorSuffix(err))
		return exitInterrupted
	case !a.started: // the arguments themselves are wrong
		fmt.Fprintf(stderr, "popemu: %s; see %s --help\n", printable(err.Error()), failed.CommandPath())
		return exitBadInput
	}
	fmt.Fprintln(stderr, wrap("popemu: "+printable(err.Error()), widthOf(stderr)))
	if bad || errors.Is(err, scheduler.ErrHistory) || errors.Is(err, scheduler.ErrOtherEngine) {
		return exitBadInput
	}
	return exitFailed
}

// errorSuffix shows an error that came with an interruption, such as a failure to save.
func errorSuffix(err error) string {
	if errors.Is(err, context.Canceled) {
		return ""
	}
	return ": " + printable(err.Error())
}

// An app is one invocation of the program.
type app struct {
	stdout, stderr io.Writer
	console        *console
	catalog        *catalog.Catalog
	log            *zap.Logger
	// started says that the arguments were parsed and a command has begun.
	started          bool
	force, allowExec bool
	// isMain says that the program is this command line, so that a copy of it can be a host.
	isMain   bool
	registry cluster.Registry
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "popemu",
		Short: "Emulate population protocols, with one goroutine for each agent",
		Example: `  popemu run -n 1e4 --adversary resize:at=1350,to=500 --time 3000
  popemu run --live
  popemu list`,
		Version: host.Version(), SilenceErrors: true, SilenceUsage: true,
	}
	flags := root.PersistentFlags()
	flags.BoolP("quiet", "q", false, "show no progress, and log only errors")
	flags.String("log-level", "info", "the least `LEVEL` to log: debug, info, warn or error")
	flags.String("log-format", "console", "the `FORMAT` of the log on standard error: console or json")
	complete(root, "log-level", "debug", "info", "warn", "error")
	complete(root, "log-format", "console", "json")
	root.SetFlagErrorFunc(suggestFlag)
	root.AddCommand(a.runCommand(), a.resumeCommand(), a.replayCommand(), a.sweepCommand(), a.mergeCommand(), a.workerCommand(), a.hostCommand(), a.stressCommand(),
		a.checkCommand(), a.reproduceCommand(), a.reportCommand(), a.inspectCommand(), a.listCommand(), a.exampleCommand(), a.versionCommand())
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		completion.Example = "  source <(popemu completion bash)"
	}
	return root
}

// action makes a command's RunE. If reads is set, the command's argument is a scenario file.
func (a *app) action(reads bool, do func(cmd *cobra.Command, args []string, s scenario.Scenario) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) (err error) {
		a.started = true
		var s scenario.Scenario
		if reads && len(args) > 0 {
			if s, err = scenario.Load(args[0]); err != nil {
				return err
			}
		}
		if s, err = withFlags(s, cmd); err != nil {
			return err
		}
		if a.log, err = a.console.logger(s); err != nil {
			return err
		}
		for _, key := range scenario.Keys {
			if v, set := s.Get(key.Name); set && key.Command != "" && cmd.Flags().Lookup(key.Name) == nil {
				a.log.Warn(fmt.Sprintf("%s: %s is only for popemu %s, and is not used here", v.Origin, key.Name, key.Command))
			}
		}
		return do(cmd, args, s)
	}
}

func (a *app) compiler(ctx context.Context) scenario.Compiler {
	return scenario.Compiler{
		Catalog: a.catalog, Memory: host.Memory(),
		Access: catalog.Access{AllowExec: a.allowExec, Interrupt: ctx.Done(), Files: &catalog.Files{}},
	}
}
