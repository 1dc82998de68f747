package host

import "golang.org/x/sys/unix"

// macOS keeps little memory free and compresses the rest, so most of it counts as available.
func systemMemory() int64 {
	total, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return 8 << 30
	}
	return int64(total / 4 * 3)
}
