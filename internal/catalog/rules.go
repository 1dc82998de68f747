package catalog

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/internal/spec"
)

const maxRulesBytes = 16 << 20

func rulesModel(p *Params) (*Model, error) {
	path := p.File("file", "the file of rules")
	ordered := p.Bool("ordered", false, "apply a rule only with its first state as the initiator")
	join := p.Text("join", "", "a newcomer's state; by default the first that the file names")
	p.noDefault("volume")
	volume := declare(p, Param{Name: "volume", Help: "divides the rates of pairs; by default the file's, or n", Accepts: "n, or a number above 0"}, 0, parseVolume, formatVolume)
	own := slices.Clone(p.declared)
	p.declared = append(p.declared, Param{Name: "NAME", Accepts: "a rate", Help: "overrides one of the file's named rates"})

	// Only the file knows the other parameters.
	given := p.given.Args
	p.given.Args = slices.DeleteFunc(slices.Clone(given), func(a spec.Arg) bool { return !isDeclared(own, a.Key) })
	shared, err := loadRules(p, path, ordered, p.has("volume"))
	if err != nil {
		return nil, err
	}
	p.given.Args, p.declared = given, own
	protocol, err := withNamedRates(p, shared)
	if err != nil {
		return nil, fmt.Errorf("%s, %w", filepath.Base(path), err)
	}
	for _, warning := range protocol.Warnings() {
		p.setup.Warnings = append(p.setup.Warnings, filepath.Base(path)+", "+warning)
	}
	if p.has("volume") {
		protocol.Volume = volume
	}
	if join != "" {
		state := slices.Index(protocol.Classes(), join)
		if state < 0 {
			return nil, fmt.Errorf("join: %w", spec.Unknown("state", join, protocol.Classes()))
		}
		protocol.Join = rules.State(state)
	}
	return NewModel(protocol), nil
}

func isDeclared(params []Param, name string) bool {
	return slices.ContainsFunc(params, func(d Param) bool { return strings.EqualFold(d.Name, name) })
}

// loadRules reads a rule file. withRates says that it must have those.
func loadRules(p *Params, path string, ordered, withRates bool) (*rules.Protocol, error) {
	return load(p, path, fmt.Sprint(ordered, withRates), func(src input.Source) (*rules.Protocol, error) {
		text, err := input.Text(src, maxRulesBytes)
		if err != nil {
			return nil, err
		}
		parse := rules.Parse
		if withRates {
			parse = rules.ParseRates
		}
		parsed, err := parse(text, ordered)
		if syntax, ok := errors.AsType[*rules.SyntaxError](err); ok {
			return nil, fmt.Errorf("%s, %w", src.Name, syntax)
		}
		return parsed, err
	})
}

// withNamedRates declares a parameter for each named rate, and returns a copy of the rules with their values.
func withNamedRates(p *Params, r *rules.Protocol) (*rules.Protocol, error) {
	rates := r.Rates()
	for _, name := range slices.Sorted(maps.Keys(rates)) {
		if isDeclared(p.declared, name) {
			return nil, fmt.Errorf("the rate %s has the name of a parameter of the protocol rules: rename it", name)
		}
		rates[name] = p.Float(name, rates[name], 0, rules.MaxRate, "a rate")
	}
	return r.WithRates(rates)
}

// parseVolume returns 0 for n, as rules.Protocol has it.
func parseVolume(text string) (float64, error) {
	if strings.EqualFold(text, "n") {
		return 0, nil
	}
	return spec.Float(text, rules.MinRate, rules.MaxRate)
}

func formatVolume(volume float64) string {
	if volume == 0 {
		return "n"
	}
	return spec.Format(volume)
}
