// Package scenario reads and writes scenario files, and turns a scenario into a run's plan.
//
// A scenario's keys are the flags' names. Its values stay text until it is compiled, each with
// the place that it came from, so that an error can name the flag or the line.
package scenario

import (
	"fmt"
	"maps"
	"slices"
)

// A Key is a setting: a flag of that name and a key in scenario files.
type Key struct {
	Name, Short string
	// Arg stands for the value in the help.
	Arg, Help string
	Repeats   bool
	// Switch says that the flag alone, with no value, means true.
	Switch bool
	// Command is "sweep", "stress" or "check" for a key of that command alone, and "run" for one that
	// only a single run has.
	Command string
}

// Keys lists the settings, in the order in which a file is written.
var Keys = []Key{
	{Name: "agents", Short: "n", Arg: "N", Help: "agents at the start (default 1000, or what an input file says)"},
	{Name: "time", Arg: "T", Help: "units of parallel time, or of the rules' rates (default 5000, or the length of a trace or a schedule)"},
	{Name: "seed", Arg: "S", Help: "the seed (default: picked, printed and recorded)"},
	{Name: "protocol", Arg: "SPEC", Help: "the protocol (default counting)"},
	{Name: "start", Arg: "SPEC", Help: "the first configuration (default fresh)"},
	{Name: "scheduler", Arg: "SPEC", Help: "who meets whom (default uniform)"},
	{Name: "adversary", Arg: "SPEC", Help: "changes to the population; repeatable", Repeats: true},
	{Name: "fault", Arg: "SPEC", Help: "network faults; repeatable", Repeats: true},
	{Name: "network", Arg: "SPEC", Help: "what carries each message of the async engine: flat or sites"},
	{Name: "delivery", Arg: "SPEC", Help: "what happens next on the virtual clock (default timed)"},
	{Name: "engine", Arg: "SPEC", Help: "goroutine, array, async or counts (default: goroutine for run, else array; async:clock=virtual with a network or a delivery)"},
	{Name: "every", Arg: "T", Help: "time between snapshots (default 1)"},
	{Name: "until", Arg: "CONDITION", Help: "stop early: silent, consensus, converged or done"},
	{Name: "always", Arg: "EXPR", Help: "end with exit 1 as soon as this does not hold, as in 'L >= 1'; repeatable", Repeats: true},
	{Name: "finally", Arg: "EXPR", Help: "exit 1 unless this holds at the end, as in 'L == 1'; repeatable", Repeats: true},
	{Name: "band", Arg: "LO,HI", Help: "the tight band, as offsets from log2 n (default: the protocol's)"},
	{Name: "expect", Arg: "ARGS", Help: "exit 1 unless these hold, joined by commas: in-band-by=T share=X recovery=T no-stall=true of=median|all"},
	{Name: "histogram", Arg: "VARIABLE", Help: "count a state variable's values at each snapshot; repeatable", Repeats: true},
	{Name: "mean-field", Arg: "bool", Switch: true, Help: "draw the solution of the mean-field equations over the named states", Command: "run"},
	{Name: "runs", Arg: "N", Help: "runs at each point of the grid (default 8)", Command: "sweep"},
	{Name: "vary", Arg: "KEY=A,B", Help: "values to try, as in agents=1e2,1e3 or protocol.k=1,16; repeatable", Repeats: true, Command: "sweep"},
	{Name: "run-folders", Arg: "BOOL", Help: "false keeps the finished runs in one file, finished-runs.tar, and no folder for each (default true)", Command: "sweep"},
	{Name: "budget", Arg: "N", Help: "runs to spend on the search (default 100)", Command: "stress"},
	{Name: "search", Arg: "SPEC", Help: "a disturbance to try, with ranges, as in replace:rate=1e-4..0.05; repeatable", Repeats: true, Command: "stress"},
	{Name: "joins", Arg: "K", Help: "up to so many agents join, at any moment", Command: "check"},
	{Name: "leaves", Arg: "K", Help: "up to so many agents leave, at any moment", Command: "check"},
	{Name: "crashes", Arg: "K", Help: "up to so many agents go down, and come back stale", Command: "check"},
	{Name: "races", Arg: "K", Help: "up to so many exchanges are open at once, message by message", Command: "check"},
	{Name: "losses", Arg: "K", Help: "with --races: up to so many messages are lost", Command: "check"},
	{Name: "timeouts", Arg: "K", Help: "with --races: up to so many timers fire early", Command: "check"},
	{Name: "max-grv", Arg: "K", Help: "try each GRV up to this; a protocol that draws one needs it", Command: "check"},
	{Name: "exact", Arg: "bool", Switch: true, Help: "work out the chance of each end and the mean time, under the uniform scheduler", Command: "check"},
	{Name: "max-configurations", Arg: "N", Help: "give up on a size that has more (default: as many as fit in memory)", Command: "check"},
	{Name: "record", Arg: "FILE", Help: "write every interaction to this file as JSON lines", Command: "run"},
	{Name: "record-agents", Arg: "IDS", Help: "record only these agents, as in 0,17", Command: "run"},
	{Name: "record-from", Arg: "T", Help: "record only from this time on", Command: "run"},
	{Name: "record-to", Arg: "T", Help: "record only up to this time", Command: "run"},
	{Name: "record-churn", Arg: "bool", Switch: true, Help: "record the agents that join, leave or are overwritten too", Command: "run"},
	{Name: "checkpoint-every", Arg: "DURATION", Help: "wall-clock time between checkpoints; 0 for none (default 1m)"},
	{Name: "out", Arg: "DIR", Help: "the folder for the results (default: a new one under ./popemu-results)"},
}

