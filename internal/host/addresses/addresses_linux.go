package addresses

import (
	"bytes"
	"io"
	"log"
	"syscall"
)

const (
	reservation = 4 << 30
	// From this limit on, the reservation is too small a part of it to be worth slower scripts.
	ample = 8 * reservation
)

func init() {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur >= ample {
		return
	}
	// If the limit cannot be changed, Starlark takes its share, and host.Memory counts that as used.
	_ = syscall.Setrlimit(syscall.RLIMIT_AS, &syscall.Rlimit{Cur: min(limit.Cur, reservation), Max: limit.Max})
	quiet := &filter{log.Writer(), func() { _ = syscall.Setrlimit(syscall.RLIMIT_AS, &limit) }}
	log.SetOutput(quiet)
	restore = func() {
		quiet.restoreLimit()
		if log.Writer() == quiet { // another package may have set its own since
			log.SetOutput(quiet.next)
		}
	}
}

// A filter passes on all but Starlark's warning. That one shows that the limit has served.
type filter struct {
	next         io.Writer
	restoreLimit func()
}

func (f *filter) Write(line []byte) (int, error) {
	if !bytes.Contains(line, []byte("Starlark failed to allocate")) {
		return f.next.Write(line)
	}
	f.restoreLimit()
	return len(line), nil
}
