package counts

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/random"
)

// A row is the plain twin of an urn: the state of each agent, in order.
type row []stateID

func (r *row) add(s stateID, count int) {
	at, _ := slices.BinarySearch(*r, s)
	*r = slices.Insert(*r, at, slices.Repeat([]stateID{s}, count)...)
}

func (r *row) take(rng *random.Stream) stateID {
	rank := rng.IntN(len(*r))
	s := (*r)[rank]
	*r = slices.Delete(*r, rank, rank+1)
	return s
}

func TestAnUrnTakesTheAgentOfTheRankAfterAnyChange(t *testing.T) {
	rng := random.New(1, "urn")
	for states := 1; states < 40; states++ {
		var u urn
		var plain row
		anyState := func() stateID { return stateID(rng.IntN(states)) }
		for range 300 {
			s, count := anyState(), rng.IntN(4)
			u.add(s, count+1)
			plain.add(s, count+1)
			switch rng.IntN(5) {
			case 0:
				u.counts[s] += count
				u.rebuild()
				plain.add(s, count)
			case 1:
				u.takeMany(&rng, u.occupied(nil), count, func(s stateID, count int) {
					at := slices.Index(plain, s)
					plain = slices.Delete(plain, at, at+count)
				})
			}
			twin := rng
			require.Equal(t, plain.take(&twin), u.take(&rng))
			require.Len(t, plain, u.total)
		}
	}
}
