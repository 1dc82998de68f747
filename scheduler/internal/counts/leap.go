package counts

import (
	"math"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/scheduler/internal/draw"
)

// A leap goes from one turn of a pair to the next, however many one-agent reactions lie between. In that time each agent follows
// their Markov chain on its own, so the agents of a state are dealt out to the others by a matrix of chances.

// halvings is how often a time is halved, beyond that of the fastest reaction, before a second reaction in it is left out.
const halvings = 52

// leapCost returns the rough nanoseconds of the leaps of a unit, on the way to a time. A leap could pass a stop condition.
func (c *chain) leapCost(end parallel.Time) float64 {
	const mostStates = 64
	q := float64(len(c.protocol.Classes()))
	if c.setup.Until != nil || !c.written.HasSingles() || q > mostStates {
		return math.Inf(1)
	}
	c.fitProtocol()
	each := float64(2*halvings*q*q*(q+4)) + float64(costOfStatePair*q*q)
	return (c.protocol.PairTurns(c.agents.total) + 1/(end-c.now).Float()) * each
}

// leap runs up to the next turn of a pair and then that turn, or else up to a time.
func (c *chain) leap(end parallel.Time) {
	pace := c.protocol.PairTurns(c.agents.total)
	wait := draw.Exponential(&c.rng) / pace
	passed := c.pass(wait, end)
	c.dealOut(c.chancesAfter(passed))
	if passed < wait {
		return
	}
	x, volume := float64(c.rng.Float64()*pace), c.protocol.VolumeOf(c.agents.total)
	for _, i := range c.possible {
		if r := &c.reactions[i]; len(r.From) == 2 {
			if x -= r.Rate * ways(c.agents.counts, r.From) / volume; x < 0 {
				c.react(r)
				return
			}
		}
	}
}

func (c *chain) react(r *rules.Reaction) {
	for i, from := range r.From {
		c.move(stateID(from), stateID(r.To[i]))
	}
}

// A matrix has the chance that an agent in the row's state is in the column's after some time.
type matrix [][]float64

func newMatrix(states int) matrix {
	m := make(matrix, states)
	for i := range m {
		m[i] = make([]float64, states)
	}
	return m
}

// chancesAfter returns the matrix of the one-agent reactions for so many units, by squaring that of a very short time.
func (c *chain) chancesAfter(units float64) matrix {
	states := len(c.protocol.Classes())
	m, square, sum := newMatrix(states), newMatrix(states), 0.0
	for _, i := range c.possible {
		if r := &c.reactions[i]; len(r.From) == 1 {
			sum += r.Rate
		}
	}
	_, doublings := math.Frexp(sum * units)
	doublings = max(0, doublings+halvings)
	for _, i := range c.possible {
		if r := &c.reactions[i]; len(r.From) == 1 {
			m[r.From[0]][r.To[0]] += math.Ldexp(r.Rate*units, -doublings)
		}
	}
	m.completeRows()
	for range doublings {
		for i, row := range square {
			clear(row)
			for k, first := range m[i] {
				for j, second := range m[k] {
					row[j] += float64(first * second)
				}
			}
		}
		square.completeRows()
		m, square = square, m
	}
	return m
}

// completeRows makes each row add up to 1, at the cost of its largest chance. The small ones thus keep their digits.
func (m matrix) completeRows() {
	for i, row := range m {
		largest, others := i, 0.0
		for j, chance := range row {
			if chance > max(row[largest], 0.25) {
				largest = j
			}
		}
		row[largest] = 0
		for _, chance := range row {
			others += chance
		}
		row[largest] = max(0, 1-others)
	}
}

// dealOut gives every agent a new state, by the row of its present one.
func (c *chain) dealOut(m matrix) {
	after, rest := make([]int, len(m)), make([]float64, len(m)+1)
	for from, row := range m {
		for to := len(row) - 1; to >= 0; to-- {
			rest[to] = rest[to+1] + row[to]
		}
		for to, left := 0, c.agents.counts[from]; left > 0; to++ {
			// Those who go on are drawn if they are the fewer, since a chance near 1 has lost its last digits.
			count := draw.Binomial(&c.rng, left, min(row[to], rest[to+1])/rest[to])
			if row[to] > rest[to+1] {
				count = left - count
			}
			after[to], left = after[to]+count, left-count
		}
	}
	for s, count := range after {
		c.agents.add(stateID(s), count-c.agents.counts[s])
	}
}
