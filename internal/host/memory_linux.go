package host

import (
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"syscall"
)

func systemMemory() int64 {
	available := int64(math.MaxInt64)
	if kB, ok := field("/proc/meminfo", "MemAvailable:"); ok {
		available = kB << 10
	}
	// What ulimit -v and -d leave. The runtime maps its heap in steps of 64 MB, and threads take more.
	const margin = 256 << 20
	for resource, key := range map[int]string{syscall.RLIMIT_AS: "VmSize:", syscall.RLIMIT_DATA: "VmData:"} {
		var limit syscall.Rlimit
		if kB, ok := field("/proc/self/status", key); ok && syscall.Getrlimit(resource, &limit) == nil && limit.Cur < math.MaxInt64 {
			left := int64(limit.Cur) - kB<<10
			available = min(available, max(left-margin, min(left, margin/2)))
		}
	}
	// Containers and cluster jobs are limited by their control group or one above it.
	groups, _ := os.ReadFile("/proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(parts) < 3 || parts[1] != "" && parts[1] != "memory" {
			continue
		}
		root, limitFile, usedKey := "/sys/fs/cgroup", "memory.max", "anon "
		if parts[1] == "memory" {
			root, limitFile, usedKey = "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "
		}
		for dir := path.Join(root, parts[2]); strings.HasPrefix(dir, root); dir = path.Dir(dir) {
			if limit, ok := field(path.Join(dir, limitFile), ""); ok {
				used, _ := field(path.Join(dir, "memory.stat"), usedKey)
				available = min(available, limit-used)
			}
		}
	}
	return available
}

// field reads the number on the first line of a file that starts with key.
func field(file, key string) (int64, bool) {
	text, _ := os.ReadFile(file)
	for line := range strings.Lines(string(text)) {
		if rest, ok := strings.CutPrefix(line, key); ok {
			x, err := strconv.ParseInt(strings.TrimSpace(strings.TrimSuffix(rest, "kB\n")), 10, 64)
			return x, err == nil
		}
	}
	return 0, false
}
