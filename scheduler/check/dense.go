package check

import (
	"context"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/popemu/popemu/internal/invariant"
)

// The limits of a dense search.
const (
	maxDenseStates = 32
	maxRanks       = 1<<32 - 1
)

// A word is a configuration of a few states. It has a field for each but the last, with the number of agents in
// the states up to that one. So a meeting adds a constant. No field straddles two quarters of the word.
type word = uint64

const quarterBits = 16

// A dense search tells quickly whether something always holds. It needs no hash and no stored keys: the multisets of
// n agents can be numbered without gaps, and it keeps one bit for each. It finds no counterexample.
type dense struct {
	agents    int
	mostRanks float64
	states    []stateID
	width     uint // of a field
	moves     []denseMove
	// shifts says where each field begins.
	shifts []uint
	// quarters has what each quarter of a word adds to its rank.
	quarters *[4][1 << quarterBits]uint32
	seen     []atomic.Uint32
}

// A denseMove needs one agent in each state of the lower half of a mask, and two in each of the upper half.
type denseMove struct {
	needs  uint64
	change word
}

// runDense reports whether it has settled the size. If not, the graph has to be searched.
func (s *sizeCheck) runDense(ctx context.Context) bool {
	d := s.newDense(ctx)
	if d == nil {
		return false
	}
	var level []word
	starts := int64(0)
	s.eachStart(func(groups []invariant.Group) bool {
		starts++
		level = d.appendIfNew(level, d.pack(groups))
		return starts%stride != 0 || s.withinLimits(ctx, Progress{Found: int64(len(level))}, d.bytes(len(level)))
	})
	found, done := int64(len(level)), int64(0)
	buffers := make([][]word, s.config.Workers)
	for len(level) > 0 && s.withinLimits(ctx, Progress{Found: found, Done: done}, d.bytes(len(level))) {
		if !d.expandLevel(level, buffers, func() bool { return s.allHold(d, level) }) || s.dependsOnStart() {
			return false
		}
		done, level = found, d.gather(level[:0], buffers)
		found += int64(len(level))
	}
	s.Starts, s.Configurations, s.Holds = starts, found, s.Limit == ""
	return true
}

// newDense returns nil if the states are too many, or if the protocol fails on a pair of them, which may never meet.
func (s *sizeCheck) newDense(ctx context.Context) *dense {
	defer func() { _ = recover() }()
	d := &dense{agents: s.Agents, width: uint(bits.Len(uint(s.Agents))), mostRanks: min(maxRanks, 4*float64(s.config.Memory))}
	s.eachStart(func(groups []invariant.Group) bool {
		for _, g := range groups {
			d.index(stateID(g.State))
		}
		return d.fits() && ctx.Err() == nil
	})
	rules := d.closeUnder(s.transitions)
	if !d.fits() || ctx.Err() != nil {
		return nil
	}
	for field := range uint(len(d.states) - 1) {
		perQuarter := quarterBits / d.width
		d.shifts = append(d.shifts, field/perQuarter*quarterBits+field%perQuarter*d.width)
	}
	for _, r := range rules {
		m := denseMove{1<<r[0] | 1<<r[1], d.unit(r[2]) + d.unit(r[3]) - d.unit(r[0]) - d.unit(r[1])}
		if r[0] == r[1] {
			m.needs <<= maxDenseStates
		}
		if m.change != 0 && !slices.Contains(d.moves, m) {
			d.moves = append(d.moves, m)
		}
	}
	d.number()
	return d
}

// index returns that of a state, and adds it if it is new.
func (d *dense) index(id stateID) int {
	if !slices.Contains(d.states, id) {
		d.states = append(d.states, id)
	}
	return slices.Index(d.states, id)
}

// ranks returns the number of multisets.
func (d *dense) ranks() float64 {
	count := 1.0
	for i := 1; i < len(d.states); i++ {
		count = count * float64(d.agents+i) / float64(i)
	}
	return count
}

func (d *dense) fits() bool {
	return len(d.states) <= maxDenseStates && uint(len(d.states)-1) <= 4*(quarterBits/d.width) && d.ranks() <= d.mostRanks
}

// closeUnder adds all states that meetings can bring about, for as long as they fit. It returns the
// indexes of the two states before each outcome and of the two after it.
func (d *dense) closeUnder(t *transitions) (rules [][4]int) {
	for i := 0; i < len(d.states); i++ { //nolint:intrange // the list grows
		for k := range 2*i + 1 { // the pairs in which this is the newer state
			u, v := min(k, i), min(2*i-k, i)
			for _, o := range t.of(d.states[u], d.states[v]) {
				if rules = append(rules, [4]int{u, v, d.index(o.next[0]), d.index(o.next[1])}); !d.fits() {
					return nil
				}
			}
		}
	}
	return rules
}

// unit returns the word of one agent in the state with an index.
func (d *dense) unit(state int) (w word) {
	for _, shift := range d.shifts[state:] {
		w += 1 << shift
	}
	return w
}

