package catalog

import (
	"errors"
	"fmt"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
)

func adversaries() []Entry[adversary.Adversary] {
	return []Entry[adversary.Adversary]{
		{"resize", "At one time, agents join or leave until so many are present", func(p *Params) (adversary.Adversary, error) {
			p.Require("at", "to")
			r := adversary.Resize{At: p.Time("at", 0, "the time"), To: size(p, "to", "the new size"), Pick: pick(p)}
			p.setup.growsTo(r.To, r.At)
			return r, nil
		}},
		{"change", "At one time, so many agents join or leave", func(p *Params) (adversary.Adversary, error) {
			p.Require("at", "by")
			c := adversary.Change{At: p.Time("at", 0, "the time")}
			c.By, c.Pick = p.Int("by", 0, -scheduler.MaxCounted, scheduler.MaxCounted, "how many join; negative to remove"), pick(p)
			p.setup.growth = append(p.setup.growth, func(peak float64, _ parallel.Time) float64 { return peak + float64(c.By) })
			return c, nil
		}},
		{"sizes", "Follows a real series of population sizes", sizesAdversary},
		{"sessions", "Replays a real availability trace", sessionsAdversary},
		{"replace", "Random agents are replaced by fresh ones, as a Poisson process", func(p *Params) (adversary.Adversary, error) {
			return adversary.Replace{Rate: p.Float("rate", 0.01, 0, 100, "replacements per agent per unit"), Window: p.Window()}, nil
		}},
		{"arrivals", "A trickle of fresh agents, as a Poisson process", func(p *Params) (adversary.Adversary, error) {
			a := adversary.Arrivals{Rate: p.Float("rate", 1, 0, 1e8, "arrivals per unit"), Window: p.Window()}
			p.setup.growth = append(p.setup.growth, func(peak float64, end parallel.Time) float64 {
				return peak + a.Rate*(min(end, a.End())-a.At).Float()
			})
			return a, nil
		}},
		{"lifetimes", "Every agent leaves after a random session, while fresh ones arrive", lifetimes},
		{"oscillate", "The size follows a sine wave", func(p *Params) (adversary.Adversary, error) {
			p.Require("min", "max", "period")
			o := &adversary.Oscillate{
				Min: size(p, "min", "the least size"), Max: size(p, "max", "the greatest size"),
				Period: p.positiveTime("period", parallel.Unit, "the length of a wave"), Step: step(p), Pick: pick(p), Window: p.Window(),
			}
			if o.Min > o.Max {
				return nil, fmt.Errorf("min=%d is above max=%d: swap them", o.Min, o.Max)
			}
			p.setup.growsTo(o.Max, o.At)
			return o, nil
		}},
		{"ramp", "The size changes linearly between two times", func(p *Params) (adversary.Adversary, error) {
			p.Require("to", "until")
			r := &adversary.Ramp{To: size(p, "to", "the size at the end"), Step: step(p), Pick: pick(p), Window: p.Window()}
			p.setup.growsTo(r.To, r.At)
			return r, nil
		}},
		{"poach", "Keeps removing the agents with the highest output", func(p *Params) (adversary.Adversary, error) {
			return adversary.Poach{
				Count:  p.Int("count", 1, 1, scheduler.MaxCounted, "agents taken at a time"),
				Every:  p.Time("every", parallel.Unit, "the time between strikes; 0 strikes once"),
				Refill: p.Bool("refill", false, "add a fresh agent for each one taken"), Window: p.Window(),
			}, nil
		}},
		{"crash", "Agents go down, and come back with their stale state", crash},
		{"pause", "Agents handle no message for a while, and then all that has waited", func(p *Params) (adversary.Adversary, error) {
			return &adversary.Pause{
				Victims: victims(p, 0), For: p.timeOrDuration("for", "the length of a pause, in units or as a duration such as 2.5s"),
				Every: repeat(p), Window: p.Window(),
			}, nil
		}},
		{"corrupt", "Agents get arbitrary states", func(p *Params) (adversary.Adversary, error) {
			c := adversary.Corrupt{Victims: victims(p, 1), Every: repeat(p), Window: p.Window()}
			var err error
			c.State, err = forger(p, p.Text("state", "random", "what they get: a start such as random:max=60, or a state's name"))
			return c, err
		}},
		{"stuck", "Agents never change, and keep showing one state", func(p *Params) (adversary.Adversary, error) {
			s := &adversary.Stuck{Victims: victims(p, 0), Window: p.Window()}
			var err error
			if state := p.Text("state", "current", "what they show: current, a start such as estimate:value=60, or a state's name"); state != "current" {
				s.Shows, err = forger(p, state)
			}
			return s, err
		}},
		{"assign", "Sets one variable of some agents, such as an input", assign},
	}
}

func size(p *Params, name, help string) int { return p.Int(name, 0, 0, scheduler.MaxCounted, help) }

func step(p *Params) parallel.Time {
	return p.positiveTime("step", parallel.Unit, "the time between adjustments")
}

func repeat(p *Params) parallel.Time {
	return p.Time("every", 0, "the time between strikes; 0 strikes once")
}

