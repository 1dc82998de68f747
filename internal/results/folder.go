// Package results is the folders that popemu leaves: their files' names and formats, and
// how to write them safely and read them back.
package results

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/gofrs/flock"

	"github.com/popemu/popemu/internal/scenario"
)

// The files of a folder.
const (
	SeriesFile     = "series.csv"
	PartsFile      = "parts.csv"
	HistogramFile  = "histogram.csv"
	SummaryFile    = "summary.json"
	ScenarioFile   = "scenario.yaml"
	ReportFile     = "report.html"
	CheckpointFile = "checkpoint.bin"
	PreviousFile   = "checkpoint.previous.bin"
	lockFile       = ".lock"
)

// Root is where folders go by default.
const Root = "popemu-results"

// Format is the version of the folders that this program writes.
const Format = 1

// ours matches everything that a command may leave in a folder, and so all that --force removes.
var ours = []string{
	SeriesFile, PartsFile, HistogramFile, SummaryFile, ScenarioFile, ReportFile, CheckpointFile, PreviousFile,
	"estimate.png", "estimate.svg", "histogram-*.png", "histogram-*.svg", "stopping-time.png", "stopping-time.svg",
	"comparison.png", "comparison.svg", "convergence.png", "convergence.svg",
	"sweep.json", "runs.csv", "aggregate.csv", "runs/p*-r*", ".nats", ".work",
	"finding-*.yaml", "trials.csv", "claims.csv", "protocols.csv", "figure-*.*", "sweeps/*/sweep.json",
}

// A Folder is a results folder that this process alone may write.
type Folder struct {
	Dir  string
	lock *flock.Flock
}

// NewName returns a folder under Root that does not exist yet.
func NewName(kind string) string {
	base := filepath.Join(Root, kind+"-"+time.Now().Format("20060102-150405"))
	_ = os.MkdirAll(Root, 0o777) // if this fails so does Open, with a message
	for dir, i := base, 2; ; dir, i = fmt.Sprintf("%s-%d", base, i), i+1 {
		if err := os.Mkdir(dir, 0o777); !errors.Is(err, fs.ErrExist) {
			return dir
		}
	}
}

// Open creates a folder if need be, and locks it. The lock goes with the process, however that ends.
func Open(dir string) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, Explain(err)
	}
	f := &Folder{dir, flock.New(filepath.Join(dir, lockFile))}
	switch locked, err := f.lock.TryLock(); {
	case err != nil:
		return nil, Explain(err)
	case !locked:
		return nil, scenario.Badf("another popemu is writing to %s: wait for it, or choose another folder", dir)
	}
	return f, nil
}

// Create opens a folder for new results. One that holds some is refused, or cleared of them if
// force is set. Other files in it are left alone.
func Create(dir string, force bool) (*Folder, error) {
	if held := Holds(dir); len(held) > 0 && !force {
		return nil, scenario.Badf("%s already holds results (%s): choose another folder with --out, or replace them with --force", dir, held[0])
	}
	f, err := Open(dir)
	if err != nil {
		return nil, err
	}
	if err := f.Clear(); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// Holds lists the results in a folder.
func Holds(dir string) []string {
	var held []string
	for _, pattern := range ours {
		matches, _ := fs.Glob(os.DirFS(dir), pattern)
		held = append(held, matches...)
	}
	return held
}

// Clear removes the results.
func (f *Folder) Clear() error {
	for _, name := range Holds(f.Dir) {
		if filepath.Base(name) == "sweep.json" && name != "sweep.json" {
			name = filepath.Dir(name)
		}
		if err := os.RemoveAll(f.Path(name)); err != nil {
			return Explain(err)
		}
	}
	return nil
}

// Path returns the path of a file in the folder.
func (f *Folder) Path(name string) string { return filepath.Join(f.Dir, name) }

// Close gives up the lock.
func (f *Folder) Close() error { return f.lock.Close() }

// Explain adds the way out to an error from writing a file.
func Explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		return fmt.Errorf("%w: the disk is full; free some space, or choose another folder with --out", err)
	}
	return fmt.Errorf("cannot write the results (%w): choose a folder that you may write to with --out", err)
}

// Replace writes a file so that a reader, even after a crash, finds either the old one or all
// of the new one. If durable is set, that holds across a loss of power too.
func Replace(path string, durable bool, write func(io.Writer) error) error {
	partial := path + ".partial"
	f, err := os.Create(partial)
	if err != nil {
		return Explain(err)
	}
	w := bufio.NewWriterSize(f, 64<<10)
	if err = write(w); err == nil {
		err = w.Flush()
	}
	if err == nil && durable {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err == nil {
		err = os.Rename(partial, path)
	}
	if err != nil {
		_ = os.Remove(partial) // the first error is the one to report
	}
	if _, fromDisk := errors.AsType[*fs.PathError](err); fromDisk {
		return Explain(err)
	}
	return err
}

// WriteText replaces a file with text.
func WriteText(path, text string) error {
	return Replace(path, false, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
}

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
	// Kind is the command that made the folder: run, sweep, stress or reproduce.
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
	if err = json.Unmarshal(data, &head); err == nil && head.Format > Format {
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
