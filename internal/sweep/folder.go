package sweep

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
)

// A Sweep is a grid with a folder, which it holds until it is closed.
type Sweep struct {
	*Grid
	*results.Folder
	pending []Job
}

// Open gives a grid its folder. A folder that holds the same sweep is taken up where it
// stopped, with its seed if none was given. An empty dir picks one under results.Root.
func Open(g *Grid, dir string, force bool) (*Sweep, error) {
	if dir == "" {
		dir = g.defaultDir()
	}
	var folder *results.Folder
	existing, err := ReadManifest(dir)
	if err != nil || force {
		if err := results.CheckRoom(dir, g.diskBytes, "give fewer runs, raise --every, or lower --time"); err != nil {
			return nil, err
		}
		folder, err = results.Target{Dir: dir, Kind: "sweep", Force: force, Inputs: g.scenario.Inputs}.Create()
	} else if err = g.checkResumable(existing); err != nil {
		err = scenario.Badf("%s holds %w: choose another folder with --out, or replace it with --force", dir, err)
	} else {
		g.Seed = existing.Seed
		folder, err = results.Open(dir)
	}
	if err != nil {
		return nil, err
	}
	s := &Sweep{Grid: g, Folder: folder}
	err = s.record()
	if err == nil {
		err = s.findPending()
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// checkResumable returns nil if this sweep can resume an existing one. Otherwise the error
// describes the existing sweep, in words that follow "the folder holds".
func (g *Grid) checkResumable(existing Manifest) error {
	switch {
	case existing.ID != g.ID:
		return errors.New("a sweep of another scenario or grid")
	case g.seeded && existing.Seed != g.Seed:
		return fmt.Errorf("a sweep with the seed %d", existing.Seed)
	case existing.Shard != g.Shard:
		return errors.New("another shard of this sweep")
	case existing.Runs > g.Runs || existing.Runs != g.Runs && g.Shard.Of > 0:
		return fmt.Errorf("a sweep with --runs %d", existing.Runs)
	}
	return nil
}

// defaultDir is named after the sweep, so that the same command finds it again.
func (g *Grid) defaultDir() string {
	name := fmt.Sprint(g.ID, g.Runs, g.Shard)
	if g.seeded {
		name += fmt.Sprint(" ", g.Seed)
	}
	return results.Unfinished(fmt.Sprintf("sweep-%.4x", sha256.Sum256([]byte(name))))
}

func (s *Sweep) record() error {
	if err := results.WriteJSON(s.Path(ManifestFile), s.Manifest); err != nil {
		return err
	}
	if err := os.RemoveAll(s.Path(results.SummaryFile)); err != nil {
		return results.Explain(err)
	}
	return run.WriteScenario(s.Dir, s.scenario.With("seed", strconv.FormatUint(s.Seed, 10)))
}

// findPending lists the runs to do. In a sweep without run folders, it also archives the
// finished runs that still have one.
func (s *Sweep) findPending() error {
	runs, err := openStore(s.Dir, s.Manifest)
	if err != nil {
		return err
	}
	archive := &archiveWriter{dir: s.Dir, end: runs.archive.end}
	for _, r := range s.refs() {
		switch summary := runs.summary(r); {
		case summary == nil || !summary.Complete:
			job := s.job(s.Dir, r)
			job.Dir, _ = filepath.Abs(job.Dir)
			// A damaged run in the archive would hide a folder, so its new copy must go there too.
			if !s.runFolders || runs.isArchived(r) {
				job.archive = archive
			}
			s.pending = append(s.pending, job)
		case s.runFolders:
		case runs.isArchived(r):
			err = removeRunFolder(r.Dir(s.Dir))
		default:
			err = archive.move(r)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Pending returns the runs that had not come to their end when the sweep was opened, failed ones too.
func (s *Sweep) Pending() []Job { return s.pending }

// Close gives up the folder.
func (s *Sweep) Close() error {
	_ = os.Remove(s.Path(runsFolder)) // this fails, as it should, if any run has a folder
	return s.Folder.Close()
}

// Size returns the number of runs in the manifest's shard.
func (m Manifest) Size() int { return len(m.refs()) }
