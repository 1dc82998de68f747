package graphfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// A text is a file's content, held to the limits of size. It keeps the first failure, whether of
// reading or of parsing, so a parser need only stop its loops once err is set.
type text struct {
	r io.Reader
	// size counts the bytes read, and recordStart is its value at the latest call of startRecord.
	size, recordStart int64
	line              int // where the parser is, or 0 if no line is to blame
	err               error
}

// The failures that several formats share.
const (
	cutOff        = "the file ends in the middle of the graph, so it may be cut off: fetch it again"
	severalGraphs = "the file holds more than one graph: save the one to use in a file of its own"
	tooDeep       = "the nesting is deeper than the limit of %d levels: save the graph without it"
	tooMany       = "there are more than the limit of %d %s: cut the graph down"
)

func (t *text) failf(format string, args ...any) {
	if t.err != nil {
		return
	}
	t.err = fmt.Errorf(format, args...)
	if t.line > 0 {
		t.err = fmt.Errorf("line %d: %w", t.line, t.err)
	}
}

// startRecord says that the parser holds none of what it has read, and may read maxRecord bytes more.
func (t *text) startRecord() { t.recordStart = t.size }

func (t *text) Read(p []byte) (int, error) {
	n, err := t.r.Read(p[:min(len(p), bufio.MaxScanTokenSize)])
	t.size += int64(n)
	switch {
	case t.size > maxBytes:
		t.failf("the content is larger than the limit of %d GiB: cut it down", maxBytes>>30)
	case t.size-t.recordStart > maxRecord:
		t.failf("a line, tag or value is longer than the limit of %d MiB: save the graph without it", maxRecord>>20)
	case err != nil && !errors.Is(err, io.EOF):
		t.failf("the file is damaged or cut off (%w): fetch it again", err)
	}
	if t.err != nil {
		return 0, t.err
	}
	return n, err
}
