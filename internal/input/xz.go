package input

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"

	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
)

func openXZ(r io.Reader) (io.Reader, error) {
	c := &xzChecker{r: bufio.NewReader(r)}
	c.next = c.streamHeader
	return xz.ReaderConfig{DictCap: lzma.MinDictCap}.NewReader(c)
}

// An xzChecker passes an xz file on unchanged, following its structure. The decompressor needs
// that for two reasons: it allocates whatever dictionary a block asks for, up to 4 GiB, and it
// takes a file that is cut off between two blocks for a whole one.
//
// A file is a series of streams. A stream is a header, blocks, an index and a footer. A block is
// a header, chunks and a checksum. Blocks and the index are padded to a multiple of four bytes.
type xzChecker struct {
	r *bufio.Reader
	// next looks at the part that comes next, returns its length and sets next for the part after.
	next         func() (int, error)
	left         int // bytes of the current part
	offset       int64
	checksumSize int
	indexNumbers uint64 // still to come
	err          error
}

func (c *xzChecker) Read(p []byte) (int, error) {
	for c.left == 0 && c.err == nil {
		c.left, c.err = c.next()
	}
	if c.err != nil {
		return 0, c.err
	}
	n, err := c.r.Read(p[:min(len(p), c.left)])
	c.left -= n
	c.offset += int64(n)
	return n, unexpectedEOF(err)
}

func unexpectedEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (c *xzChecker) peek(n int) ([]byte, error) {
	b, err := c.r.Peek(n)
	return b, unexpectedEOF(err)
}

// padding returns how many bytes must follow the next n to reach a multiple of four.
func (c *xzChecker) padding(n int) int { return int(-(c.offset + int64(n)) & 3) }

func (c *xzChecker) streamHeader() (int, error) {
	first, err := c.r.Peek(1) // only here may the file end
	if err != nil {
		return 0, err
	}
	if first[0] == 0 { // padding between streams
		return 4, nil
	}
	header, err := c.peek(xz.HeaderLen)
	if err != nil {
		return 0, err
	}
	c.checksumSize = 0
	if kind := header[7] & 0x0f; kind > 0 {
		c.checksumSize = 4 << ((kind - 1) / 3)
	}
	c.next = c.blockHeader
	return len(header), nil
}

func (c *xzChecker) blockHeader() (int, error) {
	first, err := c.peek(1)
	if err != nil {
		return 0, err
	}
	if first[0] == 0 {
		c.next = c.indexCount
		return 1, nil
	}
	header, err := c.peek(4 * (int(first[0]) + 1))
	if err != nil {
		return 0, err
	}
	flags, filter := header[1], header[2:]
	for _, hasSize := range []byte{0x40, 0x80} { // compressed and uncompressed
		if _, n := binary.Uvarint(filter); flags&hasSize != 0 && n > 0 {
			filter = filter[n:]
		}
	}
	if len(filter) < 3 || !hasMagic(string(filter), 0, "\x21\x01") {
		return 0, refusal("the xz data is damaged, or uses a filter other than LZMA2: unpack it first")
	}
	if size, err := lzma.DecodeDictCap(filter[2]); err != nil || size > maxWindow {
		return 0, errWindow
	}
	c.next = c.chunk
	return len(header), nil
}

func (c *xzChecker) chunk() (int, error) {
	header, err := c.peek(5) // at least the index and the footer follow
	if err != nil {
		return 0, err
	}
	switch control := header[0]; {
	case control == 0: // the end of the block
		c.next = c.blockHeader
		return 1 + c.padding(1) + c.checksumSize, nil
	case control < 0x80: // uncompressed
		return 3 + int(binary.BigEndian.Uint16(header[1:])) + 1, nil
	case control < 0xc0:
		return 5 + int(binary.BigEndian.Uint16(header[3:])) + 1, nil
	default: // with a byte of properties
		return 6 + int(binary.BigEndian.Uint16(header[3:])) + 1, nil
	}
}

func (c *xzChecker) peekNumber() (value uint64, length int, err error) {
	b, err := c.peek(binary.MaxVarintLen64)
	if err != nil {
		return 0, 0, err
	}
	value, length = binary.Uvarint(b)
	if length <= 0 {
		return 0, 0, errors.New("xz: bad number in the index")
	}
	return value, length, nil
}

func (c *xzChecker) indexCount() (int, error) {
	blocks, length, err := c.peekNumber()
	c.indexNumbers, c.next = 2*blocks, c.indexNumber
	return length, err
}

func (c *xzChecker) indexNumber() (int, error) {
	if c.indexNumbers == 0 {
		const checksumAndFooter = 4 + 12
		c.next = c.streamHeader
		return c.padding(0) + checksumAndFooter, nil
	}
	c.indexNumbers--
	_, length, err := c.peekNumber()
	return length, err
}
