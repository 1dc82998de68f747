package sweep

import (
	"encoding/json"
	"io"
	"io/fs"
	"iter"
	"path"
	"path/filepath"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
)

// A store reads a sweep's runs: from its archive those that were there when the store was
// opened, and the others from their folders.
type store struct {
	Manifest
	dir     string
	archive archiveIndex
}

func openStore(dir string, m Manifest) (store, error) {
	index, err := readArchiveIndex(dir)
	runs := store{m, dir, index}
	if err != nil {
		return runs, scenario.Badf("%w: make it readable, or remove it and run the sweep again", err)
	}
	return runs, nil
}

func (runs store) isArchived(r Ref) bool {
	_, found := runs.archive.runs[r]
	return found
}

// locate finds one of a run's files. The error is fs.ErrNotExist if the run has none of that name.
func (runs store) locate(r Ref, name string) (section, error) {
	if !runs.isArchived(r) {
		return wholeFile(filepath.Join(r.Dir(runs.dir), name))
	}
	var found section
	wanted := path.Join(r.folder(), name)
	err := runs.archive.runs[r].entries(func(entry string, content section) {
		if entry == wanted {
			found = content
		}
	})
	if err == nil && found.path == "" {
		err = fs.ErrNotExist
	}
	return found, err
}

// damaged returns the error for a run's file that cannot be read.
func (runs store) damaged(r Ref, name string, cause error) error {
	if runs.isArchived(r) {
		return scenario.Badf("%s in %s is damaged (%v): remove that file, and run the sweep again", path.Join(r.folder(), name), filepath.Join(runs.dir, ArchiveFile), cause)
	}
	return scenario.Badf("%s is damaged (%v): remove that run's folder, and run the sweep again", filepath.Join(r.Dir(runs.dir), name), cause)
}

// summary returns the summary of a run that has finished or failed, and otherwise nil.
func (runs store) summary(r Ref) *results.Summary {
	var summary results.Summary
	file, err := runs.locate(r, results.SummaryFile)
	if err == nil {
		err = file.read(func(content *io.SectionReader) error { return json.NewDecoder(content).Decode(&summary) })
	}
	if err != nil || summary.Format > results.Format || summary.Seed != runs.SeedOf(r) || !summary.Complete && summary.Error == "" {
		return nil
	}
	return &summary
}

// ended yields the summaries of a point's runs that have finished or failed.
func (runs store) ended(point int) iter.Seq2[Ref, *results.Summary] {
	return func(yield func(Ref, *results.Summary) bool) {
		for r := range runs.At(point) {
			if summary := runs.summary(r); summary != nil && !yield(r, summary) {
				return
			}
		}
	}
}

// finished yields the summaries of a point's runs that have come to their end.
func (runs store) finished(point int) iter.Seq2[Ref, *results.Summary] {
	return func(yield func(Ref, *results.Summary) bool) {
		for r, summary := range runs.ended(point) {
			if summary.Complete && !yield(r, summary) {
				return
			}
		}
	}
}

// Finished yields the summaries of a point's runs that have come to their end.
func (m Manifest) Finished(dir string, point int) iter.Seq2[Ref, *results.Summary] {
	runs, _ := openStore(dir, m) // a run that cannot be read counts as not finished
	return runs.finished(point)
}
