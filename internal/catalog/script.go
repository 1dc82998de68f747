package catalog

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/script"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler"
)

const (
	maxScriptBytes = 1 << 20
	// scriptStackBytes is what a goroutine's stack grows to when it runs the interpreter.
	scriptStackBytes = 16 << 10
)

func scriptModel(p *Params) (*Model, error) {
	path := p.File("file", "the Starlark script")
	p.declared = append(p.declared, Param{Name: "NAME", Accepts: "what its default is", Help: "overrides one of the script's params"})
	isFile := func(a spec.Arg) bool { return strings.EqualFold(a.Key, "file") }
	var overrides []spec.Arg
	for _, a := range p.given.Args {
		if !isFile(a) {
			overrides = append(overrides, a)
		}
	}
	p.given.Args = slices.DeleteFunc(slices.Clone(p.given.Args), func(a spec.Arg) bool { return !isFile(a) })
	p.resolved.Args = append(p.resolved.Args, overrides...)
	text, err := load(p, path, "", func(src input.Source) (string, error) { return input.Text(src, maxScriptBytes) })
	if err != nil {
		return nil, err
	}
	s, err := script.Load(filepath.Base(path), text, overrides, p.setup.Interrupt)
	if err != nil {
		return nil, err
	}
	p.setup.Warnings = append(p.setup.Warnings, s.Warnings()...)
	switch {
	case s.Fields() == 1:
		return scriptWith[[1]int64](s)
	case s.Fields() <= 4:
		return scriptWith[[4]int64](s)
	}
	return scriptWith[[script.MaxFields]int64](s)
}

func scriptWith[S script.State](s *script.Script) (*Model, error) {
	protocol, err := script.New[S](s)
	if err != nil {
		return nil, err
	}
	m := NewModel(protocol)
	m.StackBytes, m.HasRounded = scriptStackBytes, s.HasRounded
	return m, nil
}

// Condition compiles the text of a condition for one run. A long judgement fails soon after interrupt is closed.
func (m *Model) Condition(text string, interrupt <-chan struct{}) (scheduler.Invariant, error) {
	names := script.Names{States: m.Classes, Variables: append(slices.Clip(m.Variables), "output")}
	return script.Condition(text, names, func() *invariant.Population {
		return invariant.Counted(m.protocol, state.Groups{States: m.protocol.Single(made(m.protocol, m.protocol.Fresh)), Counts: []int{2}})
	}, interrupt)
}
