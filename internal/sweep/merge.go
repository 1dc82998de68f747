package sweep

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
)

// Merge copies the runs of all shards of a sweep into a new folder, which is then as if the
// sweep had been done in one piece, but for its tables. The shards are left as they are.
func Merge(shards []string, out string, force bool) (*results.Folder, Manifest, error) {
	stores, err := readShards(shards)
	if err != nil {
		return nil, Manifest{}, err
	}
	for _, shard := range shards {
		if results.Same(shard, out) {
			return nil, Manifest{}, scenario.Badf("--out: %s is one of the shards: name a new folder", out)
		}
	}
	folder, err := results.Target{Dir: out, Kind: "sweep", Force: force}.Create()
	if err != nil {
		return nil, Manifest{}, err
	}
	whole := stores[0].Manifest
	whole.Shard = Shard{}
	err = cmp.Or(results.WriteJSON(folder.Path(ManifestFile), whole), copyFile(shards[0], folder.Dir, results.ScenarioFile))
	if err == nil {
		err = copyRuns(stores, folder.Dir)
	}
	if err != nil {
		_ = folder.Close() // the first error is the one to report
		return nil, Manifest{}, err
	}
	return folder, whole, nil
}

// copyRuns copies the shards' runs: those in an archive to the new archive, and the others to folders.
func copyRuns(shards []store, out string) error {
	archive := &archiveWriter{dir: out}
	for _, shard := range shards {
		for _, r := range shard.refs() {
			var err error
			if shard.isArchived(r) {
				err = archive.add(r, func(name string) (section, error) { return shard.locate(r, name) })
			} else {
				err = copyRunFolder(r.Dir(shard.dir), r.Dir(out))
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func copyRunFolder(from, to string) error {
	for _, name := range results.RunFiles {
		if err := copyFile(from, to, name); err != nil {
			return err
		}
	}
	return nil
}

// readShards opens the shards, or returns all that is wrong with the set.
func readShards(dirs []string) ([]store, error) {
	var shards []store
	var problems, missing []string
	holder := map[int]string{}
	for _, dir := range dirs {
		m, err := ReadManifest(dir)
		if err != nil {
			return nil, err
		}
		if m.Shard.Of == 0 {
			return nil, scenario.Badf("%s is a whole sweep: name folders from sweep --shard", dir)
		}
		shard, err := openStore(dir, m)
		if err != nil {
			return nil, err
		}
		shards = append(shards, shard)
		if problem := mismatch(m, shards[0].Manifest); problem != "" {
			problems = append(problems, fmt.Sprintf("%s (shard %v) does not match %s: %s", dir, m.Shard, dirs[0], problem))
			continue
		}
		if other, repeated := holder[m.Shard.Index]; repeated {
			problems = append(problems, fmt.Sprintf("%s and %s are both shard %v: leave one out", other, dir, m.Shard))
		}
		holder[m.Shard.Index] = dir
		if sum, _ := shard.summarise(); sum.Finished+sum.Failed < sum.Runs {
			problems = append(problems, fmt.Sprintf("%s (shard %v) has done only %d of its %d runs: run its command again", dir, m.Shard, sum.Finished+sum.Failed, sum.Runs))
		}
	}
	of := shards[0].Shard.Of
	for index := 1; index <= of; index++ {
		if holder[index] == "" {
			missing = append(missing, Shard{index, of}.String())
		}
	}
	if len(missing) > maxListed {
		missing = append(missing[:maxListed], "and "+strconv.Itoa(len(missing)-maxListed)+" more")
	}
	if missing != nil {
		problems = append(problems, fmt.Sprintf("missing shards: %s; run them, and name their folders too", strings.Join(missing, ", ")))
	}
	if problems != nil {
		return nil, scenario.Badf("%s", strings.Join(problems, "\n"))
	}
	return shards, nil
}

func mismatch(m, first Manifest) string {
	switch {
	case m.ID != first.ID:
		return "it has another scenario, grid or input file"
	case m.Seed != first.Seed:
		return fmt.Sprintf("its seed is %d, not %d", m.Seed, first.Seed)
	case m.Runs != first.Runs:
		return fmt.Sprintf("it has --runs %d, not %d", m.Runs, first.Runs)
	case m.Shard.Of != first.Shard.Of:
		return fmt.Sprintf("it is one of %d shards, not of %d", m.Shard.Of, first.Shard.Of)
	}
	return ""
}

// copyFile copies a file, if it is there, from one folder to another.
func copyFile(from, to, name string) error {
	f, err := os.Open(filepath.Join(from, name))
	if os.IsNotExist(err) {
		return nil
	}
	if err != nil {
		return err
	}
	defer f.Close()
	if err := results.MakeRunFolder(to); err != nil {
		return err
	}
	return results.Copy(filepath.Join(to, name), f)
}
