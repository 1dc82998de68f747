package sweep

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/popemu/popemu/internal/results"
)

// A sweep that keeps no folder for each run moves every finished run's files to the end of one
// tar file. A run's summary is its last entry, so a run whose summary is there is there whole.

const (
	// tarBlock is the unit to which tar pads an entry.
	tarBlock = 512
	// tarTrailer is the number of zero bytes that end a tar file.
	tarTrailer = 2 * tarBlock
)

// A section is a stretch of bytes in a file.
type section struct {
	path         string
	offset, size int64
}

// read passes the section's bytes to use.
func (s section) read(use func(*io.SectionReader) error) error {
	f, err := os.Open(s.path)
	if err != nil {
		return err
	}
	defer f.Close()
	return use(io.NewSectionReader(f, s.offset, s.size))
}

// wholeFile returns the section that covers a file.
func wholeFile(path string) (section, error) {
	info, err := os.Stat(path)
	if err != nil {
		return section{}, err
	}
	return section{path: path, size: info.Size()}, nil
}

// entries calls visit with the name and the content of each tar entry in the section. It stops
// without an error at one that is cut short or damaged, as a kill leaves it.
func (s section) entries(visit func(name string, content section)) error {
	return s.read(func(r *io.SectionReader) error {
		for archive := tar.NewReader(r); ; {
			header, err := archive.Next()
			if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, tar.ErrHeader) {
				return nil
			}
			if err != nil {
				return err
			}
			start, _ := r.Seek(0, io.SeekCurrent) // this cannot fail
			if start+padded(header.Size) > s.size {
				return nil
			}
			visit(header.Name, section{s.path, s.offset + start, header.Size})
		}
	})
}

func padded(size int64) int64 { return (size + tarBlock - 1) / tarBlock * tarBlock }

// An archiveIndex says where the whole runs in a sweep's archive are.
type archiveIndex struct {
	// runs has each run's entries. If a run was added twice, the later counts.
	runs map[Ref]section
	// end is where the last whole run ends.
	end int64
}

// readArchiveIndex scans a sweep's archive. The index is empty if there is none.
func readArchiveIndex(dir string) (archiveIndex, error) {
	index := archiveIndex{runs: map[Ref]section{}}
	file, err := wholeFile(filepath.Join(dir, ArchiveFile))
	if errors.Is(err, fs.ErrNotExist) {
		return index, nil
	}
	if err != nil {
		return index, err
	}
	err = file.entries(func(name string, content section) {
		var point, run int
		if _, err := fmt.Sscanf(name, "runs/p%d-r%d/", &point, &run); err != nil || path.Base(name) != results.SummaryFile {
			return
		}
		end := content.offset + padded(content.size)
		index.runs[Ref{point - 1, run - 1}] = section{file.path, index.end, end - index.end}
		index.end = end
	})
	return index, err
}

// An archiveWriter adds runs to a sweep's archive. It is safe for concurrent use.
type archiveWriter struct {
	dir string
	mu  sync.Mutex
	// end is where the next run goes.
	end int64
}

// add writes a run's files, which locate finds by name, after the last whole run.
func (a *archiveWriter) add(r Ref, locate func(name string) (section, error)) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	file := filepath.Join(a.dir, ArchiveFile)
	if a.end == 0 { // a tar file opens with the name of its first entry
		if err := results.Announce(file, []byte(r.folder())); err != nil {
			return err
		}
	}
	f, err := os.OpenFile(file, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return results.Explain(err)
	}
	w := io.NewOffsetWriter(f, a.end)
	// Whatever lies past the end goes first, or it could pass for the rest of a run that a kill cut short.
	err = f.Truncate(a.end)
	if err == nil {
		err = writeEntries(w, r, locate)
	}
	if err := errors.Join(err, f.Close()); err != nil {
		return results.Explain(err)
	}
	written, _ := w.Seek(0, io.SeekCurrent) // this cannot fail
	a.end += written - tarTrailer
	return nil
}

func writeEntries(w io.Writer, r Ref, locate func(name string) (section, error)) error {
	archive := tar.NewWriter(w)
	for _, name := range results.RunFiles {
		content, err := locate(name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err == nil {
			err = archive.WriteHeader(&tar.Header{Name: path.Join(r.folder(), name), Size: content.size, Mode: 0o644})
		}
		if err == nil {
			err = content.read(func(from *io.SectionReader) error {
				_, err := io.Copy(archive, from)
				return err
			})
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}

// move adds a finished run from its folder, and then removes that.
func (a *archiveWriter) move(r Ref) error {
	dir := r.Dir(a.dir)
	if err := a.add(r, func(name string) (section, error) { return wholeFile(filepath.Join(dir, name)) }); err != nil {
		return err
	}
	return removeRunFolder(dir)
}

// removeRunFolder removes what a run wrote, and the folder too unless it holds something else.
func removeRunFolder(dir string) error {
	written := slices.Concat(results.RunFiles, []string{results.CheckpointFile, results.PreviousFile, results.LockFile, results.ManifestFile})
	files, _ := os.ReadDir(dir) // it may be gone already
	for _, file := range files {
		if !slices.Contains(written, strings.TrimSuffix(file.Name(), ".partial")) {
			continue
		}
		if err := os.Remove(filepath.Join(dir, file.Name())); err != nil {
			return results.Explain(err)
		}
	}
	_ = os.Remove(dir) // this fails if the user has put files there
	return nil
}
