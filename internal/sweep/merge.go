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
	manifests, err := readShards(shards)
	if err != nil {
		return nil, Manifest{}, err
	}
	for _, shard := range shards {
		if results.Same(shard, out) {
			return nil, Manifest{}, scenario.Badf("--out: %s is one of the shards: name a new folder", out)
		}
	}
	folder, err := results.CreateOr(out, "sweep", force)
	if err != nil {
		return nil, Manifest{}, err
	}
	whole := manifests[0]
	whole.Shard = Shard{}
	err = cmp.Or(results.WriteJSON(folder.Path(ManifestFile), whole), copyFile(shards[0], folder.Dir, results.ScenarioFile))
	for i, m := range manifests {
		for _, r := range m.refs() {
			for _, name := range results.RunFiles {
				if err == nil {
					err = copyFile(r.Dir(shards[i]), r.Dir(folder.Dir), name)
				}
			}
		}
	}
	if err != nil {
		_ = folder.Close() // the first error is the one to report
		return nil, Manifest{}, err
	}
	return folder, whole, nil
}

// readShards returns the shards' manifests, or all that is wrong with the set.
func readShards(dirs []string) ([]Manifest, error) {
	var manifests []Manifest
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
		manifests = append(manifests, m)
		if problem := mismatch(m, manifests[0]); problem != "" {
			problems = append(problems, fmt.Sprintf("%s (shard %v) does not match %s: %s", dir, m.Shard, dirs[0], problem))
			continue
		}
		if other, repeated := holder[m.Shard.Index]; repeated {
			problems = append(problems, fmt.Sprintf("%s and %s are both shard %v: leave one out", other, dir, m.Shard))
		}
		holder[m.Shard.Index] = dir
		if sum, _ := countOutcomes(dir, m); sum.Finished+sum.Failed < sum.Runs {
			problems = append(problems, fmt.Sprintf("%s (shard %v) has done only %d of its %d runs: run its command again", dir, m.Shard, sum.Finished+sum.Failed, sum.Runs))
		}
	}
	of := manifests[0].Shard.Of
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
	return manifests, nil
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
	if err := os.MkdirAll(to, 0o777); err != nil {
		return results.Explain(err)
	}
	return results.Copy(filepath.Join(to, name), f)
}
