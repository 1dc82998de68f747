package run

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"

	"github.com/popemu/popemu/internal/results"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A fileMark is the size and checksum that an output file had when a checkpoint was written.
type fileMark struct {
	Size int64
	Sum  uint32
}

// verify returns an error unless the file still begins with the bytes that the mark describes.
func (m fileMark) verify(path string) error {
	if m.Size == 0 {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	sum := crc32.New(castagnoli)
	if _, err := io.CopyN(sum, f, m.Size); err != nil || sum.Sum32() != m.Sum {
		return fmt.Errorf("%s has been cut or changed since", path)
	}
	return nil
}

// A lineFile is a buffered output file that grows by whole lines. The file is not created until
// there is a line to write.
type lineFile struct {
	path, header string
	file         *os.File
	written      fileMark
	// pending holds lines that have yet to be written. Callers append to it, and then call flushIfFull.
	pending []byte
	err     error
}

// openLineFile continues a file from a mark, and truncates whatever was written after the mark.
func openLineFile(path, header string, from fileMark) (*lineFile, error) {
	f := &lineFile{path: path, header: header, written: from}
	err := os.Truncate(path, from.Size)
	if from.Size == 0 && (err == nil || errors.Is(err, fs.ErrNotExist)) {
		err = os.RemoveAll(path)
	}
	return f, results.Explain(err)
}

// flushIfFull writes the pending lines once they reach 64 KiB.
func (f *lineFile) flushIfFull() error {
	if len(f.pending) < 64<<10 {
		return f.err
	}
	return f.flush()
}

func (f *lineFile) flush() error {
	lines := f.pending
	f.pending = f.pending[:0]
	if len(lines) == 0 || f.err != nil {
		return f.err
	}
	if f.written.Size == 0 {
		lines = append([]byte(f.header), lines...)
		if f.err = results.Announce(f.path, lines); f.err != nil {
			return f.err
		}
	}
	var err error
	if f.file == nil {
		f.file, err = os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	}
	if err == nil {
		var n int
		if n, err = f.file.Write(lines); err != nil { // a full disk must not leave half a line
			lines = lines[:bytes.LastIndexByte(lines[:n], '\n')+1]
			_ = f.file.Truncate(f.written.Size + int64(len(lines)))
		}
		f.written = fileMark{f.written.Size + int64(len(lines)), crc32.Update(f.written.Sum, castagnoli, lines)}
	}
	f.err = results.Explain(err)
	return f.err
}

// sync flushes the pending lines and waits until they are on the disk.
func (f *lineFile) sync() error {
	if err := f.flush(); err != nil || f.file == nil {
		return err
	}
	return results.Explain(f.file.Sync())
}

func (f *lineFile) close() error {
	if f.file == nil {
		return nil
	}
	file := f.file
	f.file = nil
	return results.Explain(file.Close())
}
