// Package results is the folders that popemu leaves: their files' names and formats, and
// how to write them safely and read them back.
package results

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/popemu/popemu/internal/scenario"
)

// The files of a folder.
const (
	SeriesFile      = "series.csv"
	PercentilesFile = "percentiles.csv"
	PartsFile       = "parts.csv"
	HistogramFile   = "histogram.csv"
	HistoryFile     = "history.bin"
	SummaryFile     = "summary.json"
	ScenarioFile    = "scenario.yaml"
	ReportFile      = "report.html"
	CheckpointFile  = "checkpoint.bin"
	PreviousFile    = "checkpoint.previous.bin"
	LockFile        = ".lock"
)

// RunFiles are those that a finished run within a sweep may have. The summary, which says that
// the run is finished, comes last, and must be copied last.
var RunFiles = []string{ScenarioFile, SeriesFile, PercentilesFile, PartsFile, HistogramFile, HistoryFile, SummaryFile}

// Root is where folders go by default.
const Root = "popemu-results"

// Format is the version of the folders that this program writes.
const Format = 1

// resultPatterns match every file that a command may leave in a folder, which is all that --force
// removes.
var resultPatterns = []string{
	SeriesFile, PercentilesFile, PartsFile, HistogramFile, HistoryFile, SummaryFile, ScenarioFile, ReportFile, CheckpointFile, PreviousFile,
	"estimate.png", "estimate.svg", "histogram-*.png", "histogram-*.svg", "stopping-time.png", "stopping-time.svg",
	"comparison.png", "comparison.svg", "convergence.png", "convergence.svg", "races.png", "races.svg",
	"sweep.json", "runs.csv", "aggregate.csv", "outcomes.csv", "finished-runs.tar", "runs/p*-r*", ".nats", ".work",
	"finding-[1-9]*-*", "trials.csv", "claims.csv", "protocols.csv", "figure-[1-9]-*.*", "sweeps/*/sweep.json",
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

// Unfinished returns the first folder under Root, named name or name-2 and so on, that does not
// hold complete results. A command that derives the name from its work finds that again.
func Unfinished(name string) string {
	base := filepath.Join(Root, name)
	for dir, i := base, 2; ; dir, i = fmt.Sprintf("%s-%d", base, i), i+1 {
		if s, err := ReadJSON[struct{ Complete bool }](filepath.Join(dir, SummaryFile), ""); err != nil || !s.Complete {
			return dir
		}
	}
}

// Same reports whether two paths lead to one file or folder.
func Same(a, b string) bool {
	first, err := os.Stat(a)
	second, otherErr := os.Stat(b)
	return err == nil && otherErr == nil && os.SameFile(first, second)
}

// Open creates a folder if need be, and locks it. The lock goes with the process, however that ends.
func Open(dir string) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, Explain(err)
	}
	f := &Folder{dir, flock.New(filepath.Join(dir, LockFile), flock.SetPermissions(0o666))}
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
	if err := CheckFree(dir, force); err != nil {
		return nil, err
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

// CheckFree returns the error with which [CreateOr] would refuse a folder.
func CheckFree(dir string, force bool) error {
	if held := Holds(dir); len(held) > 0 && !force {
		return scenario.Badf("%s already holds results (%s): choose another folder with --out, or replace them with --force", dir, held[0])
	}
	return nil
}

// CreateOr is [Create], for a new folder under Root if dir is empty.
func CreateOr(dir, kind string, force bool) (*Folder, error) {
	if dir == "" {
		dir = NewName(kind)
	}
	return Create(dir, force)
}

// Holds lists the results in a folder.
func Holds(dir string) []string {
	var held []string
	for _, pattern := range resultPatterns {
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
