package network

import (
	"fmt"
	"slices"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// A Network carries the single messages of the async engine: each request, answer and commit. A [Fault], in
// contrast, acts on a whole interaction.
type Network interface {
	// Carry appends to a list the time that each copy of a message takes, and none if it is lost. It must
	// keep no state, and take all of its randomness from rng.
	Carry(delays []time.Duration, from, to agent.ID, rng *random.Stream) []time.Duration
}

// Noise is what happens to each message by chance.
type Noise struct {
	// Jitter is the mean of an exponential time that is added.
	Jitter time.Duration
	// Loss is the chance that a message is lost, and Duplicate that one which is not arrives twice.
	Loss, Duplicate float64
}

func (n Noise) carry(delays []time.Duration, roundTrip time.Duration, rng *random.Stream) []time.Duration {
	if n.Loss > 0 && rng.Float64() < n.Loss {
		return delays
	}
	copies := 1
	if n.Duplicate > 0 && rng.Float64() < n.Duplicate {
		copies++
	}
	for range copies {
		delay := roundTrip / 2
		if n.Jitter > 0 {
			delay += time.Duration(float64(n.Jitter) * rng.Exponential())
		}
		delays = append(delays, delay)
	}
	return delays
}

// Flat is a network in which every message takes half of one round trip.
type Flat struct {
	RoundTrip time.Duration
	Noise
}

// Carry implements [Network].
func (f Flat) Carry(delays []time.Duration, _, _ agent.ID, rng *random.Stream) []time.Duration {
	return f.carry(delays, f.RoundTrip, rng)
}

// Sites is a network of places, such as the regions of a cloud.
type Sites struct {
	Names []string
	// RoundTrips has a row for each sender's site, and a column for each receiver's. A message takes half.
	RoundTrips [][]time.Duration
	// Weights has each site's share of the agents, as a whole number. By default they are equal.
	Weights []int
	Noise
}

// Check returns an error unless the names, the round trips and the weights fit together.
func (s *Sites) Check() error {
	n := len(s.Names)
	switch {
	case n == 0 || len(s.RoundTrips) != n || slices.ContainsFunc(s.RoundTrips, func(row []time.Duration) bool { return len(row) != n }):
		return fmt.Errorf("the network names %d sites: give at least one, and a round trip from each to each", n)
	case s.Weights != nil && (len(s.Weights) != n || slices.Min(s.Weights) < 0 || slices.Max(s.Weights) == 0):
		return fmt.Errorf("the network has %d sites: give each a weight of 0 or more, and one of them more", n)
	}
	return nil
}

// Site returns the index of an agent's site. Agents are dealt to the sites in turn, and as many at a time as its weight.
func (s *Sites) Site(id agent.ID) int {
	if s.Weights == nil {
		return int(id % agent.ID(len(s.Names)))
	}
	return Partition{Weights: s.Weights}.Part(id)
}

// Carry implements [Network].
func (s *Sites) Carry(delays []time.Duration, from, to agent.ID, rng *random.Stream) []time.Duration {
	return s.carry(delays, s.RoundTrips[s.Site(from)][s.Site(to)], rng)
}

// Cut is a fault of a [Sites] network. It loses each single message that goes from some sites to others.
type Cut struct {
	persist.Nothing
	// From and To have the indices of sites.
	From, To []int
	// OneWay lets the messages of the way back pass.
	OneWay bool
}

// Loses reports whether the cut loses what goes from one site to another.
func (c Cut) Loses(from, to int) bool {
	return slices.Contains(c.From, from) && slices.Contains(c.To, to) || !c.OneWay && slices.Contains(c.From, to) && slices.Contains(c.To, from)
}

// Route implements [Fault]. It leaves the interaction as a whole alone.
func (Cut) Route(_ Message, delays []parallel.Time, _ *random.Stream) []parallel.Time { return delays }
