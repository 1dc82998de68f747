package counting

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
)

// With a maximum of 10 and the simulation's constants, exchange is time ≥ 40 and reset is time < 20.

func st(maximum, last uint16, time, interactions uint32) State {
	return State{Max: maximum, LastMax: last, Time: time, Interactions: interactions}
}

type rule struct {
	name   string
	u, v   State
	grv    uint16 // what GRV(k) gives, if it is drawn
	want   State
	ticked bool
}

// coinsFor finds coins that make GRV(k) give a value.
func coinsFor(k int, grv uint16) agent.Coins {
	for turn := uint64(0); ; turn++ {
		if coins := agent.NewCoins(1, turn); grv == 0 || coins.GRV(k) == int(grv) {
			return agent.NewCoins(1, turn)
		}
	}
}

func checkRules(t *testing.T, p agent.Protocol[State], k int, rules []rule) {
	t.Helper()
	for _, r := range rules {
		t.Run(r.name, func(t *testing.T) {
			got, ticked := p.Interact(r.u, r.v, coinsFor(k, r.grv))
			assert.Equal(t, r.want, got)
			assert.Equal(t, r.ticked, ticked)
		})
	}
}

func TestAlgorithm2LineByLine(t *testing.T) {
	p, err := New(Simulation())
	require.NoError(t, err)
	assert.Equal(t, st(1, 1, 6, 0), p.Fresh())
	checkRules(t, p, 16, []rule{
		{"line 2: at time 0 an agent wraps around", st(10, 9, 0, 50), st(10, 9, 3, 0), 5, st(5, 10, 59, 1), true},
		{"line 3: reset meets exchange", st(10, 10, 19, 50), st(10, 10, 40, 0), 5, st(10, 10, 59, 1), true},
		{"line 3: hold meets exchange and is only wound up", st(10, 10, 20, 50), st(10, 10, 40, 0), 0, st(10, 10, 39, 51), false},
		{"line 3: reset meets hold and is only wound up", st(10, 10, 19, 50), st(10, 10, 39, 0), 0, st(10, 10, 38, 51), false},
		{"line 4: hold meets another maximum", st(10, 10, 39, 50), st(4, 10, 30, 0), 5, st(5, 10, 59, 1), true},
		{"line 4: exchange meets a lower maximum", st(10, 10, 40, 50), st(4, 10, 30, 0), 0, st(10, 10, 39, 51), false},
		{"line 6: a larger draw sets the time", st(3, 9, 0, 50), st(3, 9, 3, 0), 12, st(12, 3, 71, 1), true},
		{"line 7: no backup at the threshold", st(4, 10, 50, 200), st(4, 10, 45, 0), 7, st(4, 10, 49, 201), false},
		{"line 8: a small backup only clears the count", st(10, 10, 50, 201), st(10, 10, 45, 0), 10, st(10, 10, 49, 1), false},
		{"line 10: a larger backup is taken, and is no tick", st(4, 4, 10, 81), st(4, 4, 10, 0), 7, st(7, 4, 41, 1), false},
		{"line 12: a larger maximum is adopted, with its last and a new time", st(5, 3, 25, 7), st(10, 8, 41, 0), 0, st(10, 8, 59, 8), false},
		{"line 11: but not from an agent in hold", st(5, 3, 25, 7), st(10, 8, 39, 0), 0, st(5, 3, 38, 8), false},
		{"line 14: the last maximum spreads", st(10, 3, 30, 7), st(10, 8, 28, 0), 0, st(10, 8, 29, 8), false},
		{"line 13: but not from reset to exchange", st(10, 3, 50, 7), st(10, 8, 19, 0), 0, st(10, 3, 49, 8), false},
		{"line 15: the higher time spreads, less one", st(10, 10, 45, 7), st(10, 10, 55, 0), 0, st(10, 10, 54, 8), false},
		{"section 4.1: the phases scale with lastMax too", st(2, 10, 39, 7), st(3, 10, 39, 0), 4, st(4, 2, 23+15, 1), true},
	})
}

func TestAlgorithm2Overestimates(t *testing.T) {
	params := Simulation()
	params.Overestimate = 3
	p, err := New(params)
	require.NoError(t, err)
	checkRules(t, p, 16, []rule{
		{"a reset stores the factor", st(9, 9, 0, 0), st(9, 9, 1, 0), 5, st(15, 9, 89, 1), true},
		{"a backup is compared without it", st(6, 6, 30, 121), st(6, 6, 30, 0), 5, st(6, 6, 29, 1), false},
	})
	assert.InDelta(t, 5, p.Output(st(15, 9, 0, 0)), 0)
}

func TestAlgorithm1LineByLine(t *testing.T) {
	params := Simulation()
	params.K = 1
	p, err := NewSimplified(params)
	require.NoError(t, err)
	checkRules(t, p, 1, []rule{
		{"wrap-around keeps the old length of a round", st(10, 0, 0, 0), st(10, 0, 3, 0), 2, st(2, 0, 59, 0), true},
		{"a larger draw sets the time", st(3, 0, 0, 0), st(3, 0, 3, 0), 8, st(8, 0, 47, 0), true},
		{"reset meets exchange", st(10, 0, 19, 0), st(10, 0, 40, 0), 2, st(10, 0, 59, 0), true},
		{"hold meets another maximum", st(10, 0, 39, 0), st(4, 0, 3, 0), 2, st(2, 0, 59, 0), true},
		{"a larger maximum is adopted in exchange", st(5, 0, 25, 0), st(10, 0, 41, 0), 0, st(10, 0, 59, 0), false},
		{"but not from an agent in hold", st(5, 0, 25, 0), st(10, 0, 39, 0), 0, st(5, 0, 38, 0), false},
		{"the higher time spreads, less one", st(10, 0, 25, 0), st(10, 0, 35, 0), 0, st(10, 0, 34, 0), false},
	})
}

func TestWhereTheAuthorsSimulatorDiffers(t *testing.T) {
	p, err := NewAuthors(Simulation())
	require.NoError(t, err)
	assert.Equal(t, st(1, 1, 2, 2), p.Fresh())
	assert.InDelta(t, 4, p.Output(st(9, 4, 0, 0)), 0)
	checkRules(t, p, 16, []rule{
		{"adopting a maximum does not rewind the clock", st(5, 9, 25, 7), st(10, 8, 41, 0), 0, st(10, 9, 40, 8), false},
		{"exchange excludes its lower end", st(5, 3, 25, 7), st(10, 8, 40, 0), 0, st(5, 3, 39, 8), false},
		{"reset includes its upper end", st(10, 10, 20, 7), st(10, 10, 41, 0), 12, st(12, 10, 71, 1), true},
		{"the phases scale with max alone", st(2, 10, 39, 7), st(1, 10, 39, 0), 0, st(2, 10, 38, 8), false},
	})
}

func TestBadConstantsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*Params){
		"tau1 > tau2 > tau3": func(p *Params) { p.Tau1 = p.Tau2 },
		"at least 1":         func(p *Params) { p.K = 0 },
		"overflow":           func(p *Params) { p.Tau1 = 1 << 30 },
	} {
		params := Simulation()
		change(&params)
		_, err := New(params)
		require.ErrorContains(t, err, want)
	}
	assert.Equal(t, Params{K: 2, Tau1: 2280, Tau2: 2238, Tau3: 908, Backup: 8700, Overestimate: 60}, Proof(2))
}