// LogKeys are flags of every command that a file may set too.
var LogKeys = []string{"quiet", "log-level", "log-format"}

// A Value is the text of a setting and where it came from.
type Value struct {
	Text string
	// Origin is a flag, or a file and a line. Column is where Text starts in that line, or 0.
	Origin string
	Column int
	// Dir is the folder that paths in Text are relative to.
	Dir string
	// Typed says that the user gave it on the command line, and so vouches for it.
	Typed bool
}

// Errorf returns an error that names the value's origin.
func (v Value) Errorf(format string, args ...any) error {
	return &Error{fmt.Errorf("%s: %w", v.Origin, fmt.Errorf(format, args...))}
}

// An Error is bad input, as opposed to a run that went wrong.
type Error struct{ Err error }

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Badf returns an [Error].
func Badf(format string, args ...any) error { return &Error{fmt.Errorf(format, args...)} }

// A Scenario is a set of settings. Its methods never change it, but return changed copies.
type Scenario struct {
	values map[string][]Value
	// Inputs has the recorded hash of input files, by absolute path.
	Inputs map[string]string
}

// All returns the values of a key.
func (s Scenario) All(key string) []Value { return s.values[key] }

// Get returns the value of a key, and whether it is set.
func (s Scenario) Get(key string) (Value, bool) {
	if all := s.values[key]; len(all) > 0 {
		return all[0], true
	}
	return Value{Origin: key}, false
}

// Text returns the text of a key, or "".
func (s Scenario) Text(key string) string {
	v, _ := s.Get(key)
	return v.Text
}

// WithValues replaces the values of a key. With none, the key is unset.
func (s Scenario) WithValues(key string, values ...Value) Scenario {
	changed := map[string][]Value{}
	maps.Copy(changed, s.values)
	changed[key], s.values = slices.Clip(values), changed
	return s
}

// With replaces the values of a key by texts that the program itself has made.
func (s Scenario) With(key string, texts ...string) Scenario {
	values := make([]Value, len(texts))
	for i, text := range texts {
		values[i] = Value{Text: text, Origin: key}
	}
	return s.WithValues(key, values...)
}

// Default sets a key unless it is set.
func (s Scenario) Default(key, text string) Scenario {
	if _, set := s.Get(key); set {
		return s
	}
	return s.With(key, text)
}

// Read parses a key's value, or returns the fallback if it is not set.
func Read[T any](s Scenario, key string, fallback T, parse func(string) (T, error)) (T, error) {
	v, set := s.Get(key)
	if !set {
		return fallback, nil
	}
	result, err := parse(v.Text)
	if err != nil {
		return fallback, v.Errorf("%w", err)
	}
	return result, nil
}
