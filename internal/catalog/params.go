package catalog

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/spec"
)

// Params hands an entry its parameters. Each method declares one, with its default and a line
// of help, and returns its value. A bad value is reported later, and the default is returned
// in its place, so an entry needs no error handling of its own for them.
type Params struct {
	given, resolved spec.Spec
	dir             string
	setup           *Setup
	declared        []Param
	required        []string
	optional        []string
	err             error
}

// A Param describes a parameter.
type Param struct {
	Name string `json:"name"`
	// Default is empty if there is none.
	Default  string `json:"default"`
	Required bool   `json:"required"`
	// Accepts is the range or the choices, in words.
	Accepts string   `json:"accepts"`
	Help    string   `json:"help"`
	Choices []string `json:"-"`
	// Whole says that it is a whole number, and Path that it names a file or a folder.
	Whole bool `json:"-"`
	Path  bool `json:"-"`
}

// Require says that the user must give these parameters. Call it before declaring them.
func (p *Params) Require(names ...string) { p.required = append(p.required, names...) }

// noDefault says that these parameters stay unset unless the user gives them.
func (p *Params) noDefault(names ...string) { p.optional = append(p.optional, names...) }

func (p *Params) lookup(name string) (string, bool) {
	for _, a := range p.given.Args {
		if strings.EqualFold(a.Key, name) {
			return a.Value, true
		}
	}
	return "", false
}

func (p *Params) has(name string) bool {
	_, given := p.lookup(name)
	return given
}

func declare[T any](p *Params, d Param, fallback T, parse func(string) (T, error), format func(T) string) T {
	d.Required = slices.Contains(p.required, d.Name)
	if !d.Required && !slices.Contains(p.optional, d.Name) {
		d.Default = format(fallback)
	}
	p.declared = append(p.declared, d)
	value := fallback
	text, given := p.lookup(d.Name)
	if given {
		var err error
		if value, err = parse(text); err != nil {
			p.err = cmp.Or(p.err, fmt.Errorf("%s: %w", d.Name, err))
			return fallback
		}
	} else if d.Required {
		p.err = cmp.Or(p.err, fmt.Errorf("%s= is missing: give %s", d.Name, d.Help))
	}
	if given || d.Default != "" {
		p.resolved.Args = append(p.resolved.Args, spec.Arg{Key: d.Name, Value: format(value)})
	}
	return value
}

// check returns the first unknown or bad parameter.
func (p *Params) check() error {
	names := make([]string, len(p.declared))
	for i, d := range p.declared {
		names[i] = d.Name
	}
	for _, a := range p.given.Args {
		if !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, a.Key) }) {
			return spec.Unknown("parameter", a.Key, names)
		}
	}
	return p.err
}

// rest takes all arguments as they are, for an entry whose keys are the user's own names.
func (p *Params) rest(d Param) []spec.Arg {
	args := p.given.Args
	p.declared, p.resolved.Args, p.given.Args = append(p.declared, d), args, nil
	return args
}

// Int declares a whole number from low to high.
func (p *Params) Int(name string, fallback, low, high int, help string) int {
	d := Param{Name: name, Help: help, Whole: true, Accepts: spec.Format(float64(low)) + " to " + spec.Format(float64(high))}
	return declare(p, d, fallback, func(text string) (int, error) { return spec.Int(text, low, high) }, strconv.Itoa)
}

// Float declares a number from low to high.
func (p *Params) Float(name string, fallback, low, high float64, help string) float64 {
	d := Param{Name: name, Help: help, Accepts: spec.Format(low) + " to " + spec.Format(high)}
	return declare(p, d, fallback, func(text string) (float64, error) { return spec.Float(text, low, high) }, spec.Format)
}

// Time declares a parallel time.
func (p *Params) Time(name string, fallback parallel.Time, help string) parallel.Time {
	return declare(p, Param{Name: name, Help: help, Accepts: "a time"}, fallback, spec.Time, parallel.Time.String)
}

// positiveTime declares a length of time that is not zero.
func (p *Params) positiveTime(name string, fallback parallel.Time, help string) parallel.Time {
	return declare(p, Param{Name: name, Help: help, Accepts: "a time above 0"}, fallback, func(text string) (parallel.Time, error) {
		t, err := spec.Time(text)
		if err == nil && t == 0 {
			err = fmt.Errorf("%q is too short: give a time of 1e-9 or more", text)
		}
		return t, err
	}, parallel.Time.String)
}

