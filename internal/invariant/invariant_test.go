package invariant

import (
	"maps"
	"math"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/internal/trace"
)

type pair struct {
	whole int64
	real  float64
}

// signs is a protocol whose classes are the signs of a whole number.
type signs struct{ agent.Protocol[pair] }

func (signs) Output(s pair) float64 { return s.real }
func (signs) Classes() []string     { return []string{"minus", "zero", "plus"} }
func (signs) Class(s pair) int      { return 1 + big.NewInt(s.whole).Sign() }

func (signs) Variables() []agent.Variable[pair] {
	return []agent.Variable[pair]{agent.Int("whole", func(s *pair) *int64 { return &s.whole }), agent.Float("real", func(s *pair) *float64 { return &s.real })}
}

var protocol = state.Of[pair](signs{})

// judgeOf returns a judge of some agents, who may change later.
func judgeOf(agents *[]pair, holds func(*Population) bool) *Judge {
	j := NewJudge(protocol, []Condition{{Name: "it", Holds: holds}}, nil)
	j.Begin(NewPopulation(protocol, func() state.Groups { return state.Groups{States: state.ListOf(protocol, *agents)} }), nil)
	j.AfterEvents(0, 0)
	return j
}

// lookAt works out every quantity by a look at all agents.
func lookAt(all []pair) map[Quantity]string {
	want := map[Quantity]string{{Kind: Agents}: Value{Whole: big.NewInt(int64(len(all)))}.String()}
	wholeSum, realSum, plus := new(big.Int), new(big.Rat), int64(0)
	var wholes []int64
	var reals []float64
	for _, s := range all {
		wholeSum.Add(wholeSum, big.NewInt(s.whole))
		realSum.Add(realSum, new(big.Rat).SetFloat64(s.real))
		wholes, reals, plus = append(wholes, s.whole), append(reals, s.real), plus+int64(signs{}.Class(s)/2)
	}
	total, _ := realSum.Float64()
	want[Quantity{Count, "plus"}], want[Quantity{Total, "whole"}], want[Quantity{Total, "output"}] = big.NewInt(plus).String(), wholeSum.String(), Value{Real: total}.String()
	want[Quantity{Least, "whole"}], want[Quantity{Most, "whole"}], want[Quantity{Least, "real"}], want[Quantity{Most, "real"}] = "+Inf", "-Inf", "+Inf", "-Inf"
	if len(all) > 0 {
		want[Quantity{Least, "whole"}], want[Quantity{Most, "whole"}] = big.NewInt(slices.Min(wholes)).String(), big.NewInt(slices.Max(wholes)).String()
		want[Quantity{Least, "real"}], want[Quantity{Most, "real"}] = Value{Real: slices.Min(reals)}.String(), Value{Real: slices.Max(reals)}.String()
	}
	return want
}

func TestAConditionSeesEveryChangeOfWhatItReadsExactly(t *testing.T) {
	states := rapid.Custom(func(t *rapid.T) pair {
		return pair{
			rapid.SampledFrom([]int64{0, 1, -1, 7, math.MaxInt64, math.MinInt64}).Draw(t, "whole"),
			rapid.SampledFrom([]float64{0, 0.1, -0.3, 1e300, -1e300, 5e-324, 3}).Draw(t, "real"),
		}
	})
	quantities := slices.SortedFunc(maps.Keys(lookAt(nil)), func(a, b Quantity) int { return strings.Compare(a.String(), b.String()) })
	stattest.Property(t, 300, func(t *rapid.T) {
		all, q := rapid.SliceOfN(states, 0, 4).Draw(t, "agents"), rapid.SampledFrom(quantities).Draw(t, "quantity")
		first, seen := lookAt(all)[q], ""
		j := judgeOf(&all, func(p *Population) bool {
			seen = Read(p, q).String()
			return Read(p.First(), q).String() == first
		})
		for range 60 {
			s, slot := states.Draw(t, "state"), rapid.IntRange(0, len(all)).Draw(t, "slot")
			switch {
			case slot == len(all):
				j.Event(0, trace.Joined, 0, state.Ref{}, state.RefTo(&s))
				all = append(all, s)
			case rapid.Bool().Draw(t, "leaves"):
				j.Event(0, trace.Left, 0, state.RefTo(&all[slot]), state.Ref{})
				all = slices.Delete(all, slot, slot+1)
			default:
				j.Event(0, trace.Overwritten, 0, state.RefTo(&all[slot]), state.RefTo(&s))
				all[slot] = s
			}
			j.AfterEvents(0, 0)
			require.False(t, j.Ended())
			require.Equal(t, lookAt(all)[q], seen, q)
		}
	})
}

