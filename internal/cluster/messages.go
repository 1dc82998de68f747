package cluster

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/popemu/popemu/internal/results"
)

// This file has the messages between a coordinator and its workers. Both must be the same build,
// so the messages have no version.

// A jobMessage is a run on the queue.
type jobMessage struct {
	// Scenario is a file whose inputs have paths of the form HASH/NAME.
	Scenario string
	Bytes    int64
	// Sweep is the id under which its coordinator answers.
	Sweep string
}

// A statusMessage is a worker's report on a run. Share is the part that is done, and Through says
// that the worker no longer holds the run, with or without a result.
type statusMessage struct {
	ID      string
	Share   float64
	Through bool
	// Unfit says why this worker cannot do the run, if so.
	Unfit string
}

// capabilities are a build and the permission to start programs. A worker sends those that it has,
// and a coordinator answers with those that it needs.
type capabilities struct {
	Build string
	Exec  bool
}

func inputObject(hash string) string { return "input-" + hash }
func resultObject(id string) string  { return "result-" + id }

// resultFiles are those of a result, which is a tar archive. The coordinator writes the
// scenario itself, since the paths in it are its own.
var resultFiles = results.RunFiles[1:]

func pack(w io.Writer, dir string) error {
	archive := tar.NewWriter(w)
	for _, name := range resultFiles {
		if err := packFile(archive, dir, name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return archive.Close()
}

func packFile(archive *tar.Writer, dir, name string) error {
	f, err := os.Open(filepath.Join(dir, name))
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err == nil {
		err = archive.WriteHeader(&tar.Header{Name: name, Size: info.Size(), Mode: 0o644})
	}
	if err == nil {
		_, err = io.Copy(archive, f)
	}
	return err
}

var errBadResult = errors.New("the result is not one of this run")

// unpack writes a result's files into a folder, but for the summary, which it returns. It
// reads to the end, where the object store checks its digest.
func unpack(r io.Reader, dir string) (summary []byte, err error) {
	for archive := tar.NewReader(r); err == nil; {
		var header *tar.Header
		header, err = archive.Next()
		switch {
		case errors.Is(err, io.EOF):
			_, err = io.Copy(io.Discard, r)
			return summary, err
		case errors.Is(err, tar.ErrHeader), err == nil && !slices.Contains(resultFiles, header.Name):
			err = fmt.Errorf("%w: it holds something other than a run's files", errBadResult)
		case err != nil:
		case header.Name == results.SummaryFile:
			summary, err = io.ReadAll(io.LimitReader(archive, 64<<20))
		default:
			err = results.Copy(filepath.Join(dir, header.Name), archive)
		}
	}
	return nil, err
}
