package node

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/doty"
	"github.com/popemu/popemu/agent/gossip"
	"github.com/popemu/popemu/agent/steady"
)

// tally counts its meetings. It has a variable of each kind, and none of the optional methods.
type tally struct{ Extra any }

type tallyState struct {
	Meetings int16
	Colour   uint8
	Weight   float64
	Small    float32
}

func (tally) Fresh() tallyState           { return tallyState{} }
func (tally) Output(s tallyState) float64 { return float64(s.Meetings) + s.Weight }

func (tally) Interact(u, v tallyState, _ agent.Coins) (tallyState, bool) {
	if v.Meetings < 0 {
		panic("negative meetings")
	}
	u.Meetings++
	return u, false
}

func (tally) Variables() []agent.Variable[tallyState] {
	colour := agent.Int("colour", func(s *tallyState) *uint8 { return &s.Colour })
	colour.Names = []string{"red", "green"}
	return []agent.Variable[tallyState]{
		agent.Int("meetings", func(s *tallyState) *int16 { return &s.Meetings }),
		colour,
		agent.Float("weight", func(s *tallyState) *float64 { return &s.Weight }),
		agent.Float("small", func(s *tallyState) *float32 { return &s.Small }),
	}
}

type forgetful struct{ tally }

func (f forgetful) Variables() []agent.Variable[tallyState] { return f.tally.Variables()[1:] }

type selective struct {
	tally
	responds bool
}

func (s selective) Has(string) bool { return s.responds }

func (selective) Respond(_, v tallyState, _ agent.Coins) (tallyState, bool) { return v, false }

func errorOfNew[S comparable](p agent.Protocol[S]) error {
	_, err := New(p)
	return err
}

func TestNewRefusesWhatCannotRun(t *testing.T) {
	cycle := &tally{}
	cycle.Extra = cycle
	require.ErrorContains(t, errorOfNew(doty.Protocol{}), "two-way")
	require.ErrorContains(t, errorOfNew(selective{responds: true}), "two-way")
	require.NoError(t, errorOfNew(selective{responds: false}))
	require.ErrorContains(t, errorOfNew[census.State](nil), "is nil")
	require.ErrorContains(t, errorOfNew((*census.Protocol)(nil)), "is nil")
	require.ErrorContains(t, errorOfNew(new(census.Protocol)), "census.New")
	require.ErrorContains(t, errorOfNew(new(counting.Protocol)), "counting.New")
	require.ErrorContains(t, errorOfNew(tally{func() {}}), "Describer")
	require.ErrorContains(t, errorOfNew(cycle), "Describer")
}

func TestAFieldThatNoVariableCoversIsReported(t *testing.T) {
	require.ErrorContains(t, must(New(forgetful{})).Receive(must(New(forgetful{})).Message()), "cover every field")
}

func introduce[S, T comparable](a agent.Protocol[S], b agent.Protocol[T]) error {
	return must(New(a)).Receive(must(New(b)).Message())
}

func TestNodesMustAgreeInProtocolAndConstants(t *testing.T) {
	type variant struct{ *census.Protocol }
	newSteady := func(c counting.Params) *steady.Protocol[[8]uint64] { return must(steady.New[[8]uint64](c)) }
	table := func(last int) tally { return tally{map[string][]*int{"a": {new(1)}, "b": nil, "c": {new(last)}}} }

	require.NoError(t, introduce(theCensus, must(census.New(census.DefaultLength))))
	require.NoError(t, introduce(newSteady(counting.Simulation()), newSteady(counting.Simulation())))
	require.NoError(t, introduce(theExtrema, &theExtrema))
	for range 20 { // a map has no order
		require.NoError(t, introduce(table(1), table(1)))
	}

	require.ErrorContains(t, introduce(theCensus, theCounting), "census.Protocol(length=5)")
	for i, err := range []error{
		introduce(theCensus, must(census.New(6))),
		introduce(theCensus, variant{theCensus}),
		introduce(theCounting, must(counting.NewAuthors(counting.Simulation()))),
		introduce(theExtrema, gossip.Extrema{Length: 6}),
		introduce(table(1), table(2)),
	} {
		require.ErrorIs(t, err, ErrIncompatible, i)
	}
	for i := range 6 {
		c := counting.Simulation()
		*[]*int{&c.K, &c.Tau1, &c.Tau2, &c.Tau3, &c.Backup, &c.Overestimate}[i]++
		require.ErrorIs(t, introduce(theCounting, must(counting.New(c))), ErrIncompatible, c)
		require.ErrorIs(t, introduce(newSteady(counting.Simulation()), newSteady(c)), ErrIncompatible, c)
	}
}
