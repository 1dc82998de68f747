// Package child runs a scheduler that is a program of its own, in any language.
//
// The program reads JSON lines, and prints pairs or steps. docs/schedulers.md and docs/delivery.md have the contracts.
package child

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/popemu/popemu/agent/random"
)

// A Program is a child process that is sent lines and answers with lines.
type Program struct {
	Options

	cmd        *exec.Cmd
	pipes      []io.Closer
	requests   chan string
	lines      chan []string
	stop       chan struct{}
	exited     chan struct{}
	exit       error // set before exited is closed
	stderr     errorLog
	goroutines sync.WaitGroup

	ready []string
	line  int // the number of the last that was read
}

// Options say how to run a [Program].
type Options struct {
	// Command is the program and its arguments. No shell sees them.
	Command []string
	Dir     string
	// Timeout is how long the program may take to print a line.
	Timeout time.Duration
	// Interrupt, when closed, ends a wait for the program early.
	Interrupt <-chan struct{}
	// States, unless nil, are the names of the protocol's states, which the program is told at the start.
	States []string
}

// LogTo sends the program's standard error to a log. Call it before the run begins.
func (p *Program) LogTo(log *zap.Logger) {
	p.stderr.log = log.With(zap.String("program", strings.Join(p.Command, " ")))
}

// start starts the program, and tells it of the run.
func (p *Program) start(n int, rng *random.Stream) error {
	p.cmd = exec.Command(p.Command[0], p.Command[1:]...)
	p.cmd.Dir, p.cmd.Stderr, p.cmd.WaitDelay = p.Dir, &p.stderr, time.Second
	p.cmd.Env = slices.DeleteFunc(p.cmd.Environ(), func(v string) bool { return strings.HasPrefix(v, "POPEMU_NATS_") })
	Isolate(p.cmd)
	stdin, err := p.cmd.StdinPipe()
	if err != nil {
		return err
	}
	// Unlike StdoutPipe, a pipe of our own stays readable after the program has exited.
	stdout, theirs, err := os.Pipe()
	if err != nil {
		return err
	}
	defer theirs.Close()
	p.cmd.Stdout, p.pipes = theirs, []io.Closer{stdin, stdout}
	if err := p.cmd.Start(); err != nil {
		return errors.Join(fmt.Errorf("cannot start %s: %w", p.Command[0], err), stdout.Close())
	}
	p.requests, p.lines = make(chan string, 64), make(chan []string, 1)
	p.stop, p.exited = make(chan struct{}), make(chan struct{})
	p.goroutines.Go(func() {
		for request := range p.requests {
			_, _ = io.WriteString(stdin, request) // a program is free not to listen
		}
	})
	p.goroutines.Go(func() { p.read(stdout) })
	p.goroutines.Go(func() {
		p.exit = p.cmd.Wait()
		close(p.exited)
	})
	var names []byte
	if p.States != nil {
		list, _ := json.Marshal(p.States) // strings always can be
		names = append([]byte(`,"states":`), list...)
	}
	p.send(fmt.Sprintf(`{"type":"start","agents":%d,"seed":%d%s}`+"\n", n, rng.Uint64()>>11, names))
	return nil
}

func (p *Program) send(lines string) {
	select {
	case p.requests <- lines:
	default: // only a program that ignores its input lets so many pile up
	}
}

// read passes on the program's lines, as many at a time as have arrived.
func (p *Program) read(stdout io.Reader) {
	defer close(p.lines)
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
		case p.lines <- lines:
		case <-p.stop:
			return
		}
	}
}

// nextLine returns the next line that is not blank. Errors call what it should have a thing.
func (p *Program) nextLine(thing string) (string, error) {
	var timeout <-chan time.Time
	for {
		for len(p.ready) > 0 {
			text := strings.TrimSpace(p.ready[0])
			p.ready = p.ready[1:]
			p.line++
			if text != "" {
				return text, nil
			}
		}
		if timeout == nil {
			timeout = time.After(p.Timeout)
		}
		var open bool
		select {
		case p.ready, open = <-p.lines:
			if !open {
				return "", p.ended(thing)
			}
		case <-timeout:
			return "", p.errorf("printed no %s for %v after line %d: have it flush its output, or raise timeout=", thing, p.Timeout, p.line)
		case <-p.Interrupt:
			return "", p.errorf("was still silent when the run was interrupted")
		}
	}
}

func (p *Program) ended(thing string) error {
	select {
	case <-p.exited:
	case <-time.After(2 * time.Second):
		return p.errorf("closed its output after %d lines, before the run was over", p.line)
	}
	if p.exit != nil {
		return p.errorf("died (%v) after %d lines", p.exit, p.line)
	}
	return p.errorf("ended after %d lines, before the run was over: have it print more %ss, or shorten --time", p.line, thing)
}

func (p *Program) errorf(format string, args ...any) error {
	message := "the program " + p.Command[0] + " " + fmt.Sprintf(format, args...)
	if said := p.stderr.lastWords(); said != "" {
		message += fmt.Sprintf("; its last words were %q", said)
	}
	return errors.New(message)
}

// Close kills the program and all that it started, and waits for it.
func (p *Program) Close() error {
	if p.stop == nil {
		return nil
	}
	close(p.stop)
	close(p.requests)
	kill(p.cmd.Process)
	for _, pipe := range p.pipes {
		_ = pipe.Close() // Wait may have closed it already
	}
	p.goroutines.Wait()
	p.stderr.flush()
	p.stop = nil
	return nil
}
