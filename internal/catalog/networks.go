package catalog

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler/network"
)

// A Network is a network with the options that every one has.
type Network struct {
	network.Network
	InOrder bool
}

func networks() []Entry[Network] {
	return []Entry[Network]{
		NetworkEntry("flat", "Every message takes half of one round trip", func(p *Params) (network.Network, error) {
			p.Require("rtt")
			return network.Flat{RoundTrip: p.Duration("rtt", 0, "the round trip, such as 80ms"), Noise: noise(p)}, nil
		}),
		NetworkEntry("sites", "Agents are at sites, with the round trips of a table", sitesNetwork),
	}
}

// NetworkEntry makes the entry for a network, which gets the parameter fifo.
func NetworkEntry(name, help string, build func(*Params) (network.Network, error)) Entry[Network] {
	return Entry[Network]{name, help, func(p *Params) (Network, error) {
		fifo := p.Bool("fifo", false, "whether the messages between two agents keep their order")
		built, err := build(p)
		return Network{built, fifo}, err
	}}
}

func noise(p *Params) network.Noise {
	return network.Noise{
		Jitter:    p.Duration("jitter", 0, "the mean of an exponential time that is added to each message"),
		Loss:      p.Float("loss", 0, 0, 1, "the chance that a request, an answer or a commit is lost"),
		Duplicate: p.Float("duplicate", 0, 0, 1, "the chance that one arrives twice"),
	}
}

func sitesNetwork(p *Params) (network.Network, error) {
	path := p.File("file", "a table of round trips: a square with names, a triangle, or rows of from,to,time")
	weights := p.Text("weights", "", "the sites' shares of the agents, in the file's order, such as 3/1/1; by default equal")
	local := p.Duration("local", time.Millisecond, "the round trip within a site, where the table has none")
	sites := &network.Sites{Noise: noise(p)}
	table, err := load(p, path, "", input.ReadSites)
	if err != nil {
		return nil, err
	}
	sites.Names = table.Names
	for i, trips := range table.RoundTrips {
		trips = slices.Clone(trips) // other runs share the table
		if trips[i] == input.NoRoundTrip {
			trips[i] = local
		}
		sites.RoundTrips = append(sites.RoundTrips, trips)
	}
	if weights != "" {
		if sites.Weights, err = parseWeights(weights, len(sites.Names), "sites", 0); err != nil {
			return nil, err
		}
	}
	p.setup.sites = sites.Names
	p.setup.addRemarks(table.Remarks)
	return sites, sites.Check()
}

func cut(p *Params) (network.Fault, error) {
	p.Require("from", "to")
	from := p.Text("from", "", "the senders' site, or several with / between")
	to := p.Text("to", "", "the receivers' site, or several")
	c := network.Cut{OneWay: !p.Bool("both", true, "whether the way back is cut too")}
	if p.setup.sites == nil {
		return c, nil // Config.Check refuses it
	}
	var fromErr, toErr error
	c.From, fromErr = siteIndices(from, p.setup.sites)
	c.To, toErr = siteIndices(to, p.setup.sites)
	return c, errors.Join(fromErr, toErr)
}

// siteIndices reads names with / between them. A name may have a / of its own, as Europe/Paris has.
func siteIndices(text string, names []string) (indices []int, err error) {
	for parts := strings.Split(text, "/"); len(parts) > 0; {
		site, length := -1, len(parts)+1
		for site < 0 && length > 1 {
			length--
			name := strings.TrimSpace(strings.Join(parts[:length], "/"))
			if site = slices.Index(names, name); site < 0 {
				site = slices.IndexFunc(names, func(known string) bool { return strings.EqualFold(known, name) })
			}
		}
		if site < 0 {
			return nil, spec.Unknown("site", parts[0], names)
		}
		indices, parts = append(indices, site), parts[length:]
	}
	return indices, nil
}

// parseWeights reads a whole number, from least up, for each of so many things.
func parseWeights(text string, count int, things string, least int) (weights []int, err error) {
	items := strings.Split(text, "/")
	if len(items) != count {
		return nil, fmt.Errorf("weights=%s has %d numbers for %d %s: give one for each, with / between", text, len(items), count, things)
	}
	weights = make([]int, count)
	for i, item := range items {
		if weights[i], err = spec.Int(item, least, 1e6); err != nil {
			return nil, fmt.Errorf("weights: %w", err)
		}
	}
	return weights, nil
}