func (d *dense) pack(groups []invariant.Group) (w word) {
	for _, g := range groups {
		w += word(g.Count) * d.unit(slices.Index(d.states, stateID(g.State)))
	}
	return w
}

// number sets up the ranks. In the combinatorial number system, the value p of field i adds the
// binomial coefficient (p + i over i + 1).
func (d *dense) number() {
	d.seen, d.quarters = make([]atomic.Uint32, int64(d.ranks())/32+1), new([4][1 << quarterBits]uint32)
	adds := slices.Repeat([]uint32{1}, d.agents+1)
	adds[0] = 0
	for _, shift := range d.shifts {
		for p := 1; p < len(adds); p++ {
			adds[p] += adds[p-1]
		}
		quarter := &d.quarters[shift/quarterBits]
		for value := range quarter {
			quarter[value] += adds[min(word(d.agents), d.field(word(value), shift%quarterBits))]
		}
	}
}

// bytes estimates the memory while a level of a length is expanded.
func (d *dense) bytes(level int) int64 { return 4*int64(len(d.seen)) + 8*8*int64(level) }

func (d *dense) appendIfNew(list []word, w word) []word {
	rank := rankOf(d.quarters, w)
	if mask := uint32(1) << (rank % 32); d.seen[rank/32].Or(mask)&mask == 0 {
		return append(list, w)
	}
	return list
}

func rankOf(quarters *[4][1 << quarterBits]uint32, w word) uint32 {
	return quarters[0][uint16(w)] + quarters[1][uint16(w>>16)] + quarters[2][uint16(w>>32)] + quarters[3][w>>48]
}

// gather appends the words of some buffers. It sorts many by their highest bits, which count most in their
// ranks, so that the bits which their successors need stay in the cache.
func (d *dense) gather(level []word, buffers [][]word) []word {
	const sortedBits = 16
	for _, b := range buffers {
		level = append(level, b...)
	}
	if len(level) < 1<<sortedBits/4 {
		return level
	}
	shift, places := max(0, int(d.shifts[len(d.shifts)-1]+d.width)-sortedBits), new([1<<sortedBits + 1]int)
	for _, w := range level {
		places[w>>shift+1]++
	}
	for i := 1; i < len(places); i++ {
		places[i] += places[i-1]
	}
	for _, b := range buffers {
		for _, w := range b {
			level[places[w>>shift]] = w
			places[w>>shift]++
		}
	}
	return level
}

// expandLevel puts the new successors of a level into the buffers, one for each worker. The caller's goroutine is the first
// worker, once it has called judge, whose result it returns.
func (d *dense) expandLevel(level []word, buffers [][]word, judge func() bool) bool {
	const share = 2048
	var taken atomic.Int64
	work := func(worker int) {
		found := buffers[worker][:0]
		for from := int(taken.Add(share)) - share; from < len(level); from = int(taken.Add(share)) - share {
			found = d.expand(found, level[from:min(from+share, len(level))])
		}
		buffers[worker] = found
	}
	var workers sync.WaitGroup
	defer workers.Wait()
	for worker := 1; worker < len(buffers); worker++ {
		if buffers[worker] = buffers[worker][:0]; len(level) > worker*share/4 {
			workers.Go(func() { work(worker) })
		}
	}
	holds := judge()
	work(0)
	return holds
}

// expand appends the new successors of some configurations. It is the hot loop.
func (d *dense) expand(found, configurations []word) []word {
	moves, quarters, seen := d.moves, d.quarters, d.seen
	for _, w := range configurations {
		missing := d.missing(w)
		for _, m := range moves {
			if m.needs&missing != 0 {
				continue
			}
			if rank := rankOf(quarters, w+m.change); seen[rank/32].Load()>>(rank%32)&1 == 0 {
				found = d.appendIfNew(found, w+m.change)
			}
		}
	}
	return found
}

// missing returns what a configuration lacks, in the form of denseMove.needs.
func (d *dense) missing(w word) (mask uint64) {
	lacks := func(count word) uint64 { return (count-1)>>63 | (count-2)>>63<<maxDenseStates }
	before := word(0)
	for i, shift := range d.shifts {
		upTo := d.field(w, shift)
		mask, before = mask|lacks(upTo-before)<<(i&63), upTo
	}
	return mask | lacks(word(d.agents)-before)<<len(d.shifts)
}

func (d *dense) field(w word, shift uint) word { return w >> (shift % 64) & (1<<(d.width%64) - 1) }

// allHold reports whether all that must always hold does so in some configurations.
func (s *sizeCheck) allHold(d *dense, configurations []word) bool {
	groups, last := make([]invariant.Group, len(d.states)), len(d.states)-1
	for i, id := range d.states {
		groups[i].State = int(id)
	}
	for _, w := range configurations {
		before := 0
		for i, shift := range d.shifts {
			upTo := int(d.field(w, shift))
			groups[i].Count, before = upTo-before, upTo
		}
		if groups[last].Count = d.agents - before; s.counter.Always(groups) != nil {
			return false
		}
	}
	return s.counter.Failure() == nil
}
