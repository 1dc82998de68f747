//go:build !linux

package processor

// Widen does nothing on this system.
func Widen[T any]([]T) {}

// WidenHeap does nothing on this system.
func WidenHeap(int) {}
