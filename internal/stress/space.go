package stress

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

// A family is one --search: a SPEC in which a value may be a range, MILD..HARSH, or a choice, A|B.
type family struct {
	key    string // adversary, fault, network, delivery, start or scheduler
	spec   spec.Spec
	ranges []valueRange // by argument
	origin scenario.Value
}

type valueRange struct {
	mild, harsh float64
	whole       bool
	unit        string   // ms for a range of durations
	choices     []string // a fixed value is the only choice; nil for a range
}

// defaultSearch has every kind of disturbance in the catalogue that needs no file, and schedulers that
// are far from uniform, for n agents and t units. It is the same for every protocol.
func defaultSearch(n int, t float64) []string {
	strike := fmt.Sprintf("at=%.3g..%.3g", t/10, t/3)
	return []string{
		fmt.Sprintf("resize:to=%d..%d,%s", n, max(2, n/20), strike),
		fmt.Sprintf("resize:to=%d..%d,%s", n, 4*n, strike),
		"replace:rate=1e-5..0.05",
		fmt.Sprintf("arrivals:rate=%.3g..%.3g", 0.01*float64(n)/t, 2*float64(n)/t),
		fmt.Sprintf("lifetimes:mean=%.3g..%.3g,dist=exponential|weibull|pareto", 10*t, t/100),
		fmt.Sprintf("oscillate:min=%d..%d,max=%d,period=%.3g..%.3g", n, max(2, n/4), n, t, t/5),
		fmt.Sprintf("poach:every=%.3g..%.3g,refill=true", t/5, t/2500),
		fmt.Sprintf("crash:share=0.01..0.9,down=%.3g..%.3g,%s", t/500, t/10, strike),
		fmt.Sprintf("crash:rate=1e-6..0.01,down=%.3g..%.3g", t/500, t/10),
		"corrupt:share=0.01..1,state=random:max=30," + strike,
		fmt.Sprintf("stuck:count=1..%d,%s", max(1, n/100), strike),
		"loss:p=0.01..0.5",
		"duplicate:p=0.01..0.5",
		"delay:mean=0.01..2,dist=constant|exponential|pareto",
		fmt.Sprintf("partition:parts=2..4,%s,until=%.3g..%.3g", strike, 0.35*t, t/2),
		"random:max=5..60",
		"estimate:value=1..60",
		"ring",
		"grid",
		"weighted:zipf=0.5..2",
		"small-world:rewire=0.5..0.01",
		"scale-free:links=4..1",
	}
}

func parseFamily(v scenario.Value, index catalog.Index) (f family, err error) {
	if f.spec, err = spec.Parse(v.Text); err != nil {
		return f, v.Errorf("%w", err)
	}
	candidates := slices.DeleteFunc(slices.Clone(index), func(d catalog.Description) bool { return d.Kind == "protocol" || d.Kind == "engine" })
	var names []string
	for _, d := range candidates {
		names = append(names, d.Name)
	}
	i := slices.Index(names, strings.ToLower(f.spec.Name))
	if i < 0 {
		return f, v.Errorf("%w", spec.Unknown("adversary, fault, start or scheduler", f.spec.Name, names))
	}
	f.key, f.origin = candidates[i].Kind, v
	f.spec, _ = spec.Parse(index.Anchor(f.key, v.Text, v.Dir))
	for _, a := range f.spec.Args {
		param, _ := candidates[i].Param(a.Key)
		r := valueRange{whole: param.Whole, choices: []string{a.Value}}
		mild, harsh, isRange := strings.Cut(a.Value, "..")
		switch {
		case param.Path:
		case isRange && param.Accepts != "text":
			low, _ := spec.Duration(mild)
			high, _ := spec.Duration(harsh)
			if max(low, high) > 0 && (low > 0 || mild == "0") && (high > 0 || harsh == "0") {
				mild, harsh, r.unit = spec.Format(float64(low)/1e6), spec.Format(float64(high)/1e6), "ms"
			}
			var otherErr error
			r.mild, err = spec.Float(mild, -1e15, 1e15)
			r.harsh, otherErr = spec.Float(harsh, -1e15, 1e15)
			if err != nil || otherErr != nil {
				return f, v.Errorf("%s=%s is not a range: write two numbers, the milder first, as in 0.001..0.05", a.Key, a.Value)
			}
			r.choices = nil
		default:
			r.choices = strings.Split(a.Value, "|")
		}
		f.ranges = append(f.ranges, r)
	}
	return f, nil
}

// at returns the value at a level, from 0 for the mildest to 1 for the harshest. A range that
// spans a factor of ten or more is on a logarithmic scale. Values have two digits, to be easy to read.
func (r valueRange) at(level float64) string {
	if r.choices != nil {
		return r.choices[min(len(r.choices)-1, int(level*float64(len(r.choices))))]
	}
	low, high := min(r.mild, r.harsh), max(r.mild, r.harsh)
	x := r.mild + float64(level*(r.harsh-r.mild))
	if low > 0 && high >= 10*low {
		x = r.mild * portable.Pow(r.harsh/r.mild, level)
	}
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', 1, 64), 64)
	x = max(low, min(high, x))
	if r.whole {
		x = math.Round(x)
	}
	return spec.Format(x) + r.unit
}

// A disturbance is a member of a family: a level for each of its arguments.
type disturbance struct {
	*family
	levels []float64
}

func (f *family) draw(rng *random.Stream) disturbance {
	d := disturbance{f, make([]float64, len(f.ranges))}
	for i := range d.levels {
		d.levels[i] = rng.Float64()
	}
	return d
}

func (f *family) extreme(level float64) disturbance {
	return disturbance{f, slices.Repeat([]float64{level}, len(f.ranges))}
}

func (d disturbance) String() string {
	s := spec.Spec{Name: d.spec.Name}
	for i, a := range d.spec.Args {
		s.Args = append(s.Args, spec.Arg{Key: a.Key, Value: d.ranges[i].at(d.levels[i])})
	}
	return s.String()
}

// A trial is a scenario with some disturbances on top.
type trial struct {
	base         scenario.Scenario
	disturbances []disturbance
	seed         uint64
}

func (t trial) scenario() scenario.Scenario {
	s := t.base.With("seed", strconv.FormatUint(t.seed, 10))
	for _, d := range t.disturbances {
		v := d.origin
		v.Text, v.Column = d.String(), 0
		if d.key == "adversary" || d.key == "fault" {
			s = s.WithValues(d.key, append(s.All(d.key), v)...)
		} else {
			s = s.WithValues(d.key, v)
		}
	}
	return s
}

func (t trial) texts() []string {
	texts := []string{}
	for _, d := range t.disturbances {
		texts = append(texts, d.String())
	}
	return texts
}

// includes reports whether the trial has a disturbance from each family that another has.
func (t trial) includes(other trial) bool {
	return !slices.ContainsFunc(other.disturbances, func(d disturbance) bool {
		return !slices.ContainsFunc(t.disturbances, func(own disturbance) bool { return own.family == d.family })
	})
}
