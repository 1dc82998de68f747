package counts

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/random"
)

// The urns are small, so that many ranks are at the edge of a range. One guide serves them all, as it
// does when an engine numbers its states anew.
func TestAGuideConfirmsOnlyWhatTheUrnTakes(t *testing.T) {
	var g guide
	rng, verdicts := random.New(1, "guide"), map[bool]int{}
	for range 2000 {
		var u urn
		for s := range 1 + rng.IntN(20) {
			u.add(stateID(s), rng.IntN(3)*rng.IntN(20))
		}
		g.measure(&u)
		for u.total > 0 {
			word := rng.Skip(1).Last()
			guess := g.guess(word)
			confirmed := g.confirms(guess, word, u.total)
			verdicts[confirmed]++
			if !confirmed && rng.Skip(2).Last()%2 == 0 {
				g.correct(&u, word)
				guess, confirmed = g.guess(word), true
				require.True(t, g.confirms(guess, word, u.total), "a corrected guess")
			}
			if taken := u.take(&rng); confirmed {
				require.Equal(t, taken, guess)
			}
		}
	}
	assert.Greater(t, min(verdicts[true], verdicts[false]), 1000)
}

func TestAWordThatIntNRejectsDoesNotStand(t *testing.T) {
	rng := random.Before(0)
	next := rng.Skip(1)
	rng.IntN(1000)
	require.NotEqual(t, next, rng, "IntN draws again")
	_, stands := below(0, 1000)
	assert.False(t, stands)
}
