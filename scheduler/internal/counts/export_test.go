package counts

import "testing"

// ForceBatches makes a test run batches whatever their cost, with the chance of a collision scaled by a weight.
func ForceBatches(tb testing.TB, weight float64) {
	tb.Helper()
	alwaysBatch, collisionWeight = true, weight
	tb.Cleanup(func() { alwaysBatch, collisionWeight = false, 1 })
}

// ForceWeighing makes a test weigh pairs by their chances, whatever that costs.
func ForceWeighing(tb testing.TB) {
	tb.Helper()
	usual := requiredGain
	requiredGain = 0
	tb.Cleanup(func() { requiredGain = usual })
}

// ForbidShortcut makes the rest of a test carry out every collision the plain way.
func ForbidShortcut(tb testing.TB) {
	tb.Helper()
	shortcutAllowed = false
	tb.Cleanup(func() { shortcutAllowed = true })
}
