package results

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"

	"github.com/popemu/popemu/internal/scenario"
)

// ErrCannotWrite marks a failure of the disk or the folder, as opposed to one of a run.
var ErrCannotWrite = errors.New("cannot write the results")

// Explain wraps an error from writing a file in ErrCannotWrite, with advice on what to do.
func Explain(err error) error {
	switch {
	case err == nil || errors.Is(err, ErrCannotWrite):
		return err
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		return fmt.Errorf("%w (%w): the disk is full; free some space, or choose another folder with --out", ErrCannotWrite, err)
	}
	return fmt.Errorf("%w (%w): choose a folder that you may write to with --out", ErrCannotWrite, err)
}

const partialSuffix = ".partial"

// Replace writes a file so that a reader, even after a crash, finds either the old one or all
// of the new one. If durable is set, that holds across a loss of power too.
func Replace(path string, durable bool, write func(io.Writer) error) error {
	partial := path + partialSuffix
	f, err := os.Create(partial)
	if err != nil {
		return Explain(err)
	}
	w := bufio.NewWriterSize(f, 64<<10)
	err = write(w)
	if err == nil {
		err = w.Flush()
	}
	if err == nil && durable {
		err = f.Sync()
	}
	err = errors.Join(err, f.Close())
	if err == nil {
		err = move(partial, path, durable)
	}
	if err != nil {
		_ = os.Remove(partial) // the first error is the one to report
	}
	if _, fromDisk := errors.AsType[*fs.PathError](err); fromDisk {
		return Explain(err)
	}
	return err
}

// Copy replaces a file with what a reader gives.
func Copy(path string, content io.Reader) error {
	return Replace(path, false, func(w io.Writer) error {
		// With ReadFrom hidden, an error of the reader's is not taken for one of the disk's.
		_, err := io.Copy(struct{ io.Writer }{w}, content)
		return err
	})
}

// WriteText replaces a file with text.
func WriteText(path, text string) error { return Copy(path, strings.NewReader(text)) }

// WriteJSON replaces a file with a value.
func WriteJSON[T any](path string, value T) error {
	return Replace(path, false, func(w io.Writer) error { return EncodeJSON(w, value) })
}

// EncodeJSON writes a value for people and programs alike.
func EncodeJSON[T any](w io.Writer, value T) error {
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	enc.SetEscapeHTML(false)
	return enc.Encode(value)
}

// A Head opens every JSON file of a folder.
type Head struct {
	Format int `json:"format"`
	// Kind is the command that made the folder: run, sweep, stress, check or reproduce.
	Kind string `json:"kind"`
}

// NewHead returns the Head for a command's folder.
func NewHead(kind string) Head { return Head{Format, kind} }

// ReadJSON reads a file that opens with a [Head], of the given kind unless that is empty.
func ReadJSON[T any](path, kind string) (value T, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return value, scenario.Badf("%w: name a folder that popemu has written results to", err)
	}
	var head Head
	err = json.Unmarshal(data, &head)
	if err == nil && head.Format > Format {
		return value, scenario.Badf("%s has format %d, and this popemu reads up to %d: use a newer popemu", path, head.Format, Format)
	}
	if err == nil && kind != "" && head.Kind != kind {
		return value, scenario.Badf("%s is from popemu %s, but a folder from popemu %s is needed here", path, head.Kind, kind)
	}
	if err == nil {
		err = json.Unmarshal(data, &value)
	}
	if err != nil {
		return value, scenario.Badf("%s is damaged (%v): run its scenario again", path, err)
	}
	return value, nil
}
