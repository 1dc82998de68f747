// Package child runs a scheduler that is a program of its own, in any language.
//
// The program reads JSON lines and prints pairs. docs/schedulers.md has the contract.
package child

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/sampler"
)

// maxBatch is the most pairs asked for at a time. The program hears of a new size only with the
// next request, so what it prints never depends on timing.
const maxBatch = 1024

// Sampler is a sampler.Sampler that asks a child process.
type Sampler struct {
	// Command is the program and its arguments. No shell sees them.
	Command []string
	Dir     string
	// Timeout is how long the program may take to print a line.
	Timeout time.Duration
	// Batch, unless zero, takes the place of maxBatch.
	Batch int
	// Interrupt, when closed, ends a wait for the program early.
	Interrupt <-chan struct{}

	cmd        *exec.Cmd
	pipes      []io.Closer
	requests   chan string
	lines      chan []string
	stop       chan struct{}
	exited     chan struct{}
	exit       error // set before exited is closed
	stderr     tail
	goroutines sync.WaitGroup

	ready                     []string
	reportedSize, largestSize int
	pendingPairs              int // the pairs asked for and not yet read
	line, skipped             int
}

// Start implements sampler.Starter.
func (s *Sampler) Start(n int, rng *random.Stream) error {
	s.cmd = exec.Command(s.Command[0], s.Command[1:]...)
	s.cmd.Dir, s.cmd.Stderr, s.cmd.WaitDelay = s.Dir, &s.stderr, time.Second
	s.cmd.Env = slices.DeleteFunc(s.cmd.Environ(), func(v string) bool { return strings.HasPrefix(v, "POPEMU_NATS_") })
	Isolate(s.cmd)
	stdin, err := s.cmd.StdinPipe()
	if err != nil {
		return err
	}
	// Unlike StdoutPipe, a pipe of our own stays readable after the program has exited.
	stdout, theirs, err := os.Pipe()
	if err != nil {
		return err
	}
	defer theirs.Close()
	s.cmd.Stdout, s.pipes = theirs, []io.Closer{stdin, stdout}
	if err := s.cmd.Start(); err != nil {
		return errors.Join(fmt.Errorf("cannot start %s: %w", s.Command[0], err), stdout.Close())
	}
	s.requests, s.lines = make(chan string, 64), make(chan []string, 1)
	s.stop, s.exited = make(chan struct{}), make(chan struct{})
	s.goroutines.Go(func() {
		for request := range s.requests {
			_, _ = io.WriteString(stdin, request) // a program is free not to listen
		}
	})
	s.goroutines.Go(func() { s.read(stdout) })
	s.goroutines.Go(func() {
		s.exit = s.cmd.Wait()
		close(s.exited)
	})
	s.reportedSize, s.largestSize = n, n
	s.requests <- fmt.Sprintf(`{"type":"start","agents":%d,"seed":%d}`+"\n", n, rng.Uint64()>>11)
	return nil
}

// read passes on the program's lines, as many at a time as have arrived.
func (s *Sampler) read(stdout io.Reader) {
	defer close(s.lines)
	r := bufio.NewReader(stdout)
	for err := error(nil); err == nil; {
		var lines []string
		for more := true; more && err == nil; {
			var line []byte
			line, err = r.ReadSlice('\n')
			if len(line) > 0 {
				lines = append(lines, string(line))
			}
			waiting, _ := r.Peek(r.Buffered())
			more = slices.Contains(waiting, '\n')
		}
		select {
		case s.lines <- lines:
		case <-s.stop:
			return
		}
	}
}

