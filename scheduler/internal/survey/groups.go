package survey

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/popemu/popemu/internal/ability"
	"github.com/popemu/popemu/scheduler/observe"
)

// Groups describes a population that is held as a count for each state. It implements engine.Survey.
type Groups[S comparable] struct{ *Survey[S] }

// OfGroups returns a survey of the occupied states and their counts, as they are now.
func OfGroups[S comparable](abilities ability.Set[S], groups func() ([]S, []int)) Groups[S] {
	states, counts := groups()
	s := New(abilities, nil, func() []S { return states })
	s.weights = counts
	return Groups[S]{s}
}

// Describe leaves out the round, since bursts and stalls cannot be told without knowing who ticked.
func (g Groups[S]) Describe(into *observe.Snapshot) error {
	err := g.Survey.Describe(into)
	into.Round = 0
	return err
}

// Digest returns the hash of each state's values and its count, in the order of the values.
func (g Groups[S]) Digest() string {
	var rows [][]int64
	for i, s := range g.states() {
		rows = append(rows, append(g.codec.Values(nil, s), int64(g.weights[i])))
	}
	slices.SortFunc(rows, slices.Compare)
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, rows)))
}
