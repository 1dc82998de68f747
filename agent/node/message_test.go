package node

import (
	"encoding/hex"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/counting"
)

func assertFrozen[S comparable](t *testing.T, p agent.Protocol[S], s S, want string) {
	t.Helper()
	const sender = 0x0102030405060708
	prepared := must(newProtocol(p))
	assert.Equal(t, want, hex.EncodeToString(prepared.encode(sender, s)))
	gotSender, got, err := prepared.decode(must(hex.DecodeString(want)))
	require.NoError(t, err)
	assert.Equal(t, uint64(sender), gotSender)
	assert.Equal(t, s, got)
}

// Nodes of different releases must understand each other. These bytes were worked out apart from the code.
func TestVersion1IsFrozen(t *testing.T) {
	s := census.State{Epoch: 300, Depth: 20, Estimate: 1445, Newcomers: 77}
	for i := range 64 {
		s.Registers[i/8] |= uint64(1+i) << (i % 8 * 8)
	}
	assertFrozen(t, theCensus, s, "011231f7bc0102030405060708d80428ca169a01020406080a0c0e10121416181a1c1e2022242628"+
		"2a2c2e30323436383a3c3e40424446484a4c4e50525456585a5c5e60626466686a6c6e70727476787a7c7e80016c8e0b45")
	assertFrozen(t, theCounting, counting.State{Max: 12, Time: 70, LastMax: 11, Interactions: 3}, "017a118add0102030405060708188c01160677759e9d")
	assertFrozen(t, tally{7}, tallyState{-2, 1, 0.1, 1.5}, "01a2646e10010203040506070803023fb999999999999a3fc00000eab3b620")
}

func withoutChecksum(message []byte) []byte { return slices.Clone(message[:len(message)-crc32.Size]) }

func TestEveryFlippedBitAndEveryCutIsRefused(t *testing.T) {
	nodes := newGroup(theCensus, 10, 1).gossip(60).nodes
	n, message, before := nodes[0], nodes[1].Message(), nodes[0].state
	for bit := range 8 * len(message) {
		damaged := slices.Clone(message)
		damaged[bit/8] ^= 1 << (bit % 8)
		require.ErrorIs(t, n.Receive(damaged), ErrMalformed)
	}
	for size := range message {
		require.ErrorIs(t, n.Receive(message[:size]), ErrMalformed)
	}
	body := withoutChecksum(message)
	for size := range body {
		require.ErrorIs(t, n.Receive(appendChecksum(slices.Clone(body[:size]))), ErrMalformed)
	}
	assert.Equal(t, before, n.state)
}

func TestASoundChecksumIsNotEnough(t *testing.T) {
	n := must(New(tally{}))
	of := func(s tallyState) []byte { return withoutChecksum(n.protocol.encode(0, s)) }
	meetings := func(data ...byte) []byte {
		return slices.Replace(of(tallyState{}), variablesAt, variablesAt+1, data...)
	}
	for _, c := range []struct {
		body   []byte
		want   error
		reason string
	}{
		{[]byte{2}, ErrIncompatible, "version 2"},
		{append(of(tallyState{}), 0), ErrMalformed, "does not need"},
		{meetings(0x80, 0), ErrMalformed, "does not need"},
		{meetings(slices.Repeat([]byte{0xff}, 11)...), ErrMalformed, "no value for meetings"},
		{of(tallyState{})[:variablesAt+5], ErrMalformed, "no value for weight"},
		{meetings(appendValue(nil, 1<<15, 0)...), ErrImpossible, "meetings cannot be 32768"},
		{of(tallyState{Colour: 2}), ErrImpossible, "colour cannot be 2"},
		{of(tallyState{Small: float32(math.NaN())}), ErrImpossible, "small cannot be NaN"},
		{of(tallyState{Weight: math.Inf(1)}), ErrImpossible, "output is +Inf"},
		{of(tallyState{Meetings: -1}), ErrImpossible, "panicked"},
	} {
		err := n.Receive(appendChecksum(c.body))
		require.ErrorIs(t, err, c.want, c.reason)
		require.ErrorContains(t, err, c.reason)
		assert.Zero(t, n.state)
	}
}

func TestTheProtocolsOwnCheckIsAsked(t *testing.T) {
	a, b := must(New(theCensus)), must(New(theCounting))
	require.ErrorIs(t, a.Receive(a.protocol.encode(0, census.State{Estimate: 254 * 256})), ErrImpossible)
	require.ErrorIs(t, b.Receive(b.protocol.encode(0, counting.State{Max: 254, LastMax: 1, Interactions: 1})), ErrImpossible)
}

// fuzz gives a new and a settled node the bytes as they are, and with a checksum that fits. A refused
// message must change nothing. After any other, the node's own message must still be valid.
func fuzz[S comparable](f *testing.F, p agent.Protocol[S]) {
	f.Helper()
	g := newGroup(p, 4, 1)
	for range 6 {
		f.Add(g.nodes[1].Message())
		f.Add(withoutChecksum(g.nodes[1].Message()))
		g.gossip(15)
	}
	settled := g.nodes[0]
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, message := range [][]byte{data, appendChecksum(slices.Clone(data))} {
			for _, state := range []S{p.Fresh(), settled.state} {
				n := &Node[S]{protocol: settled.protocol, entropy: func() uint64 { return 1 }, state: state}
				if err := n.Receive(message); err != nil {
					require.NotContains(t, err.Error(), "panicked")
					require.Equal(t, state, n.state)
					continue
				}
				_, sent, err := n.protocol.decode(n.Message())
				if err != nil && strings.Contains(err.Error(), "the epoch is the largest") {
					continue // see TestCensusEndsInErrorsAtTheLargestEpoch
				}
				require.NoError(t, err)
				require.Equal(t, n.state, sent)
			}
		}
	})
}

func FuzzCensus(f *testing.F)   { fuzz(f, theCensus) }
func FuzzCounting(f *testing.F) { fuzz(f, theCounting) }
func FuzzDefaults(f *testing.F) { fuzz(f, theExtrema) }
