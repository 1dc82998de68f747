//go:build !linux

package processor

// AdviseHugePages does nothing on this system.
func AdviseHugePages[T any]([]T) {}

// AdviseHugePagesForGoroutines does nothing on this system.
func AdviseHugePagesForGoroutines(int) {}
