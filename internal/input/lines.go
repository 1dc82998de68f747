// Package input reads data files as people save them.
//
// A file is read only if exactly one reading accounts for all of it. A banner, an extension or a
// header settles the format first (format.go). Every line is then a row, a comment, a title or a
// header (table.go, header.go), and every column has a role or is named as unused (columns.go).
// Where only the values can tell, each reader lists the readings that fit them, and choose
// (readings.go) refuses the file unless there is one. An error names the line and the way out.
package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// The limits of a data file, after decompression.
const (
	MaxBytes = 4 << 30
	MaxLine  = 1 << 20
)

// A Source is a file's name, for messages, and its content.
type Source struct {
	Name string
	io.Reader
}

// Remarks are what a reader has to say of a file that it could read.
type Remarks struct {
	// Notes say how the file was read, and Warnings what was left out.
	Notes, Warnings []string
}

// File hands a file to a reader.
func File[T any](path string, read func(Source) (T, error)) (result T, err error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return result, fmt.Errorf("%s does not exist: check the path, which in a scenario is relative to the scenario file", path)
	case err != nil:
		return result, err
	case !info.Mode().IsRegular():
		return result, fmt.Errorf("%s is not a regular file: name a file on disk", path)
	case info.Size() > MaxBytes:
		return result, fmt.Errorf("%s is larger than the limit of %d GiB: cut it down", path, MaxBytes>>30)
	}
	f, err := os.Open(path)
	if err != nil {
		return result, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	return read(Source{path, f})
}

// lines yields a file's lines as UTF-8.
type lines struct {
	name string
	// text is the decoded content, which scanner reads.
	text    *bufio.Reader
	scanner *bufio.Scanner
	number  int // of the latest line
	size    int64
	legacy  bool
	remarks Remarks
}

func openLines(src Source) (*lines, error) {
	r, err := decode(src)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", src.Name, err)
	}
	head, _ := r.Peek(r.Size())
	// Old Macs, and Excel's "CSV (Macintosh)", end lines with a bare CR.
	endsWithCR := bytes.Count(head, []byte("\r")) > 2*bytes.Count(head, []byte("\n"))
	if len(head) == r.Size() { // a banner may come after a long preamble
		r = bufio.NewReaderSize(r, MaxLine)
	}
	l := &lines{name: src.Name, text: r, scanner: bufio.NewScanner(r)}
	l.scanner.Buffer(make([]byte, 64<<10), MaxLine)
	if endsWithCR {
		l.scanner.Split(scanCR)
	}
	return l, nil
}

func scanCR(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 {
		return i + 1, data[:i], nil
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// decode undoes compression and any Unicode encoding but UTF-8.
func decode(raw io.Reader) (*bufio.Reader, error) {
	r, err := decompress(raw)
	if err != nil {
		return nil, err
	}
	starts := func(prefix string) bool {
		head, _ := r.Peek(len(prefix))
		return string(head) == prefix
	}
	head, _ := r.Peek(512)
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		r = bufio.NewReader(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Reader(r))
	case starts("\xff\xfe"), zeros[1] > len(head)/4 && zeros[0] == 0:
		r = bufio.NewReader(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(r))
	case starts("\xfe\xff"), zeros[0] > len(head)/4 && zeros[1] == 0:
		r = bufio.NewReader(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(r))
	case zeros[0]+zeros[1] > 0:
		return nil, errors.New("this is not a text file: if it is an archive, unpack it first")
	}
	for starts("\ufeff") {
		_, _ = r.Discard(len("\ufeff")) // just peeked
	}
	return r, nil
}

// next returns the next line, valid until the call after, or io.EOF.
func (l *lines) next() ([]byte, error) {
	l.number++
	if !l.scanner.Scan() {
		switch err := l.scanner.Err(); {
		case err == nil:
			return nil, io.EOF
		case errors.Is(err, bufio.ErrTooLong):
			return nil, l.errorf(l.number, "the line is longer than the limit of %d MiB: put one record on each line", MaxLine>>20)
		default:
			return nil, l.errorf(l.number, "the file is damaged or cut off (%v): fetch it again", err)
		}
	}
	line := l.scanner.Bytes()
	l.size += int64(len(line)) + 1
	if l.size > MaxBytes {
		return nil, l.errorf(l.number, "the content is larger than the limit of %d GiB: cut it down", MaxBytes>>30)
	}
	if utf8.Valid(line) {
		return line, nil
	}
	// Whatever the code page really is, this keeps different names different.
	if !l.legacy {
		l.legacy = true
		l.warn("line %d is not UTF-8 and was read as Windows-1252; if names look wrong, save the file as UTF-8", l.number)
	}
	var decoded []byte
	for _, b := range line {
		r := charmap.Windows1252.DecodeByte(b)
		if r == utf8.RuneError {
			r = rune(b)
		}
		decoded = utf8.AppendRune(decoded, r)
	}
	return decoded, nil
}

func (l *lines) errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s, line %d: %s", l.name, line, fmt.Sprintf(format, args...))
}

// Remarks name the file without its folder, so that they are the same on every machine.

func (l *lines) note(format string, args ...any) {
	l.remarks.Notes = append(l.remarks.Notes, filepath.Base(l.name)+": "+fmt.Sprintf(format, args...))
}

func (l *lines) warn(format string, args ...any) {
	l.remarks.Warnings = append(l.remarks.Warnings, filepath.Base(l.name)+": "+fmt.Sprintf(format, args...))
}

// Text returns a whole file of at most limit bytes as UTF-8, with LF line ends.
func Text(src Source, limit int) (string, error) {
	l, err := openLines(src)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	for {
		line, err := l.next()
		if errors.Is(err, io.EOF) {
			return text.String(), nil
		}
		if err != nil {
			return "", err
		}
		if text.Len()+len(line) > limit {
			return "", fmt.Errorf("%s is larger than the limit of %d KiB for a file of this kind", src.Name, limit>>10)
		}
		text.Write(line)
		text.WriteByte('\n')
	}
}
