package sweep

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

var (
	// specKeys hold SPECs, whose parameters can be varied one by one.
	specKeys  = []string{"protocol", "start", "scheduler", "adversary", "fault", "network", "delivery", "engine"}
	plainKeys = []string{"agents", "time", "every", "until", "band", "expect"}
)

// none is the value of an axis that leaves its key unset.
const none = "none"

// An axis is one --vary: a key, or a parameter of a key's SPEC, and the values to try.
type axis struct {
	name string
	// key is the scenario key to vary. If that key has several SPECs, which selects one by name or
	// number. param is the parameter of that SPEC to vary. which and param may be empty.
	key, which, param string
	values            []string
	origin            scenario.Value
}

func parseAxis(v scenario.Value, index catalog.Index) (a axis, err error) {
	name, list, ok := strings.Cut(v.Text, "=")
	a = axis{name: strings.TrimSpace(name), origin: v}
	if !ok {
		return a, v.Errorf("%q has no values: write KEY=A,B, as in agents=1e2,1e3", v.Text)
	}
	parts := strings.SplitN(a.name, ".", 3)
	a.key = strings.ToLower(parts[0])
	if len(parts) > 1 {
		a.param, a.which = parts[len(parts)-1], strings.Join(parts[1:len(parts)-1], "")
	}
	switch known := slices.Concat(plainKeys, specKeys); {
	case a.key == "seed":
		return a, v.Errorf("each run has its own seed already: ask for more with --runs")
	case !slices.Contains(known, a.key):
		return a, v.Errorf("%w", spec.Unknown("key", a.key, known))
	case len(parts) > 1 && (a.param == "" || !slices.Contains(specKeys, a.key)):
		return a, v.Errorf("%s is no parameter: write %s=A,B, or name a SPEC's parameter as in protocol.k=1,16", a.name, a.key)
	}
	if a.values, err = spec.List(list); err != nil {
		return a, v.Errorf("%w", err)
	}
	if slices.Contains(a.values, "") {
		return a, v.Errorf("%s has an empty value: remove it, or write %s to leave the key unset", a.name, none)
	}
	for i, value := range a.values {
		if a.param == "" {
			a.values[i] = index.Anchor(a.key, value, v.Dir)
		} else if a.isPath(index) {
			a.values[i] = catalog.Absolute(value, v.Dir)
		}
	}
	return a, nil
}

func (a axis) isPath(index catalog.Index) bool {
	return slices.ContainsFunc(index, func(d catalog.Description) bool {
		p, _ := d.Param(a.param)
		return d.Kind == a.key && p.Path
	})
}

// String returns the axis as --vary takes it.
func (a axis) String() string {
	quoted := make([]string, len(a.values))
	for i, value := range a.values {
		quoted[i] = spec.Quote(value)
	}
	return a.name + "=" + strings.Join(quoted, ",")
}

// apply sets the axis to a value.
func (a axis) apply(s scenario.Scenario, value string, index catalog.Index) (scenario.Scenario, error) {
	if a.param == "" && value == none {
		return s.With(a.key), nil
	}
	if a.param == "" {
		v := a.origin
		v.Text, v.Column = value, 0
		return s.WithValues(a.key, v), nil
	}
	s = s.WithDefaultSpecs()
	i, err := a.target(s, index)
	if err != nil {
		return s, a.origin.Errorf("%s: %w", a.name, err)
	}
	all := slices.Clone(s.All(a.key))
	parsed, err := spec.Parse(all[i].Text)
	if err != nil {
		return s, all[i].Errorf("%w", err)
	}
	if d, _ := index.Find(a.key, parsed.Name); slices.ContainsFunc(d.Params, func(p catalog.Param) bool { return strings.EqualFold(p.Name, a.param) }) {
		parsed.Args = slices.DeleteFunc(parsed.Args, func(arg spec.Arg) bool { return strings.EqualFold(arg.Key, a.param) })
	}
	// A program may start only if the user typed all of its SPEC.
	all[i].Text, all[i].Typed = parsed.With(a.param, value).String(), all[i].Typed && a.origin.Typed
	return s.WithValues(a.key, all...), nil
}

// target returns the index of the SPEC whose parameter the axis sets.
func (a axis) target(s scenario.Scenario, index catalog.Index) (int, error) {
	var found []int
	all := s.All(a.key)
	for i, v := range all {
		parsed, _ := spec.Parse(v.Text)
		d, _ := index.Find(a.key, parsed.Name)
		_, declared := d.Param(a.param)
		if a.which == "" && (declared || len(all) == 1) || a.which == strconv.Itoa(i+1) || a.which != "" && strings.EqualFold(a.which, parsed.Name) {
			found = append(found, i)
		}
	}
	switch len(found) {
	case 0:
		return 0, fmt.Errorf("the scenario has no such %s: add one with --%[1]s", a.key)
	case 1:
		return found[0], nil
	}
	return 0, fmt.Errorf("more than one %s fits: pick one by its number, as in %[1]s.%d.%s", a.key, found[0]+1, a.param)
}

// label returns a value as tables show it. It is the same however a number was spelt and
// wherever a file lies, since seeds derive from it.
func (a axis) label(value string, compiled scenario.Scenario, index catalog.Index) string {
	switch {
	case a.param == "" && a.key == "engine":
		return strings.ToLower(value)
	case a.param == "" && (value == none || slices.Contains(specKeys, a.key)):
		return index.MapPaths(a.key, value, filepath.Base)
	case a.param == "":
		return compiled.Text(a.key)
	case a.isPath(index):
		return filepath.Base(value)
	}
	if x, err := spec.Float(value, -1e300, 1e300); err == nil {
		return spec.Format(x)
	}
	return value
}
