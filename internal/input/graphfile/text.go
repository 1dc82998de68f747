package graphfile

import (
	"bufio"
	"errors"
	"fmt"
	"html"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// A text is a file's content without a byte order mark, held to the limits of size.
type text struct {
	r io.Reader
	// size counts the bytes read, and tokenStart is its value at the latest call of startToken.
	size, tokenStart int64
	err              error // why reading failed, if it did
}

func newText(r io.Reader) *text {
	return &text{r: transform.NewReader(r, unicode.BOMOverride(transform.Nop))}
}

// startToken says that the parser holds none of what it has read, and may read maxToken bytes more.
func (t *text) startToken() { t.tokenStart = t.size }

func (t *text) Read(p []byte) (int, error) {
	if t.err != nil {
		return 0, t.err
	}
	n, err := t.r.Read(p[:min(len(p), bufio.MaxScanTokenSize)])
	t.size += int64(n)
	switch {
	case t.size > maxBytes:
		t.err = fmt.Errorf("the content is larger than the limit of %d GiB: cut it down", maxBytes>>30)
	case t.size-t.tokenStart > maxToken:
		t.err = fmt.Errorf("a line, tag or value is longer than the limit of %d MiB: save the graph without it", maxToken>>20)
	case err != nil && !errors.Is(err, io.EOF):
		t.err = fmt.Errorf("the file is damaged or cut off (%w): fetch it again", err)
	default:
		return n, err
	}
	return 0, t.err
}

var entity = regexp.MustCompile(`&#?\w+;`)

// unescape replaces entities such as &#233; and &quot;. It leaves "a&copy" as it is.
func unescape(s string) string {
	if !strings.Contains(s, "&") {
		return s
	}
	return entity.ReplaceAllStringFunc(s, html.UnescapeString)
}

func atLine(line int, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("line %d: %w", line, err)
}

var (
	errCutOff        = errors.New("the file ends in the middle of the graph, so it may be cut off: fetch it again")
	errSeveralGraphs = errors.New("the file holds more than one graph: save the one to use in a file of its own")
	errTooDeep       = fmt.Errorf("the nesting is deeper than the limit of %d levels: save the graph without it", maxDepth)
	errTooManyNodes  = fmt.Errorf("there are more than the limit of %d nodes: cut the graph down", maxNodes)
)
