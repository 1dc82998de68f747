package results

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// This file tells the files that popemu wrote from a user's that have the same names. It asks the
// folder's manifest, or sniffs the files' content if the folder is too old to have one.

// A resultName is a name that some commands give to a file or a folder.
type resultName struct {
	pattern string
	// kinds are those commands.
	kinds string
	// sniff recognises the file in a folder with no manifest. It is nil for a file that the
	// commands always write, which its name is then enough for.
	sniff func(path string) bool
	// byOpening says that the file grows or is large, so that a manifest has its first bytes and not its hash.
	byOpening bool
	// scratch says that it is a folder of temporary files.
	scratch bool
	// nested says that it is a results folder itself.
	nested bool
}

var resultNames = []resultName{
	{pattern: SummaryFile, kinds: "run sweep stress reproduce"},
	{pattern: CheckFile, kinds: "check"},
	{pattern: ScenarioFile, kinds: "run sweep stress check", sniff: isRecordedScenario},
	{pattern: ReportFile, kinds: "run sweep stress reproduce check report", sniff: isReport},
	{pattern: SeriesFile, kinds: "run", byOpening: true},
	{pattern: PercentilesFile, kinds: "run", sniff: beginsWith("time,p5,"), byOpening: true},
	{pattern: PartsFile, kinds: "run", sniff: beginsWith("time,part,"), byOpening: true},
	{pattern: OverlayFile, kinds: "run", sniff: beginsWith("time,dead_share,"), byOpening: true},
	{pattern: HistogramFile, kinds: "run", sniff: beginsWith("time,variable,"), byOpening: true},
	{pattern: MeanFieldFile, kinds: "run", sniff: beginsWith("time,agents,"), byOpening: true},
	{pattern: HistoryFile, kinds: "run", sniff: beginsWith("popemu history"), byOpening: true},
	{pattern: CheckpointFile, kinds: "run", byOpening: true},
	{pattern: PreviousFile, kinds: "run", byOpening: true},
	{pattern: RecordingFile, kinds: "run"},
	{pattern: "estimate.png", kinds: "run sweep report"},
	{pattern: "estimate.svg", kinds: "run sweep report"},
	{pattern: "histogram-*.[ps][nv]g", kinds: "run report", sniff: isPicture},
	{pattern: "overlay.[ps][nv]g", kinds: "run report", sniff: isPicture},
	{pattern: DiagramFiles[0], kinds: "run check report", sniff: isDiagram},
	{pattern: DiagramFiles[1], kinds: "run report", sniff: isDiagram},
	{pattern: "stopping-time.[ps][nv]g", kinds: "sweep report", sniff: isPicture},
	{pattern: "convergence.[ps][nv]g", kinds: "sweep report", sniff: isPicture},
	{pattern: "population.[ps][nv]g", kinds: "sweep report", sniff: isPicture},
	{pattern: "races.[ps][nv]g", kinds: "sweep report", sniff: isPicture},
	{pattern: "comparison.[ps][nv]g", kinds: "report", sniff: isPicture},
	{pattern: sweepFile, kinds: "sweep"},
	{pattern: "runs.csv", kinds: "sweep"},
	{pattern: "aggregate.csv", kinds: "sweep"},
	{pattern: "outcomes.csv", kinds: "sweep", sniff: beginsWith("point,outcome,")},
	{pattern: "conditions.csv", kinds: "sweep", sniff: beginsWith("point,kind,")},
	{pattern: "finished-runs.tar", kinds: "sweep", sniff: beginsWith("runs/p"), byOpening: true},
	{pattern: "runs/p[0-9]*-r[0-9]*", kinds: "sweep", nested: true},
	{pattern: ".nats", kinds: "sweep reproduce", scratch: true},
	{pattern: ".work", kinds: "sweep stress reproduce", scratch: true},
	{pattern: "trials.csv", kinds: "stress"},
	{pattern: "finding-[1-9]*-*.yaml", kinds: "stress", sniff: beginsWith("# With ")},
	{pattern: "finding-[1-9]*-*.schedule", kinds: "stress", sniff: beginsWith("popemu schedule")},
	{pattern: "counterexample.yaml", kinds: "run check", sniff: beginsWith("# With ")},
	{pattern: "counterexample.schedule", kinds: "run check", sniff: beginsWith("popemu schedule")},
	{pattern: "counterexample", kinds: "run check", nested: true},
	{pattern: "finding-[1-9]*-*.[ps][nv]g", kinds: "stress report", sniff: isPicture},
	{pattern: "finding-[1-9]*-*", kinds: "stress", nested: true},
	{pattern: "claims.csv", kinds: "reproduce"},
	{pattern: "protocols.csv", kinds: "reproduce"},
	{pattern: "figure-[1-9]-*.*", kinds: "reproduce report", sniff: isPicture},
	{pattern: "sweeps/*", kinds: "reproduce", nested: true},
	{pattern: "exact.csv", kinds: "check"},
	{pattern: "exact.[ps][nv]g", kinds: "check report", sniff: isPicture},
}

