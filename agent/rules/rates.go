package rules

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

// MaxRate is the largest rate, and MinRate the smallest but 0. Sums and products of such rates stay within a float64.
const (
	MaxRate = 1e100
	MinRate = 1e-100
)

// A Reaction is a rule with a rate. From and To have one agent each, or an initiator and a responder.
//
// In a unit of time it happens Rate times to each agent in From[0], or Rate/V times to each ordered pair of
// agents in From, where V is the volume. So A + B -> C + D @ k is a reaction for each order, with the rate k/2.
type Reaction struct {
	From, To []State
	Rate     float64
}

// A ratedRule is one direction of a line with a rate.
type ratedRule struct {
	from, to []State
	rate     expression
}

// ratedRules are what a protocol with rates has in place of its table.
type ratedRules struct {
	rules   []ratedRule
	ordered bool
	// values has the named rates.
	values map[string]float64
}

// HasRates reports whether the rules have rates, and not probabilities. Such a protocol has no
// transition of its own, since the chances depend on the population. It must be given as it is
// to package scheduler or check, and cannot be a part of another protocol.
func (p *Protocol) HasRates() bool { return p.rated != nil }

var errHasRates = errors.New("rules with rates have no transition of their own: run them as they are, and not as a part of another protocol")

// Rates returns the value of each named rate.
func (p *Protocol) Rates() map[string]float64 {
	if !p.HasRates() {
		return nil
	}
	return maps.Clone(p.rated.values)
}

// WithRates returns a copy in which some named rates have other values.
func (p *Protocol) WithRates(values map[string]float64) (*Protocol, error) {
	all, changed := p.Rates(), *p
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if _, known := all[name]; !known {
			return nil, fmt.Errorf("no rate is named %s: name one in the rules, as in I -> R @ %[1]s = 0.1", name)
		}
		all[name] = values[name]
	}
	if !p.HasRates() {
		return &changed, nil
	}
	changed.rated = &ratedRules{p.rated.rules, p.rated.ordered, all}
	return &changed, changed.rated.check()
}

// check returns an error for the first rate that is out of range.
func (r *ratedRules) check() error {
	for _, rule := range r.rules {
		if rate := rule.rate.value(r.values); !isRate(rate) {
			return rule.rate.at.notARate(rate)
		}
	}
	return nil
}

func isRate(x float64) bool { return x == 0 || x >= MinRate && x <= MaxRate }

func (t token) notARate(value float64) error {
	return t.errorf("the rate %s is %g: give 0, or a number from %g to %g; for the way back, write a rule of its own", t.text, value, MinRate, MaxRate)
}

// Reactions returns those rules with rates that can change something. The states must not be changed.
func (p *Protocol) Reactions() (all []Reaction) {
	if !p.HasRates() {
		return nil
	}
	for _, r := range p.rated.rules {
		switch rate := r.rate.value(p.rated.values); {
		case rate == 0 || slices.Equal(r.from, r.to):
		case len(r.from) == 1:
			all = append(all, Reaction{r.from, r.to, rate})
		case r.from[0] == r.from[1]:
			all = append(all, Reaction{r.from, r.to, rate / 2})
		case p.rated.ordered:
			all = append(all, Reaction{r.from, r.to, rate})
		default:
			all = append(all, Reaction{r.from, r.to, rate / 2}, Reaction{[]State{r.from[1], r.from[0]}, []State{r.to[1], r.to[0]}, rate / 2})
		}
	}
	return all
}
