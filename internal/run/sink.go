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

// A mark is how much of a file a checkpoint stands on.
type mark struct {
	Size int64
	Sum  uint32
}

// holds returns an error unless a file still begins with what the mark covers.
func (m mark) holds(path string) error {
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

// A sink is a file that grows by whole lines. It is created with its first line.
type sink struct {
	path, header string
	file         *os.File
	written      mark
	// pending holds lines that have yet to be written. Callers append to it, and then call spill.
	pending []byte
	err     error
}

// openSink goes on from a mark, and drops whatever was written after it.
func openSink(path, header string, from mark) (*sink, error) {
	s := &sink{path: path, header: header, written: from}
	err := os.Truncate(path, from.Size)
	if from.Size == 0 && (err == nil || errors.Is(err, fs.ErrNotExist)) {
		err = os.RemoveAll(path)
	}
	return s, results.Explain(err)
}

// spill writes the pending lines if there are many.
func (s *sink) spill() error {
	if len(s.pending) < 64<<10 {
		return s.err
	}
	return s.flush()
}

func (s *sink) flush() error {
	lines := s.pending
	if s.pending = s.pending[:0]; len(lines) == 0 || s.err != nil {
		return s.err
	}
	if s.written.Size == 0 {
		lines = append([]byte(s.header), lines...)
	}
	var err error
	if s.file == nil {
		s.file, err = os.OpenFile(s.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	}
	if err == nil {
		var n int
		if n, err = s.file.Write(lines); err != nil { // a full disk must not leave half a line
			lines = lines[:bytes.LastIndexByte(lines[:n], '\n')+1]
			_ = s.file.Truncate(s.written.Size + int64(len(lines)))
		}
		s.written = mark{s.written.Size + int64(len(lines)), crc32.Update(s.written.Sum, castagnoli, lines)}
	}
	s.err = results.Explain(err)
	return s.err
}

// sync puts all lines on the disk for certain.
func (s *sink) sync() error {
	if err := s.flush(); err != nil || s.file == nil {
		return err
	}
	return results.Explain(s.file.Sync())
}

func (s *sink) close() error {
	if s.file == nil {
		return nil
	}
	file := s.file
	s.file = nil
	return results.Explain(file.Close())
}
