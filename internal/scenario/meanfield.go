package scenario

import (
	"errors"
	"fmt"
	"slices"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/internal/meanfield"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/network"
)

// A MeanField is the equations that a run is compared with.
type MeanField struct {
	meanfield.System
	// LeftOut names the parts of the scenario that the equations know nothing of.
	LeftOut []string
}

func (k *compilation) meanField() error {
	wanted, err := Read(k.given, "mean-field", false, spec.Bool)
	if !wanted {
		return err
	}
	if k.plan.MeanField, err = k.plan.newMeanField(); err != nil {
		v, _ := k.given.Get("mean-field")
		return v.Errorf("%w; or run without it", err)
	}
	k.record("mean-field", "true")
	return nil
}

func (p *Plan) newMeanField() (*MeanField, error) {
	if p.Model.HasRates() && p.Config.Async.Delivery != nil {
		return nil, errors.New("a delivery scheduler does not keep the time of the rates, which the equations have: leave it out")
	}
	system, err := p.Model.MeanField(p.Start, p.Config.Agents, p.Config.Seed)
	if err != nil {
		return nil, err
	}
	m := &MeanField{System: *system}
	if name := specName(p.Scenario.Text("scheduler")); name != "uniform" {
		m.leaveOut("the scheduler " + name)
	}
	if p.Config.Engine == scheduler.Async {
		m.leaveOut("the engine async")
	}
	for _, rule := range p.Config.Faults {
		// On the async engine a lost message also keeps its agent waiting.
		if loss, ok := rule.Fault.(network.Loss); ok && p.Config.Engine != scheduler.Async {
			m.Losses = append(m.Losses, meanfield.Process{Window: rule.Window, Value: loss.P})
		} else if rule.At < p.End {
			m.leaveOut("the fault " + rule.Name)
		}
	}
	disturbances := p.Scenario.Disturbances() // the adversaries come first
	for i, a := range p.Config.Adversaries {
		if err := m.addAdversary(a, disturbances[i], p); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (m *MeanField) leaveOut(part string) {
	if !slices.Contains(m.LeftOut, part) {
		m.LeftOut = append(m.LeftOut, part)
	}
}

func (m *MeanField) addAdversary(a adversary.Adversary, d Disturbance, p *Plan) error {
	if replace, ok := a.(adversary.Replace); ok {
		m.Replacements = append(m.Replacements, meanfield.Process{Window: replace.Window, Value: replace.Rate})
		return nil
	}
	name := specName(d.Text)
	overwrites := name == "corrupt" || name == "assign"
	switch {
	case d.At >= p.End:
	case overwrites && !p.Model.NamesEveryState():
		return errors.New(name + " could make states that have no name of their own, and the equations need those: leave it out")
	case d.Once && (overwrites || name == "resize" || name == "change" || name == "poach"):
		m.Strikes = append(m.Strikes, d.At)
	default:
		return fmt.Errorf("the equations have no term for the adversary %s: use replace, resize or change, or a single strike of corrupt, assign or poach", name)
	}
	return nil
}

// specName returns the name in a SPEC that has been compiled.
func specName(text string) string {
	parsed, _ := spec.Parse(text)
	return parsed.Name
}