func (n resultName) isOf(kind string) bool { return slices.Contains(strings.Fields(n.kinds), kind) }

// matches returns the paths in a folder that have the name.
func (n resultName) matches(dir string) (paths []string) {
	names, _ := fs.Glob(os.DirFS(dir), n.pattern)
	for _, name := range names {
		file := filepath.Join(dir, name)
		if info, err := os.Lstat(file); err == nil && (info.IsDir() || !n.nested) {
			paths = append(paths, file)
		}
	}
	return paths
}

// IsReserved reports whether popemu uses a name in a run's folder.
func IsReserved(name string) bool {
	name = strings.ToLower(strings.TrimSuffix(name, partialSuffix))
	return name == LockFile || name == ManifestFile || slices.ContainsFunc(resultNames, func(n resultName) bool {
		matches, _ := path.Match(n.pattern, name)
		return matches && (n.isOf("run") || name == sweepFile)
	})
}

// KindOf returns the command that finished or began writing a folder, or "" if none did.
func KindOf(dir string) string {
	for _, name := range []string{sweepFile, SummaryFile, CheckFile} {
		if head, _ := ReadJSON[Head](filepath.Join(dir, name), ""); head.Format > 0 && head.Kind != "" {
			return head.Kind
		}
	}
	if InSweep(dir) {
		return "run"
	}
	if m, ok := readManifest(dir); ok {
		if files, _ := ownedAs(dir, m.kind, m.vouchesFor); len(files) == 0 {
			return ""
		}
		return m.kind
	}
	return guessKind(dir)
}

// InSweep reports whether a folder is that of one run of a sweep.
func InSweep(dir string) bool {
	dir, _ = filepath.Abs(dir)
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	}
	_, err := ReadJSON[Head](filepath.Join(dir, "..", "..", sweepFile), "sweep")
	return err == nil && filepath.Base(filepath.Dir(dir)) == "runs"
}

// owned returns the paths of what popemu wrote in a folder. They are in an order in which to remove
// them, so that what shows the folder's kind goes last. Nested folders are listed apart.
func owned(dir string) (files, folders []string) {
	if m, ok := readManifest(dir); ok {
		return ownedAs(dir, m.kind, m.vouchesFor)
	}
	return ownedAs(dir, KindOf(dir), looksOwn)
}

func ownedAs(dir, kind string, isOwn func(n resultName, path string) bool) (files, folders []string) {
	for _, n := range slices.Backward(resultNames) {
		if !n.isOf(kind) {
			continue
		}
		for _, match := range n.matches(dir) {
			if n.nested {
				inner, innerFolders := owned(match)
				files, folders = append(files, inner...), append(append(folders, innerFolders...), match)
			} else if isOwn(n, match) {
				files = append(files, match)
			}
		}
	}
	return files, folders
}

// ClearDiagrams removes the diagrams that popemu drew in a folder.
func ClearDiagrams(dir string) error {
	files, _ := owned(dir)
	for _, file := range files {
		if !slices.Contains(DiagramFiles[:], filepath.Base(file)) {
			continue
		}
		if err := os.Remove(file); err != nil {
			return Explain(err)
		}
	}
	return nil
}

// Clear removes what popemu wrote in a folder, and nothing else. The folder keeps its manifest.
func Clear(dir string) error {
	files, folders := owned(dir)
	for _, file := range files {
		if err := os.RemoveAll(file); err != nil {
			return Explain(err)
		}
	}
	for _, folder := range folders {
		// The folders stay if the user has put something there.
		_ = os.Remove(filepath.Join(folder, ManifestFile))
		_ = os.Remove(filepath.Join(folder, LockFile))
		_ = os.Remove(folder)
	}
	return nil
}