// Duration declares a length of time on the async engine's clock.
func (p *Params) Duration(name string, fallback time.Duration, help string) time.Duration {
	return declare(p, Param{Name: name, Help: help, Accepts: "a duration, such as 20ms"}, fallback, spec.Duration, time.Duration.String)
}

// positiveDuration declares a duration that is not zero.
func (p *Params) positiveDuration(name string, fallback time.Duration, help string) time.Duration {
	return declare(p, Param{Name: name, Help: help, Accepts: "a duration, such as 20ms"}, fallback, func(text string) (time.Duration, error) {
		d, err := spec.Duration(text)
		if err == nil && d == 0 {
			err = fmt.Errorf("%q is not a duration above 0: give one with its unit, such as 50us, 20ms or 1s", text)
		}
		return d, err
	}, time.Duration.String)
}

// timeOrDuration declares a required length of time above 0, in units or as a duration on the engine's clock.
func (p *Params) timeOrDuration(name, help string) (length parallel.Time) {
	p.Require(name)
	declare(p, Param{Name: name, Help: help, Accepts: "a time above 0, or a duration"}, "", func(text string) (written string, err error) {
		switch d, bad := spec.Duration(text); {
		case bad != nil || d == 0:
			length, err = spec.Time(text)
			written = length.String()
		case p.setup.unit == 0:
			return "", fmt.Errorf("%q is a duration, and a unit has no length on this engine: give a number of units, or --engine async:clock=virtual, or async:unit=1s", text)
		default:
			length, written = parallel.Units(float64(d)/float64(p.setup.unit)), d.String()
		}
		if err == nil && (length == 0 || length == parallel.Never) {
			err = fmt.Errorf("%q is out of range: give from 1e-9 to %g units", text, parallel.MaxUnits)
		}
		return written, err
	}, identity)
	return length
}

// units declares a length of parallel time that a law takes as a plain number.
func (p *Params) units(name string, fallback, low, high float64, help string) float64 {
	d := Param{Name: name, Help: help, Accepts: spec.Format(low) + " to " + spec.Format(high)}
	return declare(p, d, fallback, func(text string) (float64, error) {
		x, err := spec.Float(text, low, high)
		return x, cmp.Or(spec.RefuseDuration(text), err)
	}, spec.Format)
}

// Window declares at and until.
func (p *Params) Window() parallel.Window {
	p.noDefault("until")
	w := parallel.Window{At: p.Time("at", 0, "when it starts"), Until: p.positiveTime("until", 0, "when it ends")}
	if w.End() <= w.At {
		p.err = cmp.Or(p.err, fmt.Errorf("until=%v is not after at=%v: make it later", w.Until, w.At))
	}
	return w
}

// Bool declares true or false.
func (p *Params) Bool(name string, fallback bool, help string) bool {
	return declare(p, Param{Name: name, Help: help, Accepts: "true, false", Choices: []string{"true", "false"}}, fallback, spec.Bool, strconv.FormatBool)
}

// Choice declares one of some words. The first is the default.
func (p *Params) Choice(name, help string, choices ...string) string {
	d := Param{Name: name, Help: help, Accepts: strings.Join(choices, ", "), Choices: choices}
	return declare(p, d, choices[0], func(text string) (string, error) {
		if i := slices.IndexFunc(choices, func(c string) bool { return strings.EqualFold(c, text) }); i >= 0 {
			return choices[i], nil
		}
		return "", spec.Unknown("value", text, choices)
	}, identity)
}

// Text declares any text.
func (p *Params) Text(name, fallback, help string) string {
	return declare(p, Param{Name: name, Help: help, Accepts: "text"}, fallback, func(text string) (string, error) { return text, nil }, identity)
}

// File declares a required input file, and returns a path by which to open it. Its hash is
// recorded with the run, and it travels with the run to other machines.
func (p *Params) File(name, help string) string {
	p.Require(name)
	return declare(p, Param{Name: name, Help: help, Accepts: "a path", Path: true}, "", func(text string) (string, error) {
		return p.setup.registerInput(Absolute(text, p.dir))
	}, identity)
}

func identity(text string) string { return text }
