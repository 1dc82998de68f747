// Package script runs a protocol that is written in Starlark, a small deterministic Python.
// docs/scripts.md has the contract.
//
// A script's globals are frozen once it is loaded, and it has no way to reach a file, a clock or a
// network, so its functions are pure.
package script

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"go.starlark.net/resolve"
	"go.starlark.net/starlark"
	"go.starlark.net/syntax"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/spec"
)

// signatures has the parameters of each function that a script may define.
var signatures = map[string][]string{
	"interact": {"u", "v", "coins"}, "output": {"s"}, "start": {"s", "index", "n", "coins"}, "done": {"counts"},
	"classify": {"s"}, "member": {"s", "name"}, "arbitrary": {"s", "limit", "coins"}, "source": {"s"}, "estimating": {"s", "estimate"},
	"enabled": {"u", "v"}, "round_length": {"s"}, "hand": {"s"},
}

// A Script is a loaded file. It is safe for concurrent use.
type Script struct {
	name      string
	functions map[string]*starlark.Function
	fields    []field
	// texts are the strings that a field can hold. A state has the index of one.
	texts    []string
	indexOf  map[string]int64
	fresh    []int64
	twoWay   bool
	band     *agent.Band
	classes  []string
	warnings []string

	rounded   atomic.Bool
	oversight oversight
	// endless is the latest transition that went over a limit without coins. Other agents in those states need not try.
	endless  atomic.Pointer[failedTransition]
	machines sync.Pool // of *machine
}

