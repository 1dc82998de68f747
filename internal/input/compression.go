package input

import (
	"bufio"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

// decompress returns the content of a file that may be compressed.
func decompress(raw io.Reader) (*bufio.Reader, error) {
	r := bufio.NewReader(raw)
	starts := func(prefix string) bool {
		head, _ := r.Peek(len(prefix))
		return string(head) == prefix
	}
	switch {
	case starts("\x1f\x8b"):
		unzipped, err := gzip.NewReader(r)
		if err != nil {
			return nil, fmt.Errorf("the gzip data is damaged (%w): fetch the file again", err)
		}
		r = bufio.NewReader(unzipped)
	case starts("BZh91AY"):
		r = bufio.NewReader(bzip2.NewReader(r))
	case starts("PK\x03\x04"), starts("\xd0\xcf\x11\xe0"):
		return nil, errors.New("this is a zip archive or a spreadsheet: unpack it, or save the sheet as CSV")
	}
	return r, nil
}
