package counts

import "slices"

// An occupancy is the occupied states at some time when none had just one agent. Otherwise it is empty.
// The pairs of states that can meet depend on nothing else, and it seldom changes in a large population.
type occupancy []stateID

// repeats reports whether the same pairs of states can meet as at its last call.
func (o *occupancy) repeats(occupied []stateID, counts []int) bool {
	if slices.ContainsFunc(occupied, func(s stateID) bool { return counts[s] == 1 }) {
		*o = (*o)[:0]
		return false
	}
	if slices.Equal(*o, occupied) {
		return true
	}
	*o = append((*o)[:0], occupied...)
	return false
}
