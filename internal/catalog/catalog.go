// Package catalog lists every protocol, start, scheduler, adversary, fault, network, delivery scheduler and engine by name.
//
// An entry is one function, which asks for its parameters and builds the thing. That one
// function drives the flags, scenario files, validation, completion and "popemu list".
package catalog

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A Catalog has a section for each kind of thing that a scenario names.
type Catalog struct {
	Protocols   Section[*Model]
	Starts      Section[Start]
	Schedulers  Section[sampler.Sampler]
	Adversaries Section[adversary.Adversary]
	Faults      Section[network.Rule]
	Networks    Section[Network]
	Deliveries  Section[delivery.Scheduler]
	Engines     Section[Engine]
}

// New returns the built-in catalogue.
func New() *Catalog {
	return &Catalog{
		Protocols:   Section[*Model]{"protocol", protocols()},
		Starts:      Section[Start]{"start", starts()},
		Schedulers:  Section[sampler.Sampler]{"scheduler", schedulers()},
		Adversaries: Section[adversary.Adversary]{"adversary", adversaries()},
		Faults:      Section[network.Rule]{"fault", faults()},
		Networks:    Section[Network]{"network", networks()},
		Deliveries:  Section[delivery.Scheduler]{"delivery", deliveries()},
		Engines:     Section[Engine]{"engine", engines()},
	}
}

// A Section is the entries of one kind. Its kind is also the flag and the scenario key.
type Section[T any] struct {
	kind    string
	entries []Entry[T]
}

// An Entry is one named thing.
type Entry[T any] struct {
	Name, Help string
	// Build must ask for all of its parameters before it can fail. It is also called with no
	// arguments, to list those parameters, so it must start nothing.
	Build func(*Params) (T, error)
}

var validName = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)

// Add registers an entry.
func (s *Section[T]) Add(e Entry[T]) error {
	if !validName.MatchString(e.Name) {
		return fmt.Errorf("cannot register the %s %q: use lower-case letters, digits and hyphens", s.kind, e.Name)
	}
	if slices.Contains(s.names(), e.Name) {
		return fmt.Errorf("cannot register the %s %q: that name is taken", s.kind, e.Name)
	}
	s.entries = append(s.entries, e)
	return nil
}

func (s *Section[T]) names() []string {
	names := make([]string, len(s.entries))
	for i, e := range s.entries {
		names[i] = e.Name
	}
	return names
}

// Build makes what a Spec names. Paths in it are relative to dir. It also returns the Spec with
// every default filled in and every path absolute.
func (s *Section[T]) Build(given spec.Spec, dir string, setup *Setup) (built T, resolved spec.Spec, err error) {
	i := slices.Index(s.names(), strings.ToLower(given.Name))
	if i < 0 {
		return built, given, spec.Unknown(s.kind, given.Name, s.names())
	}
	given.Name = s.entries[i].Name
	if built, resolved, err = Apply(s.entries[i].Build, given, dir, setup); err != nil {
		err = fmt.Errorf("%s: %w", given.Name, err)
	}
	return built, resolved, err
}

// Apply runs a building function on a Spec's arguments.
func Apply[T any](build func(*Params) (T, error), given spec.Spec, dir string, setup *Setup) (T, spec.Spec, error) {
	p := &Params{given: given, dir: dir, setup: setup, resolved: spec.Spec{Name: given.Name}}
	built, err := build(p)
	if bad := p.check(); bad != nil {
		err = bad
	}
	return built, p.resolved, err
}

// A Description is an entry as a person sees it.
type Description struct {
	Kind   string  `json:"kind"`
	Name   string  `json:"name"`
	Help   string  `json:"help"`
	Params []Param `json:"parameters"`
}

func (s *Section[T]) describe(c *Catalog) []Description {
	all := make([]Description, len(s.entries))
	for i, e := range s.entries {
		p := &Params{setup: NewSetup(c, Access{}), declared: []Param{}}
		_, _ = e.Build(p) // called only so that it declares its parameters
		all[i] = Description{s.kind, e.Name, e.Help, p.declared}
	}
	return all
}

// Describe lists every entry.
func (c *Catalog) Describe() Index {
	return slices.Concat(c.Protocols.describe(c), c.Starts.describe(c), c.Schedulers.describe(c), c.Adversaries.describe(c), c.Faults.describe(c), c.Networks.describe(c), c.Deliveries.describe(c), c.Engines.describe(c))
}
