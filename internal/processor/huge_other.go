//go:build !linux

package processor

// AdviseHugePages does nothing on this system.
func AdviseHugePages[T any]([]T) {}

// AdviseHugePagesForHeap does nothing on this system.
func AdviseHugePagesForHeap(int) {}
