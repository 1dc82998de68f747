//go:build !linux && !darwin

package host

import (
	"math"
	"runtime/debug"
)

// Here the system is not asked. GOMEMLIMIT says how much there is, and the default is 8 GiB.
func systemMemory() int64 {
	if limit := debug.SetMemoryLimit(-1); limit < math.MaxInt64 {
		return limit
	}
	return 8 << 30
}
