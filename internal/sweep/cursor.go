package sweep

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
)

// A cursor walks through a run's table, whose first column is the time and whose others are
// numbers. It keeps no file open, since a point may have more runs than a process may have files.
type cursor struct {
	// unread is the part of the table that has not been in the buffer yet.
	unread section
	// columns is the least number of cells in a row, and chunk the bytes to read at a time.
	columns, chunk int
	buffer         []byte

	// ended says that there is no row after now.
	started, ended bool
	// now has no values until the cursor has reached the first row.
	now, next tableRow
}

// A tableRow has a value for each column, the time's too. That of an empty cell is NaN.
type tableRow struct {
	time   parallel.Time
	values []float64
}

// seek moves to the last row that is no later than t.
func (c *cursor) seek(t parallel.Time) (err error) {
	if !c.started && !c.ended {
		err = c.start()
	}
	for err == nil && !c.ended && c.next.time <= t {
		c.now, c.next = c.next, c.now // the old row's memory serves for the next
		err = c.read()
	}
	return err
}

// start skips the header, and reads the first row into next.
func (c *cursor) start() error {
	c.started = true
	if _, err := c.line(); err != nil {
		return err
	}
	return c.read()
}

func (c *cursor) read() error {
	line, err := c.line()
	c.ended = errors.Is(err, io.EOF)
	if c.ended {
		return nil
	}
	if err != nil {
		return err
	}
	c.next.values = c.next.values[:0]
	for cell := range strings.SplitSeq(line, ",") {
		c.next.values = append(c.next.values, results.Number(cell))
	}
	if len(c.next.values) < c.columns {
		return errors.New("a row is cut short")
	}
	time, _, _ := strings.Cut(line, ",")
	c.next.time, err = parallel.Parse(time)
	return err
}

func (c *cursor) line() (string, error) {
	for {
		if line, rest, found := bytes.Cut(c.buffer, []byte("\n")); found {
			c.buffer = rest
			return string(line), nil
		}
		size := min(int64(c.chunk), c.unread.size)
		if size == 0 {
			return "", io.EOF
		}
		grown := make([]byte, int64(len(c.buffer))+size)
		kept := copy(grown, c.buffer)
		err := c.unread.read(func(r *io.SectionReader) error {
			_, err := io.ReadFull(r, grown[kept:])
			return err
		})
		if err != nil {
			return "", err
		}
		c.buffer = grown
		c.unread.offset += size
		c.unread.size -= size
	}
}
