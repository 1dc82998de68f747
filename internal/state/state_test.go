package state_test

import (
	"math"
	"runtime"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/stattest"
)

// An awkward state has padding, a real number and a pointer, so its bytes can be neither compared nor copied blindly.
type awkward struct {
	flag bool
	real float64
	text string
}

type protocol struct{ agent.Protocol[awkward] }

func (protocol) Variables() []agent.Variable[awkward] {
	return []agent.Variable[awkward]{
		agent.Bool("flag", func(s *awkward) *bool { return &s.flag }),
		agent.Float("real", func(s *awkward) *float64 { return &s.real }),
	}
}

func numbered(i int) *awkward { return &awkward{i%2 == 1, float64(i), strconv.Itoa(1000 + i)} }

func TestAListBehavesAsASlice(t *testing.T) {
	p := state.Of[awkward](protocol{})
	stattest.Property(t, 50, func(t *rapid.T) {
		list, want := p.NewList(0), []awkward{}
		for step := range 20 {
			s := numbered(step)
			switch op := rapid.IntRange(0, 3).Draw(t, "op"); {
			case op == 0 || len(want) == 0:
				for range rapid.IntRange(1, 2*state.Spare).Draw(t, "count") {
					list.Append(state.RefTo(s))
					want = append(want, *s)
				}
			case op == 1:
				i := rapid.IntRange(0, len(want)-1).Draw(t, "removed")
				list.Remove(i)
				want[i] = want[len(want)-1]
				want = want[:len(want)-1]
			case op == 2:
				from := rapid.IntRange(0, len(want)).Draw(t, "from")
				to := rapid.IntRange(from, len(want)).Draw(t, "to")
				list.Part(from, to).Fill(state.RefTo(s))
				copy(want[from:to], slices.Repeat([]awkward{*s}, to-from))
			default:
				list.Gather(list, []agent.Pair{{Initiator: 0, Responder: int32(len(want) - 1)}})
				want[0] = want[len(want)-1]
			}
		}
		got := []awkward{}
		for from, chunk := range list.Chunks(7) {
			require.Len(t, got, from)
			got = append(got, state.Slice[awkward](chunk)...)
		}
		require.Equal(t, want, got)
		require.Panics(t, func() { list.At(len(want)) })
		require.Panics(t, func() { list.Part(0, len(want)+1) })
	})
}

func TestFillReachesTheEndOfALongList(t *testing.T) {
	list := state.Of[awkward](protocol{}).NewList(20_001)
	list.Fill(state.RefTo(numbered(1)))
	assert.Equal(t, slices.Repeat([]awkward{*numbered(1)}, 20_001), state.Slice[awkward](list))
}

func TestStatesAreKeptAndComparedAsTheirOwnType(t *testing.T) {
	p := state.Of[awkward](protocol{})
	list := p.NewList(0)
	for i := range 1000 {
		list.Append(state.RefTo(numbered(i)))
	}
	runtime.GC()
	for i := range 1000 {
		require.True(t, p.Equal(list.At(i), state.RefTo(numbered(i))))
	}
	assert.False(t, p.Equal(list.At(0), list.At(2)))
	assert.True(t, p.Equal(state.RefTo(&awkward{real: math.Copysign(0, -1)}), state.RefTo(&awkward{})))
}

func TestATallyBehavesAsAMap(t *testing.T) {
	p := state.Of[awkward](protocol{})
	stattest.Property(t, 100, func(t *rapid.T) {
		tally, want := p.NewTally(), map[awkward]int{}
		for range 40 {
			s := numbered(rapid.IntRange(0, 4).Draw(t, "state"))
			change := rapid.IntRange(-want[*s], 2).Draw(t, "change")
			tally.Add(state.RefTo(s), change)
			if want[*s] += change; want[*s] == 0 {
				delete(want, *s)
			}
			require.Equal(t, want[*s], tally.Count(state.RefTo(s)))
		}
		got, groups := map[awkward]int{}, tally.Groups()
		for i, s := range state.Slice[awkward](groups.States) {
			got[s] = groups.Counts[i]
		}
		require.Equal(t, want, got)
	})
}

func TestValuesHoldWhatTheVariablesCover(t *testing.T) {
	p := state.Of[awkward](protocol{})
	s := numbered(3)
	assert.Equal(t, "{flag=1 real=3}", p.Text(state.RefTo(s)))
	assert.False(t, p.VariablesCover(state.ListOf(p, []awkward{{}, *s})))

	p.SetValues(state.RefTo(s), p.Values(nil, state.RefTo(s)))
	assert.Equal(t, awkward{flag: true, real: 3}, *s)
	assert.True(t, p.VariablesCover(state.ListOf(p, []awkward{{}, *s})))
	assert.PanicsWithValue(t, "a state has 2 variables, but 1 values were given", func() { p.SetValues(state.RefTo(s), []int64{1}) })
}
