package sweep

import (
	"fmt"
	"iter"
	"path/filepath"
	"slices"
	"strings"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

// The files that a sweep's folder has beyond a run's.
const (
	ManifestFile   = "sweep.json"
	RunsFile       = "runs.csv"
	AggregateFile  = "aggregate.csv"
	OutcomesFile   = "outcomes.csv"
	ConditionsFile = "conditions.csv"
	ArchiveFile    = "finished-runs.tar"
)

// A Manifest is a sweep's sweep.json. With the runs' files, it is all that the tables need.
type Manifest struct {
	results.Head
	// ID is a hash of the points' scenarios. It leaves out the seed, the number of runs, and an
	// engine that makes no difference.
	ID     string   `json:"id"`
	Seed   uint64   `json:"seed"`
	Runs   int      `json:"runs"`
	Shard  Shard    `json:"shard,omitzero"`
	Keys   []string `json:"keys"`
	Points []Point  `json:"points"`
	Notes  []string `json:"notes,omitempty"`
}

// A Point is one setting of the grid. Values has a value for each of the manifest's keys.
type Point struct {
	Values []string      `json:"values"`
	Agents int           `json:"agents"`
	Every  parallel.Time `json:"every"`
	End    parallel.Time `json:"time"`
}

// A Shard is part Index, from 1, of a sweep that is cut into Of parts. The zero Shard is all of it.
type Shard struct {
	Index int `json:"index"`
	Of    int `json:"of"`
}

// ParseShard reads I/N.
func ParseShard(text string) (Shard, error) {
	index, of, _ := strings.Cut(text, "/")
	n, err := spec.Int(of, 1, maxRuns)
	i, otherErr := spec.Int(index, 1, n)
	if err != nil || otherErr != nil {
		return Shard{}, fmt.Errorf("%q is not a shard: write I/N with I from 1 to N, as in 2/8", text)
	}
	return Shard{i, n}, nil
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Of) }

// A Ref names a run by its point and its number, both from 0. Users see them from 1.
type Ref struct{ Point, Run int }

// runsFolder holds the runs' folders, within the sweep's.
const runsFolder = "runs"

// Dir returns the run's folder within the sweep's.
func (r Ref) Dir(sweep string) string { return filepath.Join(sweep, filepath.FromSlash(r.folder())) }

// folder returns the run's folder as the tables and the archive name it.
func (r Ref) folder() string { return fmt.Sprintf("%s/p%03d-r%03d", runsFolder, r.Point+1, r.Run+1) }

// ReadManifest reads a sweep's manifest.
func ReadManifest(dir string) (Manifest, error) {
	return results.ReadJSON[Manifest](filepath.Join(dir, ManifestFile), "sweep")
}

// At yields the runs of one point that belong to the manifest's shard.
func (m Manifest) At(point int) iter.Seq[Ref] {
	return func(yield func(Ref) bool) {
		for run := range m.Runs {
			mine := m.Shard.Of == 0 || (point*m.Runs+run)%m.Shard.Of == m.Shard.Index-1
			if mine && !yield(Ref{point, run}) {
				return
			}
		}
	}
}

// refs lists the runs of all points.
func (m Manifest) refs() []Ref {
	var all []Ref
	for point := range m.Points {
		all = slices.AppendSeq(all, m.At(point))
	}
	return all
}

// Label names a point by its values.
func (m Manifest) Label(point int) string { return label(m.Keys, m.Points[point].Values) }

func label(keys, values []string) string {
	parts := make([]string, len(keys))
	for i, key := range keys {
		parts[i] = key + "=" + values[i]
	}
	return strings.Join(parts, ", ")
}

// SeedOf returns a run's seed. It goes by the point's values and not its place, so it stays
// the same when the grid grows.
func (m Manifest) SeedOf(r Ref) uint64 {
	settings := strings.Split(m.Label(r.Point), ", ")
	slices.Sort(settings)
	return scenario.DeriveSeed(m.Seed, fmt.Sprintf("run %d at %s", r.Run, strings.Join(settings, ", ")))
}
