package input

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/ulikunitz/xz/lzma"
)

// An xzChecker passes an xz file on unchanged. The decompressor needs it for two reasons: it
// allocates whatever dictionary a block asks for, up to 4 GiB, and it takes a file that is cut off
// between two blocks for a whole one.
//
// Every part of an xz file starts at a multiple of four bytes, and a block's header has its own
// checksum. So the checker finds the headers by trying each such place.
type xzChecker struct {
	r      *bufio.Reader
	offset int
	// ended says that the latest four bytes other than padding are the end of a stream's footer.
	ended bool
}

func (c *xzChecker) Read(p []byte) (int, error) {
	if c.offset%4 == 0 {
		const longestHeader = 1024
		ahead, _ := c.r.Peek(longestHeader) // a failure comes again with Read
		if err := checkXZBlock(ahead); err != nil {
			return 0, err
		}
		if len(ahead) > 0 && !bytes.HasPrefix(ahead, []byte{0, 0, 0, 0}) {
			c.ended = len(ahead) >= 4 && ahead[0] == 0 && string(ahead[2:4]) == "YZ"
		}
	}
	n, err := c.r.Read(p[:min(len(p), 4-c.offset%4)])
	c.offset += n
	if errors.Is(err, io.EOF) && !c.ended {
		return n, io.ErrUnexpectedEOF
	}
	return n, err
}

// checkXZBlock refuses data that starts with the header of a block that cannot be unpacked here.
// A header is its length, flags, filters, padding and checksum. The last filter ends with the
// size of the dictionary.
func checkXZBlock(data []byte) error {
	const reservedFlags, furtherFilters = 0x3c, 0x03
	if len(data) < 2 || data[0] == 0 || data[1]&reservedFlags != 0 || len(data) < 4*int(data[0])+crc32.Size {
		return nil
	}
	header := data[:4*int(data[0])]
	if crc32.ChecksumIEEE(header) != binary.LittleEndian.Uint32(data[len(header):]) {
		return nil
	}
	if header[1]&furtherFilters != 0 {
		return refusal("the xz data uses a filter other than LZMA2: unpack it first")
	}
	header = bytes.TrimRight(header, "\x00")
	if size, err := lzma.DecodeDictCap(header[len(header)-1]); err != nil || size > maxWindow {
		return errWindow
	}
	return nil
}
