package catalog

import (
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/meanfield"
)

// maxSampled is the most agents of a start that are made to see whether their states have names of their own.
const maxSampled = 1 << 16

// MeanField returns the protocol's mean-field equations for a run from a start, or why it has none.
func (m *Model) MeanField(start Start, agents int, seed uint64) (*meanfield.System, error) {
	if m.Rules != nil && m.Rules.HasRates() {
		return meanfield.OfRates(m.Rules), nil
	}
	sample := m.protocol.NewList(0)
	if m.names != nil && !m.NamesEveryState() {
		sample = m.protocol.NewList(min(agents, maxSampled))
		sample.Fill(made(m.protocol, m.protocol.Fresh))
		if err := m.starter(start)(sample, new(random.New(seed, "start"))); err != nil {
			return nil, err
		}
	}
	return meanfield.Of(m.protocol, sample)
}

// NamesEveryState reports whether it is certain that no two states share a class. That needs a rule
// file, or one variable whose values can be listed.
func (m *Model) NamesEveryState() bool {
	if m.Rules != nil {
		return true
	}
	if m.names == nil || len(m.Variables) != 1 || m.Notations[0].Names == nil {
		return false
	}
	for value := range m.Notations[0].Names {
		if m.sharesClass(int64(value)) {
			return false
		}
	}
	return true
}

// sharesClass reports whether a value of the only variable is in a class that stands for another.
func (m *Model) sharesClass(value int64) bool {
	defer func() { _ = recover() }() // a script fails on a string that is in no class, so no run has that state
	p, one, member := m.protocol, m.protocol.NewList(1), m.protocol.New()
	p.Fresh(one.At(0))
	p.Variables[0].Set(one, []int64{value})
	p.Member(member, p.Class(one.At(0)))
	return !p.Equal(member, one.At(0))
}
