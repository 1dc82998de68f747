package step

import (
	"math"
	"math/bits"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
)

const (
	// meanGap is the mean length of a gap between two turns, in the parts that a clock counts.
	meanGap = 1 << 44
	// MaxPace is the most turns in a unit of time that random gaps allow.
	MaxPace = 1e14
	// mostDue is the most turns that are counted at a time, and mostKept the most whose sums are remembered.
	mostDue, mostKept = 2048, 8 * mostDue
)

// Gaps makes the turns of a [Clock] a Poisson process. The gap before each is exponential, and depends only on the
// seed and the turn's number. The pace says how quickly the gaps pass, so it may change at any time.
type Gaps struct {
	stream random.Stream
	// speed is how many parts of a gap pass in a billionth of a unit.
	speed uint64
	// sums has at index k the length of the k gaps after the turn first.
	first uint64
	sums  []uint64
}

// NewGaps returns the gaps of a run, which do not pass until [Gaps.SetPace] is called.
func NewGaps(seed uint64) *Gaps { return &Gaps{stream: random.New(seed, "gaps"), sums: []uint64{0}} }

// SetPace asks for at least so many turns in a unit of time, up to MaxPace. It returns how many there will be.
func (g *Gaps) SetPace(turns float64) float64 {
	const perTurn = meanGap / float64(parallel.Unit)
	g.speed = uint64(math.Ceil(turns * perTurn))
	return float64(g.speed) / perTurn
}

// sumsAfter returns the sums from a turn on, for at least so many gaps. Only their differences mean anything.
func (g *Gaps) sumsAfter(turn uint64, gaps int) []uint64 {
	if turn < g.first || turn-g.first >= uint64(min(len(g.sums), mostKept)) {
		g.first, g.sums = turn, g.sums[:1]
	}
	skipped := int(turn - g.first)
	stream, sum := g.stream.Skip(g.first+uint64(len(g.sums))), g.sums[len(g.sums)-1]
	for len(g.sums) <= skipped+gaps {
		sum += 1 + uint64(stream.Exponential()*meanGap)
		g.sums = append(g.sums, sum)
	}
	return g.sums[skipped:]
}

// length returns that of the k gaps after a turn.
func (g *Gaps) length(turn uint64, k int) uint64 {
	sums := g.sumsAfter(turn, k)
	return sums[k] - sums[0]
}

// due is [Clock.Due], up to mostDue.
func (g *Gaps) due(c *Clock, t parallel.Time) uint64 {
	const ample = 1 << 62 // more than any mostDue gaps
	high, low := bits.Mul64(uint64(t-c.now), g.speed)
	if high > 0 {
		low = ample
	}
	passed := min(low, ample) + c.earned
	for gaps := min(int(passed/meanGap)+8, mostDue); ; gaps = min(2*gaps, mostDue) {
		sums := g.sumsAfter(c.turns, gaps)[:gaps+1]
		if beyond, _ := slices.BinarySearch(sums, sums[0]+passed+1); beyond <= gaps || gaps == mostDue {
			return uint64(beyond - 1)
		}
	}
}

// timeOf is [Clock.TimeOf]. Several turns may fall into the same billionth of a unit.
func (g *Gaps) timeOf(c *Clock, k int) parallel.Time {
	length := g.length(c.turns, k)
	return c.now.Add(parallel.Time((length - min(length, c.earned) + g.speed - 1) / g.speed))
}
