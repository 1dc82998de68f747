// Package results is the folders that popemu leaves: their files' names and formats, and
// how to write them safely and read them back.
package results

import (
	"errors"
	"fmt"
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
	SeriesFile      = "series.csv"
	PercentilesFile = "percentiles.csv"
	PartsFile       = "parts.csv"
	OverlayFile     = "overlay.csv"
	HistogramFile   = "histogram.csv"
	MeanFieldFile   = "mean-field.csv"
	HistoryFile     = "history.bin"
	SummaryFile     = "summary.json"
	CheckFile       = "check.json"
	ScenarioFile    = "scenario.yaml"
	ReportFile      = "report.html"
	CheckpointFile  = "checkpoint.bin"
	PreviousFile    = "checkpoint.previous.bin"
	RecordingFile   = ".recording.json"
	LockFile        = ".lock"
	ManifestFile    = ".popemu-manifest"
	sweepFile       = "sweep.json"
)

// DiagramFiles are the names of a folder's diagrams, in the order of its report: a violation's comes before a record's.
var DiagramFiles = [...]string{"diagram.svg", "diagram-2.svg"}

// DiagramOpening is how each of those files begins.
const DiagramOpening = `<svg class="popemu-diagram"`

// RunFiles are those that a finished run within a sweep may have. The summary, which says that
// the run is finished, comes last, and must be copied last.
var RunFiles = []string{ScenarioFile, SeriesFile, PercentilesFile, PartsFile, OverlayFile, HistogramFile, HistoryFile, SummaryFile}

// Root is where folders go by default.
const Root = "popemu-results"

// Format is the version of the folders that this program writes.
const Format = 1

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
// Where there are no locks, the folder has a warning.
func Open(dir string) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, Explain(err)
	}
	// NFS grants an exclusive lock only on a file that is open for writing.
	f := &Folder{dir, flock.New(filepath.Join(dir, LockFile), flock.SetPermissions(0o666), flock.SetFlag(os.O_CREATE|os.O_RDWR))}
	var locked bool
	err := retryBadHandle(func() (err error) {
		locked, err = f.lock.TryLock()
		return err
	})
	switch {
	case errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK):
	case err != nil:
		return nil, Explain(err)
	case !locked:
		return nil, scenario.Badf("another popemu is writing to %s: wait for it, or choose another folder", dir)
	}
	return f, nil
}

// Warnings returns what the user should know of the folder.
func (f *Folder) Warnings() []string {
	if f.lock.Locked() {
		return nil
	}
	return []string{"the file system of " + f.Dir + " has no locks: see to it that no other popemu writes there at the same time"}
}

// Path returns the path of a file in the folder.
func (f *Folder) Path(name string) string { return filepath.Join(f.Dir, name) }

// Close gives up the lock.
func (f *Folder) Close() error { return retryBadHandle(f.lock.Close) }

// retryBadHandle repeats a call a few times while it fails with EBADF, as a lock on NFS may.
func retryBadHandle(call func() error) error {
	err := call()
	for tries := 0; tries < 3 && errors.Is(err, syscall.EBADF); tries++ {
		err = call()
	}
	return err
}
