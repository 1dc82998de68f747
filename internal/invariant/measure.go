package invariant

import (
	"math"
	"math/big"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/state"
)

// A column reads one variable, or the output, as an integer. For a real number that is its bits.
type column struct {
	protocol *state.Protocol
	variable *state.Variable // nil for the output
	isReal   bool
	one      [1]int64
}

// newColumn takes the index of a variable, or the number of variables for the output.
func newColumn(p *state.Protocol, k int) *column {
	if k == len(p.Variables) {
		return &column{protocol: p, isReal: true}
	}
	return &column{protocol: p, variable: &p.Variables[k], isReal: p.Variables[k].FloatBits > 0}
}

func (c *column) of(s state.Ref) int64 {
	if c.variable == nil {
		return int64(math.Float64bits(c.protocol.Output(s)))
	}
	c.variable.Get(c.one[:], c.protocol.Single(s))
	return c.one[0]
}

// each visits the integers of all agents. Equal neighbours come together.
func (c *column) each(g state.Groups, visit func(x, count int64)) {
	var last, count int64
	for i := range g.States.Len() {
		if g.Count(i) == 0 {
			continue
		}
		x := c.of(g.States.At(i))
		if x != last && count != 0 {
			visit(last, count)
			count = 0
		}
		last, count = x, count+int64(g.Count(i))
	}
	if count != 0 {
		visit(last, count)
	}
}

// rank turns an integer into one that is in the order of the values, and back.
func (c *column) rank(x int64) int64 {
	if c.isReal && x < 0 {
		return x ^ math.MaxInt64
	}
	return x
}

func (c *column) value(x int64) Value {
	if c.isReal {
		return Value{Real: math.Float64frombits(uint64(x))}
	}
	return Value{Whole: big.NewInt(x)}
}

// A measure keeps the total, the least or the most of a column up to date.
type measure struct {
	quantity Quantity
	column   *column

	// sum is exact, so it does not depend on the order of the changes. Real numbers are counted in units
	// of the smallest float64, and those that are not finite apart, by their bits.
	sum, judgedSum, term, factor big.Int
	notFinite                    map[int64]int64

	// agents has the number of those with each key, and keys is a heap that has at least those keys. A
	// key is the rank of a value, or its complement if the most is wanted.
	agents    map[int64]int64
	keys      parallel.Agenda[struct{}]
	judgedKey parallel.Time
	hadKey    bool

	// touched says that there has been a change since the last judgement, and surelyChanged that it is not in sum.
	touched, surelyChanged bool
}

const smallestExponent = -1074

func newMeasure(q Quantity, c *column) *measure {
	return &measure{quantity: q, column: c, touched: true, notFinite: map[int64]int64{}, agents: map[int64]int64{}}
}

func (m *measure) move(before, after state.Ref) {
	if from, to := m.column.of(before), m.column.of(after); from != to {
		m.add(from, -1)
		m.add(to, 1)
	}
}

func (m *measure) add(x, count int64) {
	m.touched = true
	if m.quantity.Kind == Total {
		m.addToSum(x, count)
		return
	}
	key := m.key(m.column.rank(x))
	before := m.agents[key]
	if m.agents[key] = before + count; before+count == 0 {
		delete(m.agents, key)
	}
	if before <= 0 && before+count > 0 {
		m.keys.Add(parallel.Time(key), struct{}{})
	}
	if m.keys.Len() > 2*len(m.agents)+16 { // most of them are gone
		m.keys.Heap = m.keys.Heap[:0]
		for key := range m.agents {
			m.keys.Add(parallel.Time(key), struct{}{})
		}
	}
}

// key turns a rank into a key, and back.
func (m *measure) key(rank int64) int64 {
	if m.quantity.Kind == Most {
		return ^rank
	}
	return rank
}

func (m *measure) addToSum(x, count int64) {
	shift := 0
	if m.column.isReal {
		const fractionBits, largestExponent = 52, 1<<11 - 1
		exponent, digits := int(x>>fractionBits&largestExponent), x&(1<<fractionBits-1)
		if exponent == largestExponent {
			m.notFinite[x] += count
			m.surelyChanged = true
			return
		}
		if exponent > 0 {
			digits, shift = digits|1<<fractionBits, exponent-1
		}
		if x < 0 {
			digits = -digits
		}
		x = digits
	}
	m.term.Mul(m.term.SetInt64(x), m.factor.SetInt64(count))
	m.sum.Add(&m.sum, m.term.Lsh(&m.term, uint(shift)))
}

// firstKey returns the smallest key that some agent has, or false if there is none.
func (m *measure) firstKey() (parallel.Time, bool) {
	for m.keys.Len() > 0 && m.agents[int64(m.keys.Next())] <= 0 {
		m.keys.Pop()
	}
	return m.keys.Next(), m.keys.Len() > 0
}

func (m *measure) value() Value {
	if m.quantity.Kind != Total {
		key, found := m.firstKey()
		if !found {
			return Value{Real: math.Inf(int(m.key(0)))}
		}
		return m.column.value(m.column.rank(m.key(int64(key))))
	}
	if !m.column.isReal {
		return Value{Whole: new(big.Int).Set(&m.sum)}
	}
	exact := new(big.Float).SetInt(&m.sum)
	total, _ := exact.SetMantExp(exact, smallestExponent).Float64()
	for bits, count := range m.notFinite {
		if count > 0 {
			total += math.Float64frombits(uint64(bits))
		}
	}
	return Value{Real: total}
}

// takeChanged reports whether the value may have changed since the last call.
func (m *measure) takeChanged() bool {
	if !m.touched {
		return false
	}
	key, found := m.firstKey()
	changed := m.surelyChanged || m.sum.Cmp(&m.judgedSum) != 0 || key != m.judgedKey || found != m.hadKey
	m.judgedSum.Set(&m.sum)
	m.touched, m.surelyChanged, m.judgedKey, m.hadKey = false, false, key, found
	return changed
}