// Next implements sampler.Sampler.
func (s *Sampler) Next(n int, _ *random.Stream) (sampler.Pair, error) {
	if s.pendingPairs == 0 {
		s.request(n, "")
	}
	text, err := s.nextLine()
	if err != nil {
		return sampler.Pair{}, err
	}
	s.pendingPairs--
	first, second, _ := strings.Cut(strings.Join(strings.Fields(text), " "), " ")
	u, firstErr := strconv.Atoi(first)
	v, secondErr := strconv.Atoi(second)
	switch {
	case firstErr != nil || secondErr != nil:
		return sampler.Pair{}, s.errorf("printed %.60q on line %d, but each line must be two numbers such as 0 5; print anything else to standard error", text, s.line)
	case u == v || min(u, v) < 0 || max(u, v) >= max(s.largestSize, n):
		return sampler.Pair{}, s.errorf("printed %q on line %d, but a pair is two different numbers from 0 to %d", text, s.line, n-1)
	case max(u, v) >= n: // it had not heard that the population shrank
		s.skipped++
		return sampler.Pair{}, sampler.ErrIdle
	}
	return sampler.Pair{Initiator: int32(u), Responder: int32(v)}, nil
}

// request asks for pairs, after some lines of news.
func (s *Sampler) request(n int, news string) {
	request := news
	if n != s.reportedSize {
		request += fmt.Sprintf(`{"type":"resize","agents":%d}`+"\n", n)
	}
	s.reportedSize, s.largestSize, s.pendingPairs = n, max(s.largestSize, n), min(n, cmp.Or(s.Batch, maxBatch))
	select {
	case s.requests <- request + fmt.Sprintf(`{"type":"pairs","count":%d,"agents":%d}`+"\n", s.pendingPairs, n):
	default: // only a program that ignores its input lets so many pile up
	}
}

// nextLine returns the next line that is not blank.
func (s *Sampler) nextLine() (string, error) {
	var timeout <-chan time.Time
	for {
		for len(s.ready) > 0 {
			text := strings.TrimSpace(s.ready[0])
			s.ready = s.ready[1:]
			s.line++
			if text != "" {
				return text, nil
			}
		}
		if timeout == nil {
			timeout = time.After(s.Timeout)
		}
		var open bool
		select {
		case s.ready, open = <-s.lines:
			if !open {
				return "", s.ended()
			}
		case <-timeout:
			return "", s.errorf("printed no pair for %v after line %d: have it flush its output, or raise timeout=", s.Timeout, s.line)
		case <-s.Interrupt:
			return "", s.errorf("was still silent when the run was interrupted")
		}
	}
}

func (s *Sampler) ended() error {
	select {
	case <-s.exited:
	case <-time.After(2 * time.Second):
		return s.errorf("closed its output after %d lines, before the run was over", s.line)
	}
	if s.exit != nil {
		return s.errorf("died (%v) after %d lines", s.exit, s.line)
	}
	return s.errorf("ended after %d lines, before the run was over: have it print more pairs, or shorten --time", s.line)
}

func (s *Sampler) errorf(format string, args ...any) error {
	message := "the program " + s.Command[0] + " " + fmt.Sprintf(format, args...)
	if said := s.stderr.String(); said != "" {
		message += fmt.Sprintf("; its last words were %q", said)
	}
	return errors.New(message)
}

// Warnings implements sampler.Warner.
func (s *Sampler) Warnings() []string {
	if s.skipped == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d pairs from the scheduler program named agents that had left, and were skipped", s.skipped)}
}

// Close kills the program and all that it started, and waits for it.
func (s *Sampler) Close() error {
	if s.stop == nil {
		return nil
	}
	close(s.stop)
	close(s.requests)
	kill(s.cmd.Process)
	for _, pipe := range s.pipes {
		_ = pipe.Close() // Wait may have closed it already
	}
	s.goroutines.Wait()
	s.stop = nil
	return nil
}

// A tail keeps the end of what is written to it.
type tail struct {
	mu   sync.Mutex
	text []byte
}

func (t *tail) Write(p []byte) (int, error) {
	const kept = 300
	t.mu.Lock()
	defer t.mu.Unlock()
	t.text = append(t.text, p...)
	t.text = t.text[max(0, len(t.text)-kept):]
	return len(p), nil
}

func (t *tail) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return strings.TrimSpace(string(t.text))
}
