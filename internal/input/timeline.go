package input

import (
	"math"
	"math/bits"

	"github.com/popemu/popemu/agent"
)

// blockBits makes blocks so small that the sort needs few spare ones.
const blockBits = 9

// A timeline collects contacts and sorts them by time. It holds them in blocks, so that
// growing never copies, and sorts by radix, which is stable and several times faster than
// comparing for the millions of contacts that a trace can have.
type timeline struct {
	blocks   blocks
	n        int
	last     uint64
	unsorted bool
	varying  uint64 // the bits in which keys differ
}

type contact struct {
	key  uint64 // ordered as the times are
	pair agent.Pair
}

type blocks []*[1 << blockBits]contact

func (b blocks) at(i int) *contact { return &b[i>>blockBits][i&(1<<blockBits-1)] }

// take removes a block, or makes one if there is none.
func (b *blocks) take() *[1 << blockBits]contact {
	if len(*b) == 0 {
		return new([1 << blockBits]contact)
	}
	last := (*b)[len(*b)-1]
	*b = (*b)[:len(*b)-1]
	return last
}

func (t *timeline) add(when float64, pair agent.Pair) {
	key := math.Float64bits(when) | 1<<63
	if when < 0 {
		key = ^math.Float64bits(when)
	}
	if t.n>>blockBits == len(t.blocks) {
		t.blocks = append(t.blocks, new([1 << blockBits]contact))
	}
	if t.n > 0 {
		t.unsorted, t.varying = t.unsorted || key < t.last, t.varying|(key^t.last)
	}
	*t.blocks.at(t.n), t.last = contact{key, pair}, key
	t.n++
}

func (t *timeline) sorted() []agent.Pair {
	pairs := make([]agent.Pair, t.n)
	if !t.unsorted {
		for i := range pairs {
			pairs[i] = t.blocks.at(i).pair
		}
		return pairs
	}
	const digitBits = 11
	from, spare := t.blocks, blocks(nil)
	for shift := bits.TrailingZeros64(t.varying); ; shift += digitBits {
		var next [1 << digitBits]int
		for i := range t.n {
			next[from.at(i).key>>shift%(1<<digitBits)]++
		}
		for digit, sum := 0, 0; digit < len(next); digit++ {
			next[digit], sum = sum, sum+next[digit]
		}
		final := t.varying>>shift>>digitBits == 0
		to := make(blocks, len(from))
		for i := range t.n {
			c := from.at(i)
			place := &next[c.key>>shift%(1<<digitBits)]
			if final {
				pairs[*place] = c.pair
			} else {
				if to[*place>>blockBits] == nil {
					to[*place>>blockBits] = spare.take()
				}
				*to.at(*place) = *c
			}
			*place++
			if (i+1)%(1<<blockBits) == 0 { // the block has been read
				spare = append(spare, from[i>>blockBits])
			}
		}
		if final {
			return pairs
		}
		from = to
	}
}
