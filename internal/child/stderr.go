package child

import (
	"strings"
	"sync"

	"go.uber.org/zap"
)

// These keep a program that babbles from filling the log or the memory.
const (
	loggedLines    = 1000
	lineBytes      = 2000
	lastWordsBytes = 300
)

// An errorLog takes a program's standard error. It logs the lines, and keeps the end for an error message.
type errorLog struct {
	log *zap.Logger // or nil

	mu         sync.Mutex
	tail, line []byte
	lines      int
}

func (e *errorLog) Write(p []byte) (int, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.tail = append(e.tail, p...)
	e.tail = e.tail[max(0, len(e.tail)-lastWordsBytes):]
	for _, b := range p {
		if b == '\n' {
			e.endLine()
		} else if len(e.line) < lineBytes {
			e.line = append(e.line, b)
		}
	}
	return len(p), nil
}

func (e *errorLog) endLine() {
	text := strings.TrimSpace(string(e.line))
	e.line = e.line[:0]
	if text == "" || e.log == nil {
		return
	}
	if e.lines++; e.lines <= loggedLines {
		e.log.Info("standard error", zap.String("line", text))
	} else if e.lines == loggedLines+1 {
		e.log.Info("the rest of standard error is left out", zap.Int("lines", loggedLines))
	}
}

// flush logs a last line that has no end.
func (e *errorLog) flush() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.endLine()
}

func (e *errorLog) lastWords() string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return strings.TrimSpace(string(e.tail))
}
