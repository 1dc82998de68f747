//go:build linux || darwin

package host

import (
	"math"
	"syscall"
)

// FreeDisk returns the bytes that this user may still write to the disk of a path, or +Inf if that is not known.
func FreeDisk(path string) float64 {
	var s syscall.Statfs_t
	if err := syscall.Statfs(path, &s); err != nil || s.Blocks == 0 { // some network file systems do not say
		return math.Inf(1)
	}
	return float64(s.Bavail) * float64(s.Bsize)
}