// Load runs a script's top level, with some of its params overridden. Long calls fail soon after interrupt is closed.
func Load(name, text string, overrides []spec.Arg, interrupt <-chan struct{}) (*Script, error) {
	file, err := parse(name, text)
	if err != nil {
		return nil, explain(err)
	}
	s := &Script{name: name, functions: map[string]*starlark.Function{}, indexOf: map[string]int64{}}
	s.oversight.interrupt = interrupt
	s.machines.New = func() any { return newMachine(s) }
	if declared := wrapParams(file); !declared && overrides != nil {
		return nil, fmt.Errorf("%s has no params, so it takes no %s=: add params = {%[2]q: ...} to it", name, overrides[0].Key)
	}
	syntax.Walk(file, s.collectLiteral)
	new(rewriter).statements(file.Stmts)
	given := predeclared(overrides)
	program, err := starlark.FileProgram(file, given.Has)
	if err != nil {
		return nil, explain(err)
	}
	m := newMeter(&s.oversight, nil)
	m.begin()
	globals, err := program.Init(&m.thread, given)
	if err != nil {
		return nil, explain(err)
	}
	w := walk{frozen: map[starlark.Value]bool{}}
	for _, key := range globals.Keys() {
		if !w.add(globals[key], 0) || !s.collectTexts(globals[key], 0, &w) {
			return nil, fmt.Errorf("%s: the global %s is too large, or nested too deeply: the limit is %d MB in all", name, key, maxBytes/1_000_000)
		}
	}
	globals.Freeze()
	for _, read := range []func(starlark.StringDict) error{s.readFunctions, s.readFields, s.readSettings} {
		if err := read(globals); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return s, nil
}

// Warnings returns what the user should know of the script.
func (s *Script) Warnings() []string { return s.warnings }

// HasRounded reports whether an output so far was a whole number that a float64 cannot hold.
func (s *Script) HasRounded() bool { return s.rounded.Load() }

// Fields returns the number of fields in a state.
func (s *Script) Fields() int { return len(s.fields) }

func (s *Script) defines(function string) bool { return s.functions[function] != nil }

func (s *Script) addText(text string) {
	if _, known := s.indexOf[text]; !known {
		s.indexOf[text] = int64(len(s.texts))
		s.texts = append(s.texts, text)
	}
}

func (s *Script) collectLiteral(n syntax.Node) bool {
	if literal, ok := n.(*syntax.Literal); ok && literal.Token == syntax.STRING {
		s.addText(literal.Value.(string))
	}
	return true
}

// collectTexts adds the strings within a global, down to a few levels. It gives up once the walk has grown too long.
func (s *Script) collectTexts(v starlark.Value, level int, w *walk) (done bool) {
	if text, ok := v.(starlark.String); ok {
		s.addText(string(text))
		w.bytes += size(text) / elementBytes
	}
	w.bytes += elementBytes / 4
	container, ok := v.(starlark.Iterable)
	if !ok || level > 2 {
		return w.bytes <= maxBytes
	}
	if dict, ok := v.(*starlark.Dict); ok {
		for key, value := range dict.Entries() {
			if !s.collectTexts(key, level+1, w) || !s.collectTexts(value, level+1, w) {
				return false
			}
		}
		return true
	}
	for item := range starlark.Elements(container) {
		if !s.collectTexts(item, level+1, w) {
			return false
		}
	}
	return true
}

func (s *Script) readFunctions(globals starlark.StringDict) error {
	for _, name := range globals.Keys() {
		f, isFunction := globals[name].(*starlark.Function)
		if parameters := signatures[name]; parameters != nil && isFunction {
			if f.NumParams() != len(parameters) {
				return fmt.Errorf("line %d: write def %s", f.Position().Line, signature(name))
			}
			s.functions[name] = f
		}
	}
	for _, name := range []string{"invariant", "always"} {
		if f, isFunction := globals[name].(*starlark.Function); isFunction {
			s.warnings = append(s.warnings, fmt.Sprintf(`%s, line %d: popemu never calls %s; state what must always hold with --always, as in --always 'least("output") >= 0'`,
				s.name, f.Position().Line, name))
		}
	}
	for _, name := range []string{"interact", "output"} {
		if !s.defines(name) {
			return fmt.Errorf("a function is missing: add def %s", signature(name))
		}
	}
	return nil
}

func signature(function string) string {
	return function + "(" + strings.Join(signatures[function], ", ") + ")"
}

func (s *Script) readFields(globals starlark.StringDict) error {
	fresh, ok := globals["fresh"].(*starlark.Dict)
	if !ok || fresh.Len() == 0 || fresh.Len() > MaxFields {
		return fmt.Errorf(`fresh must be a dict of 1 to %d fields with a newcomer's values, as in fresh = {"load": 0}`, MaxFields)
	}
	for key, value := range fresh.Entries() {
		name, isText := starlark.AsString(key)
		f := field{name, kind(value.Type())}
		if !isText || !slices.Contains([]kind{intKind, floatKind, boolKind, stringKind}, f.kind) {
			return fmt.Errorf("fresh has %s: %s, but a field needs a name in quotes, and an int, a float, a bool or a string", brief(key), brief(value))
		}
		x, err := s.encode(f, value)
		if err != nil {
			return err
		}
		s.fields, s.fresh = append(s.fields, f), append(s.fresh, x)
	}
	return nil
}

func (s *Script) readSettings(globals starlark.StringDict) error {
	if value := globals["two_way"]; value != nil {
		both, ok := value.(starlark.Bool)
		if !ok {
			return errors.New("two_way must be True or False")
		}
		s.twoWay = bool(both)
	}
	if value := globals["band"]; value != nil {
		ends, ok := elements(value, starlark.AsFloat)
		if !ok || len(ends) != 2 || !(ends[0] < ends[1]) || math.IsInf(ends[1]-ends[0], 0) {
			return errors.New("band must be two offsets from log2 n, the lower first, as in band = (-0.5, 0.5)")
		}
		s.band = &agent.Band{Low: ends[0], High: ends[1]}
	}
	value := globals["classes"]
	if value == nil && !s.defines("classify") && !s.defines("member") {
		return nil
	}
	var ok bool
	s.classes, ok = elements(value, starlark.AsString)
	if !ok || len(s.classes) == 0 || len(slices.Compact(slices.Sorted(slices.Values(s.classes)))) < len(s.classes) {
		return errors.New(`classes must be a list of different names, as in classes = ["A", "B"]`)
	}
	if !s.defines("classify") && !s.isNamedByItsField() {
		return fmt.Errorf("classes needs def %s, unless a state is one string", signature("classify"))
	}
	return nil
}

func (s *Script) isNamedByItsField() bool {
	return len(s.fields) == 1 && s.fields[0].kind == stringKind
}

// elements converts a list or a tuple.
func elements[T any](v starlark.Value, convert func(starlark.Value) (T, bool)) (all []T, ok bool) {
	list, ok := v.(starlark.Iterable)
	if !ok {
		return nil, false
	}
	for item := range starlark.Elements(list) {
		x, converted := convert(item)
		all, ok = append(all, x), ok && converted
	}
	return all, ok
}

// explain words an error with its file and line.
func explain(err error) error {
	var at syntax.Position
	message := err.Error()
	if e, ok := errors.AsType[syntax.Error](err); ok {
		at, message = e.Pos, e.Msg
	} else if list, ok := errors.AsType[resolve.ErrorList](err); ok {
		at, message = list[0].Pos, list[0].Msg
	} else if e, ok := errors.AsType[*starlark.EvalError](err); ok {
		for _, frame := range e.CallStack { // the innermost that is not a built-in
			if frame.Pos.Line > 0 {
				at = frame.Pos
			}
		}
	}
	return fmt.Errorf("%s, line %d: %s", at.Filename(), at.Line, withAdvice(message))
}
