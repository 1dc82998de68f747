// Package host knows about the machine and the program: its memory, its addresses and the build.
package host

import (
	"fmt"
	"math"
	"runtime/debug"
)

// Memory returns the bytes that this process may still take: what the system has available,
// within any container's limit, ulimit and GOMEMLIMIT.
func Memory() int64 { return min(systemMemory(), debug.SetMemoryLimit(-1)) }

// Bytes writes an amount of memory for a person.
func Bytes(n float64) string {
	units := []string{"B", "kB", "MB", "GB", "TB", "PB"}
	i := max(0, min(len(units)-1, int(math.Log10(max(1, n))/3)))
	return fmt.Sprintf("%.3g %s", n/math.Pow(1000, float64(i)), units[i])
}