// meetings has a meeting for each four numbers, which are its states as in a log.
func meetings(wholes ...int64) *Meetings {
	var states []pair
	for _, x := range wholes {
		states = append(states, pair{whole: x})
	}
	return &Meetings{States: state.ListOf(protocol, states), Describe: func(entries []trace.Entry) {
		for i := range entries {
			entries[i] = trace.Entry{Turn: uint64(i + 1), Agents: [2]agent.ID{0, 1}}
		}
	}}
}

func TestAViolationIsFoundThoughTheNextMeetingUndoesIt(t *testing.T) {
	agents := []pair{{whole: 1}, {}}
	j := judgeOf(&agents, func(p *Population) bool { return p.Count("plus") == 1 })
	assert.Equal(t, 2, j.AfterMeetings(meetings(1, 0, 0, 1 /**/, 0, 1, 0, 0 /**/, 0, 0, 1, 0)))
	assert.EqualValues(t, 2, j.Violation().Interaction)
}

func TestTheHalvesOfAnExchangeAreJudgedTogether(t *testing.T) {
	for _, together := range []bool{true, false} {
		agents := []pair{{whole: 1}, {}}
		j, m := judgeOf(&agents, func(p *Population) bool { return p.Count("plus") == 1 }), meetings(1, 0, 0, 0 /**/, 1, 0, 1, 1)
		m.IsFirstHalf = func(i int) bool { return together && i == 0 }
		j.AfterMeetings(m)
		assert.Equal(t, together, j.Violation() == nil)
	}
}

func TestAQuantityThatIsFirstReadAmongMeetingsLeavesOutTheLaterOnes(t *testing.T) {
	agents, total := []pair{{}, {}}, 0.0
	j := judgeOf(&agents, func(p *Population) bool {
		if p.Count("plus") == 1 {
			total = p.Total("whole")
		}
		return true
	})
	agents = []pair{{whole: 5}, {whole: 100}}
	j.AfterMeetings(meetings(0, 0, 5, 0 /**/, 5, 0, 5, 100))
	assert.InDelta(t, 5, total, 0)
}

func TestAConditionIsNotAskedWhileNothingThatItReadsChanges(t *testing.T) {
	agents, asked := []pair{{whole: 1}, {whole: 3}}, 0
	j := judgeOf(&agents, func(p *Population) bool {
		asked++
		return p.Total("whole") == 4
	})
	j.AfterMeetings(meetings(1, 3, 2, 2 /**/, 2, 2, 4, 0))
	assert.Equal(t, 1, asked)
}

func TestAQuickFormIsAskedAgainRightAfterItsSafeMeetings(t *testing.T) {
	agents, asked := []pair{{}, {}}, []int64{}
	c := WithQuick(Condition{}, func(p *Population) Quick {
		plus := Cell(p, Quantity{Count, "plus"})
		return func() (bool, int) {
			asked = append(asked, *plus)
			return true, 2
		}
	})
	j := NewJudge(protocol, []Condition{c}, nil)
	j.Begin(NewPopulation(protocol, func() state.Groups { return state.Groups{States: state.ListOf(protocol, agents)} }), nil)
	j.AfterMeetings(meetings(slices.Repeat([]int64{0, 0, 1, 0}, 8)...))
	assert.Equal(t, []int64{1, 4, 7}, asked)
}

func TestSeveralConditionsAreSafeOnlyAsLongAsEachIs(t *testing.T) {
	var always []Condition
	for _, safe := range []int{5, 2, 9} {
		always = append(always, WithQuick(Condition{}, func(*Population) Quick { return func() (bool, int) { return true, safe } }))
	}
	j := NewJudge(protocol, always, nil)
	j.makeQuick()
	hold, safe := j.askQuickly()
	assert.True(t, hold)
	assert.Equal(t, 2, safe)
}