func pick(p *Params) adversary.Pick {
	return adversary.Pick(p.Choice("pick", "who goes first; highest and lowest are by output", "random", "highest", "lowest", "oldest", "newest"))
}

// victims declares count, share and pick. With neither given, it is the share, or one agent if
// that is zero.
func victims(p *Params, share float64) adversary.Victims {
	count := 0
	if p.has("count") && p.has("share") {
		p.err = errors.New("count and share both say how many: give one of them")
	}
	if p.has("share") || share > 0 && !p.has("count") {
		p.noDefault("count")
	} else {
		p.noDefault("share")
		count = 1
	}
	return adversary.Victims{
		Count: p.Int("count", count, 1, scheduler.MaxCounted, "how many agents"),
		Share: p.Float("share", share, 0, 1, "what part of the agents, in place of count"), Pick: pick(p),
	}
}

// law declares a distribution with a mean and, for those that have one, a shape.
func law(p *Params, meanName string, fallback float64, help string, choices ...string) (random.Law, float64) {
	mean := p.units(meanName, fallback, 1e-6, 1e9, help)
	name := p.Choice("dist", "the distribution", choices...)
	if name != "pareto" && name != "weibull" {
		p.noDefault("shape")
	}
	shape := p.Float("shape", map[string]float64{"pareto": 2, "weibull": 0.5}[name], 0.1, 100, "the shape of weibull (0.5 by default) or pareto (2; above 1)")
	switch {
	case name == "weibull":
		return random.Weibull(mean, shape), mean
	case name == "pareto" && shape <= 1:
		p.err = fmt.Errorf("a Pareto law with shape=%v has no mean: give a shape above 1", shape)
	case name == "pareto":
		return random.Pareto(mean, shape), mean
	case p.has("shape"):
		p.err = fmt.Errorf("dist=%s has no shape: leave it out, or add dist=pareto", name)
	case name == "exponential":
		return random.Exponential(mean), mean
	}
	return random.Constant(mean), mean
}

func lifetimes(p *Params) (adversary.Adversary, error) {
	l := &adversary.Lifetimes{}
	l.Session, l.Mean = law(p, "mean", 100, "the mean session, in units", "exponential", "weibull", "pareto")
	p.noDefault("arrivals")
	l.Arrivals, l.Window = p.Float("arrivals", -1, 0, 1e8, "arrivals per unit; by default n/mean, which keeps the size"), p.Window()
	p.setup.perAgent += 128
	p.setup.growth = append(p.setup.growth, func(peak float64, end parallel.Time) float64 {
		return max(2*peak, peak+l.Arrivals*min(l.Mean, (end-l.At).Float()))
	})
	return l, nil
}

func crash(p *Params) (adversary.Adversary, error) {
	c := &adversary.Crash{}
	if p.has("count") || p.has("share") {
		p.noDefault("rate")
		c.Victims = victims(p, 0)
	} else {
		p.noDefault("count", "share", "pick")
		victims(p, 0)
	}
	c.Rate = p.Float("rate", 0.001, 0, 100, "crashes per agent per unit; give count or share for one crash of many")
	if p.has("count") || p.has("share") {
		c.Rate = 0
		if p.has("rate") {
			p.err = errors.New("rate crashes agents one by one, and count or share all at once: give one of them")
		}
	}
	c.Down, _ = law(p, "down", 100, "the mean time that an agent stays down", "constant", "exponential", "pareto")
	c.Window = p.Window()
	p.setup.perAgent += 64 + 8*float64(len(p.setup.Model.Variables))
	return c, nil
}

// forger reads the state that an adversary gives its victims.
func forger(p *Params, text string) (adversary.Forger, error) {
	if err := p.check(); err != nil || p.setup.Model.protocol == nil {
		return nil, err
	}
	start := Start{groups: []group{{text, 1}}}
	if !slices.Contains(p.setup.Model.Classes, text) {
		given, err := spec.Parse(text)
		if err == nil {
			start, _, err = p.setup.catalog.Starts.Build(given, p.dir, p.setup)
		}
		if err != nil {
			return nil, fmt.Errorf("state: %w", err)
		}
	}
	return p.setup.Model.forger(start)
}

func assign(p *Params) (adversary.Adversary, error) {
	p.Require("variable", "value")
	name := p.Text("variable", "", "the variable's name")
	i := slices.Index(p.setup.Model.Variables, name)
	notation := &Notation{}
	if i >= 0 {
		notation = &p.setup.Model.Notations[i]
	}
	value, text := notation.declare(p, "value", "its new value")
	c := adversary.Corrupt{Victims: victims(p, 1), Every: repeat(p), Window: p.Window(), Certain: true, Label: name + " set to " + text}
	if i < 0 {
		return nil, spec.Unknown("variable", name, p.setup.Model.Variables)
	}
	c.State = func(state adversary.Values, _ *random.Stream) (adversary.Values, error) {
		state[i] = value
		return state, nil
	}
	return c, p.setup.Model.checkValue(i, value)
}
