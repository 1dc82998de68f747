package results

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/scenario"
)

// A Target is a folder for new results, and what a command is going to do there.
type Target struct {
	// Dir may be empty, for a new folder under Root.
	Dir string
	// Kind is the command, and Force says that it may replace earlier results.
	Kind  string
	Force bool
	// Inputs are the files that it reads, by path.
	Inputs map[string]string
	// Histograms are the names of the histograms' pictures that it draws.
	Histograms []string
	// Diagrams says that it may draw message diagrams.
	Diagrams bool
	// MeanField says that it writes the solution of the mean-field equations.
	MeanField bool
}

// HistogramName returns the name, without an extension, of the picture of a variable's histogram.
func HistogramName(variable string) string {
	return "histogram-" + unsafeInName.ReplaceAllString(variable, "_")
}

var unsafeInName = regexp.MustCompile(`[^\w.-]`)

// Check returns an error if writing the results would replace an input, a file that popemu did not
// write, or, without Force, earlier results.
func (t Target) Check() error {
	if t.Dir == "" {
		return nil
	}
	own, _ := owned(t.Dir)
	for _, file := range own {
		for input := range t.Inputs {
			if Same(file, input) {
				return scenario.Badf("%s is an input of this %s, and its results would replace it: choose another folder with --out", file, t.Kind)
			}
		}
	}
	if file := t.inTheWay(own); file != "" {
		return scenario.Badf("%s is not as popemu wrote it, and the results need that name: move it, or choose another folder with --out", file)
	}
	if len(own) > 0 && !t.Force {
		return scenario.Badf("%s already holds results (%s): choose another folder with --out, or replace them with --force", t.Dir, filepath.Base(own[len(own)-1]))
	}
	return nil
}

// CheckResumable returns an error if going on with the work in a folder would replace a file that
// popemu never wrote. One that it wrote may have changed: a scenario is edited, or a checkpoint damaged.
func (t Target) CheckResumable() error {
	m, ok := readManifest(t.Dir)
	if !ok {
		return nil
	}
	own, _ := ownedAs(t.Dir, t.Kind, func(n resultName, file string) bool { return m.lists(file) || m.vouchesFor(n, file) })
	if file := t.inTheWay(own); file != "" {
		return scenario.Badf("%s was not written by popemu, and the results need that name: move it", file)
	}
	return nil
}

// inTheWay returns a file that is not among popemu's own and has a name that the results need, or "".
func (t Target) inTheWay(own []string) string {
	slices.Sort(own)
	for _, n := range resultNames {
		if !n.isOf(t.Kind) {
			continue
		}
		for _, file := range n.matches(t.Dir) {
			_, isOwn := slices.BinarySearch(own, file)
			switch {
			case n.nested:
				inner := Target{Dir: file, Kind: "run"}
				if t.Kind == "reproduce" {
					inner.Kind = "sweep"
				}
				if found := inner.inTheWay(own); found != "" {
					return found
				}
			case !isOwn && t.needs(filepath.Base(file)):
				return file
			}
		}
	}
	return ""
}

// needs reports whether the results may have a file with one of their kind's names.
func (t Target) needs(name string) bool {
	if strings.HasPrefix(name, "histogram-") {
		return slices.Contains(t.Histograms, strings.TrimSuffix(name, filepath.Ext(name)))
	}
	if name == MeanFieldFile {
		return t.MeanField
	}
	return t.Diagrams || !slices.Contains(DiagramFiles[:], name)
}

// Create checks the target, opens its folder, and clears that of earlier results.
func (t Target) Create() (*Folder, error) {
	if err := t.Check(); err != nil {
		return nil, err
	}
	if t.Dir == "" {
		t.Dir = NewName(t.Kind)
	}
	f, err := Open(t.Dir)
	if err != nil {
		return nil, err
	}
	// The old manifest stays until all that it lists is gone.
	if err = Clear(t.Dir); err == nil {
		err = startManifest(t.Dir, t.Kind)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// CheckRoom returns an error if so many bytes do not fit where a path, which need not exist yet, leads.
func CheckRoom(path string, bytes float64, advice string) error {
	path, _ = filepath.Abs(path)
	for _, err := os.Stat(path); err != nil && path != filepath.Dir(path); _, err = os.Stat(path) {
		path = filepath.Dir(path)
	}
	if free := host.FreeDisk(path); bytes > free {
		return scenario.Badf("this would write about %s, and the disk of %s has %s free: %s", host.Bytes(bytes), path, host.Bytes(free), advice)
	}
	return nil
}
