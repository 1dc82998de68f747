package catalog

import (
	"slices"
	"strings"

	"github.com/popemu/popemu/scheduler/network"
)

const maxParts = 64

func faults() []Entry[network.Rule] {
	return []Entry[network.Rule]{
		Fault("loss", "Messages are lost at random", func(p *Params) (network.Fault, error) {
			p.Require("p")
			return network.Loss{P: p.Float("p", 0, 0, 1, "the chance that a message is lost")}, nil
		}),
		Fault("duplicate", "Messages arrive twice at random", func(p *Params) (network.Fault, error) {
			p.Require("p")
			chance := p.Float("p", 0, 0, 1, "the chance that a message is doubled")
			p.setup.extraCopies += chance * (1 + p.setup.extraCopies)
			return network.Duplicate{P: chance}, nil
		}),
		Fault("delay", "Messages take time, so agents act on stale states", func(p *Params) (network.Fault, error) {
			delay, mean := law(p, "mean", 1, "the mean delay, in units", "constant", "exponential", "pareto")
			p.setup.meanDelay += mean
			if dist, _ := p.lookup("dist"); strings.EqualFold(dist, "exponential") {
				return network.ExponentialDelay{Mean: mean}, nil
			}
			return network.Delay{Law: delay}, nil
		}),
		Fault("partition", "The network splits, and messages between the parts are lost", partition),
		Fault("cut", "Messages from some sites of the network to others are lost", cut),
	}
}

// Fault makes the entry for a fault, which gets the parameters at and until.
func Fault(name, help string, build func(*Params) (network.Fault, error)) Entry[network.Rule] {
	return Entry[network.Rule]{name, help, func(p *Params) (network.Rule, error) {
		fault, err := build(p)
		return network.Rule{Fault: fault, Window: p.Window(), Name: name}, err
	}}
}

func partition(p *Params) (network.Fault, error) {
	text, _ := p.lookup("weights")
	weights := slices.Repeat([]int{1}, p.Int("parts", max(2, 1+strings.Count(text, "/")), 2, maxParts, "how many parts"))
	if p.Text("weights", "", "the parts' relative sizes, such as 9/1; by default equal") != "" {
		var err error
		if weights, err = parseWeights(text, len(weights), "parts", 1); err != nil {
			return nil, err
		}
	}
	return network.Partition{Weights: weights, Founders: p.setup.Agents}, nil
}
