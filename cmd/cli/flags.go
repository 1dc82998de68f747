package cli

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

// A setting is the flag of a scenario's key. It only collects text, which the scenario's
// compiler checks, so that a flag and a file get the same messages.
type setting struct {
	key   scenario.Key
	texts []string
}

func (s *setting) String() string { return "" }
func (s *setting) Type() string   { return s.key.Arg }

func (s *setting) Set(text string) error {
	if !s.key.Repeats {
		s.texts = nil
	}
	s.texts = append(s.texts, text)
	return nil
}

// addKeys gives a command the flags of the named keys or, with none named, of all that suit it.
func (a *app) addKeys(cmd *cobra.Command, names ...string) {
	cmd.Flags().SortFlags = false
	for _, key := range scenario.Keys {
		if slices.Contains(names, key.Name) || names == nil && (key.Command == "" || key.Command == cmd.Name()) {
			cmd.Flags().VarP(&setting{key: key}, key.Name, key.Short, key.Help)
			if key.Switch {
				cmd.Flags().Lookup(key.Name).NoOptDefVal = "true"
			}
			a.completeKey(cmd, key)
		}
	}
}

func (a *app) addForce(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.force, "force", false, "replace any results that the folder holds")
}

func (a *app) addAllowExec(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.allowExec, "allow-exec", false, "let a scenario that you did not type start its exec scheduler")
}

// withFlags lays the flags that were given over a scenario.
func withFlags(s scenario.Scenario, cmd *cobra.Command) (scenario.Scenario, error) {
	dir, err := os.Getwd()
	cmd.Flags().Visit(func(f *pflag.Flag) {
		texts := []string{f.Value.String()}
		if flag, ok := f.Value.(*setting); ok {
			texts = flag.texts
		} else if !slices.Contains(scenario.LogKeys, f.Name) {
			return
		}
		values := make([]scenario.Value, len(texts))
		for i, text := range texts {
			values[i] = scenario.Value{Text: text, Origin: "--" + f.Name, Dir: dir, Typed: true}
		}
		s = s.WithValues(f.Name, values...)
	})
	return s, err
}

// withMore adds the values that flags have for some repeatable keys to those of a scenario.
func withMore(s, flags scenario.Scenario, keys ...string) scenario.Scenario {
	for _, key := range keys {
		s = s.WithValues(key, slices.Concat(s.All(key), flags.All(key))...)
	}
	return s
}

func suggestFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok || unknown.GetSpecifiedShortnames() != "" {
		return err
	}
	var names []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
	return fmt.Errorf("%w%s", err, spec.Suggest("--"+unknown.GetSpecifiedName(), names))
}

// path returns a key's path as the user can open it from here, or "".
func path(s scenario.Scenario, key string) string {
	v, set := s.Get(key)
	if !set || v.Typed {
		return v.Text
	}
	return catalog.Absolute(v.Text, v.Dir)
}

func checkpointEvery(s scenario.Scenario) (time.Duration, error) {
	return scenario.Read(s, "checkpoint-every", run.DefaultCheckpointEvery, func(text string) (time.Duration, error) {
		d, err := time.ParseDuration(text)
		if err != nil || d < 0 {
			return 0, fmt.Errorf("%q is not a duration: give one with its unit, such as 30s or 10m, or 0 for no checkpoints", text)
		}
		return d, nil
	})
}

// A count is a flag that takes a whole number from least up, in any spelling.
type count struct{ value, least int }

func (c *count) String() string { return fmt.Sprint(c.value) }
func (c *count) Type() string   { return "N" }

func (c *count) Set(text string) (err error) {
	c.value, err = spec.Int(text, c.least, 1e9)
	return err
}

func addWorkers(cmd *cobra.Command, least int) *count {
	workers := &count{runtime.GOMAXPROCS(0), least}
	cmd.Flags().Var(workers, "workers", "runs to do at once on this machine")
	return workers
}
