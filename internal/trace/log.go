// Package trace remembers the last changes of a run, and picks those that led to a violation.
package trace

import (
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/observe"
)

// A log reaches back so many entries, or fewer if their states would take more than so many bytes.
const (
	maxDepth      = 1 << 14
	maxStateBytes = 2 << 20
)

// StatesPerEntry is how many states an entry has: those of its two agents before it, and then those after it.
const StatesPerEntry = 4

// A Kind is the index of an observe.StepKind, so that an entry holds no pointer.
type Kind uint8

// The kinds.
const (
	Met Kind = iota
	Joined
	Rejoined
	Left
	Overwritten
)

var stepKinds = [...]observe.StepKind{observe.Met, observe.Joined, observe.Rejoined, observe.Left, observe.Overwritten}

// An Entry is an observe.Step without its states. Checkpoints store it.
type Entry struct {
	Turn       uint64
	Time, Sent parallel.Time
	// Agents has the initiator and the responder, or twice the agent that an adversary acted on.
	Agents [2]agent.ID
	Kind   Kind
	Copy   uint8
}

// A Log has the last entries of a run.
type Log struct {
	protocol *state.Protocol
	depth    int
	// When newer is as long as depth, it replaces older. That is cheaper than a ring.
	older, newer block
}

type block struct {
	entries []Entry
	states  state.List
}

// NewLog returns an empty log.
func NewLog(p *state.Protocol) *Log {
	depth := min(maxDepth, max(64, maxStateBytes/(StatesPerEntry*int(p.Size)+1)))
	return &Log{p, depth, block{states: p.NewList(0)}, block{states: p.NewList(0)}}
}

// AddMany adds an entry for every four states, and returns them to be filled in.
func (l *Log) AddMany(states state.List) []Entry {
	entries, room := l.grow(states.Len() / StatesPerEntry)
	room.CopyFrom(states)
	return entries
}

// Add adds an entry. A state that does not exist, as before a join, may be any.
func (l *Log) Add(e Entry, states [StatesPerEntry]state.Ref) {
	entries, room := l.grow(1)
	entries[0] = e
	for i, s := range states {
		room.Set(i, s)
	}
}

func (l *Log) grow(count int) ([]Entry, state.List) {
	if len(l.newer.entries) >= l.depth {
		l.older, l.newer = l.newer, l.older
		l.newer.entries = l.newer.entries[:0]
	}
	b := &l.newer
	from, to := len(b.entries), len(b.entries)+count
	b.entries = slices.Grow(b.entries, count)[:to]
	b.states.Resize(StatesPerEntry * to)
	return b.entries[from:], b.states.Part(StatesPerEntry*from, StatesPerEntry*to)
}

// Len returns the number of entries that can be looked at.
func (l *Log) Len() int { return min(l.depth, len(l.older.entries)+len(l.newer.entries)) }

// At returns an entry and its states, by how many have come after it.
func (l *Log) At(age int) (*Entry, state.List) {
	b := &l.newer
	if age >= len(b.entries) {
		b, age = &l.older, age-len(b.entries)
	}
	i := len(b.entries) - 1 - age
	return &b.entries[i], b.states.Part(StatesPerEntry*i, StatesPerEntry*(i+1))
}

// Saved is a log in a checkpoint, the oldest entry first.
type Saved struct {
	Entries []Entry
	// Values has the values of each state in turn.
	Values []int64
}

// Save returns all that can be looked at.
func (l *Log) Save() (saved Saved) {
	var values []int64
	for age := l.Len() - 1; age >= 0; age-- {
		e, states := l.At(age)
		saved.Entries = append(saved.Entries, *e)
		for i := range StatesPerEntry {
			values = l.protocol.Values(values, states.At(i))
			saved.Values = append(saved.Values, values...)
		}
	}
	return saved
}

// Load undoes Save, for an empty log.
func (l *Log) Load(saved Saved) {
	entries, states := l.grow(len(saved.Entries))
	copy(entries, saved.Entries)
	width := len(l.protocol.Variables)
	for i := range states.Len() {
		l.protocol.SetValues(states.At(i), saved.Values[i*width:(i+1)*width])
	}
}
