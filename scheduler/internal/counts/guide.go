package counts

import "math/bits"

const (
	// maxGuided is the most states of a guide.
	maxGuided = 256
	// guideBits is the number of a word's leading bits that a guess goes by.
	guideBits = 12
)

// A guide tells which state an urn's take would give for a random word, without a search. It serves
// while agents are only taken from the urn.
//
// The word picks a rank, and each state has a range of ranks. The ranges move slowly, so a good guess
// is the state that was right for the last word with the same leading bits.
type guide struct {
	guesses [1 << guideBits]uint8
	// ranges has the numbers of agents before and after those of each state, when the urn was last measured.
	ranges [maxGuided]struct{ before, after int }
	states int
}

// measure notes the ranges.
func (g *guide) measure(u *urn) {
	if len(u.counts) < g.states { // a guess may be a state that has no range now
		clear(g.guesses[:])
	}
	g.states = len(u.counts)
	before := 0
	for s, count := range u.counts {
		g.ranges[s].before, g.ranges[s].after = before, u.total-before-count
		before += count
	}
}

func (g *guide) guess(word uint64) stateID { return stateID(g.guesses[word>>(64-guideBits)]) }

// confirms reports whether a word is sure to take an agent in some state when so many are left. That is so
// if the rank has at least as many before it, and after it, as the state had: neither number can have grown.
func (g *guide) confirms(s stateID, word uint64, left int) bool {
	rank, stands := below(word, left)
	r := &g.ranges[uint8(s)]
	return stands && rank >= r.before && rank < left-r.after
}

// correct measures the urn again, and mends the guesses for some words.
func (g *guide) correct(u *urn, words ...uint64) {
	g.measure(u)
	for _, word := range words {
		rank, _ := below(word, u.total)
		s := 0
		for s+1 < len(u.counts) && g.ranges[s+1].before <= rank {
			s++
		}
		g.guesses[word>>(64-guideBits)] = uint8(s)
	}
}

// below returns what IntN(n) makes of a random word. If that does not stand, IntN may reject the word.
func below(word uint64, n int) (value int, stands bool) {
	high, low := bits.Mul64(word, uint64(n))
	return int(high), low >= uint64(n)
}
