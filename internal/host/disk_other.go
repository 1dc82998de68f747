//go:build !linux && !darwin

package host

import "math"

// FreeDisk returns +Inf, since the free space is not known on this platform.
func FreeDisk(string) float64 { return math.Inf(1) }
