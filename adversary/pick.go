package adversary

import (
	"cmp"
	"math"
	"slices"

	"github.com/popemu/popemu/agent/random"
)

// A Pick says which agents an adversary goes for first. The zero Pick is Random.
type Pick string

// The picks. Highest and Lowest go by output, and break ties at random.
const (
	Random  Pick = "random"
	Highest Pick = "highest"
	Lowest  Pick = "lowest"
	Oldest  Pick = "oldest"
	Newest  Pick = "newest"
)

// slots chooses up to count agents and returns their slots from last to first, which is an
// order in which they can leave without moving each other.
func (p Pick) slots(pop Population, count int, rng *random.Stream) []int {
	n := pop.Len()
	count = min(count, n)
	var chosen []int
	switch p {
	case Highest:
		chosen = least(n, count, rng, func(slot int) float64 { return -pop.Output(slot) })
	case Lowest:
		chosen = least(n, count, rng, pop.Output)
	case Oldest:
		chosen = least(n, count, rng, func(slot int) float64 { return float64(pop.ID(slot)) })
	case Newest:
		chosen = least(n, count, rng, func(slot int) float64 { return -float64(pop.ID(slot)) })
	default:
		chosen = sample(n, count, rng)
	}
	slices.SortFunc(chosen, func(a, b int) int { return cmp.Compare(b, a) })
	return chosen
}

// remove makes count agents leave.
func (p Pick) remove(pop Population, count int, rng *random.Stream) {
	if p == Random || p == "" {
		for range min(count, pop.Len()) {
			pop.Leave(rng.IntN(pop.Len()))
		}
		return
	}
	for _, slot := range p.slots(pop, count, rng) {
		pop.Leave(slot)
	}
}

// sample returns count distinct numbers below n, by Floyd's method.
func sample(n, count int, rng *random.Stream) []int {
	chosen, taken := make([]int, 0, count), make(map[int]bool, count)
	for top := n - count; top < n; top++ {
		x := rng.IntN(top + 1)
		if taken[x] {
			x = top
		}
		chosen, taken[x] = append(chosen, x), true
	}
	return chosen
}

// least returns the count slots with the least keys.
func least(n, count int, rng *random.Stream, key func(slot int) float64) []int {
	if count == 0 {
		return nil
	}
	keys := make([]float64, n)
	for slot := range keys {
		keys[slot] = key(slot)
	}
	slices.Sort(keys)
	threshold := keys[count-1]
	below, _ := slices.BinarySearch(keys, threshold)
	above, _ := slices.BinarySearch(keys, math.Nextafter(threshold, math.Inf(1)))
	// Of the agents exactly at the threshold, take each with the chance that makes the choice uniform.
	chosen, tied, wanted := make([]int, 0, count), above-below, count-below
	for slot := range n {
		switch k := key(slot); {
		case k < threshold:
			chosen = append(chosen, slot)
		case k == threshold:
			if rng.IntN(tied) < wanted {
				chosen, wanted = append(chosen, slot), wanted-1
			}
			tied--
		}
	}
	return chosen
}

// Victims says how many agents a strike hits, and which.
type Victims struct {
	Count int
	// Share is the part of the population that is hit when Count is zero.
	Share float64
	Pick  Pick
}

func (v Victims) count(pop Population) int {
	return cmp.Or(v.Count, int(math.Round(v.Share*float64(pop.Len()))))
}

func (v Victims) slots(pop Population, rng *random.Stream) []int {
	return v.Pick.slots(pop, v.count(pop), rng)
}
