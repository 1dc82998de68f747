package results

import (
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/scenario"
)

// This file tells what popemu wrote from what only has the same name. It needs no list of what was
// written, so it works on the folders of every release.

// A resultName is a name that some commands give to a file or a folder.
type resultName struct {
	pattern string
	// kinds are those commands.
	kinds string
	// genuine, if set, says whether a file in such a command's folder is really its own. It is for
	// the files that a command does not always write, and those that a user may edit.
	genuine func(path string) bool
	// nested says that it is a results folder itself.
	nested bool
}

var resultNames = []resultName{
	{pattern: SummaryFile, kinds: "run sweep stress reproduce"},
	{pattern: ScenarioFile, kinds: "run sweep stress", genuine: isRecordedScenario},
	{pattern: ReportFile, kinds: "run sweep stress reproduce report", genuine: isReport},
	{pattern: SeriesFile, kinds: "run"},
	{pattern: PercentilesFile, kinds: "run", genuine: beginsWith("time,p5,")},
	{pattern: PartsFile, kinds: "run", genuine: beginsWith("time,part,")},
	{pattern: HistogramFile, kinds: "run", genuine: beginsWith("time,variable,")},
	{pattern: HistoryFile, kinds: "run", genuine: beginsWith("popemu history")},
	{pattern: CheckpointFile, kinds: "run"},
	{pattern: PreviousFile, kinds: "run"},
	{pattern: RecordingFile, kinds: "run"},
	{pattern: "estimate.png", kinds: "run sweep report"},
	{pattern: "estimate.svg", kinds: "run sweep report"},
	{pattern: "histogram-*.[ps][nv]g", kinds: "run report", genuine: isPicture},
	{pattern: "stopping-time.[ps][nv]g", kinds: "sweep report", genuine: isPicture},
	{pattern: "convergence.[ps][nv]g", kinds: "sweep report", genuine: isPicture},
	{pattern: "races.[ps][nv]g", kinds: "sweep report", genuine: isPicture},
	{pattern: "comparison.[ps][nv]g", kinds: "report", genuine: isPicture},
	{pattern: manifestFile, kinds: "sweep"},
	{pattern: "runs.csv", kinds: "sweep"},
	{pattern: "aggregate.csv", kinds: "sweep"},
	{pattern: "outcomes.csv", kinds: "sweep", genuine: beginsWith("point,outcome,")},
	{pattern: "finished-runs.tar", kinds: "sweep", genuine: beginsWith("runs/p")},
	{pattern: "runs/p[0-9]*-r[0-9]*", kinds: "sweep", nested: true},
	{pattern: ".nats", kinds: "sweep reproduce"},
	{pattern: ".work", kinds: "sweep stress reproduce"},
	{pattern: "trials.csv", kinds: "stress"},
	{pattern: "finding-[1-9]*-*.yaml", kinds: "stress", genuine: beginsWith("# With ")},
	{pattern: "finding-[1-9]*-*.[ps][nv]g", kinds: "stress report", genuine: isPicture},
	{pattern: "finding-[1-9]*-*", kinds: "stress", nested: true},
	{pattern: "claims.csv", kinds: "reproduce"},
	{pattern: "protocols.csv", kinds: "reproduce"},
	{pattern: "figure-[1-9]-*.*", kinds: "reproduce report", genuine: isPicture},
	{pattern: "sweeps/*", kinds: "reproduce", nested: true},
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
	return name == LockFile || slices.ContainsFunc(resultNames, func(n resultName) bool {
		matches, _ := path.Match(n.pattern, name)
		return matches && (n.isOf("run") || name == manifestFile)
	})
}

func firstBytes(path string) (string, bool) {
	f, err := os.Open(path)
	if err != nil {
		return "", false
	}
	defer f.Close()
	head, err := io.ReadAll(io.LimitReader(f, 1024))
	return string(head), err == nil
}

// BeginsWith reports whether a file begins with a text, or was cut short within it.
func BeginsWith(path, text string) bool {
	head, readable := firstBytes(path)
	return readable && (strings.HasPrefix(head, text) || strings.HasPrefix(text, head))
}

func beginsWith(text string) func(string) bool {
	return func(path string) bool { return BeginsWith(path, text) }
}

// isEmpty reports whether a file has no content, as after a loss of power.
func isEmpty(path string) bool {
	head, readable := firstBytes(path)
	return readable && head == ""
}

func isReport(path string) bool {
	head, _ := firstBytes(path)
	return strings.Contains(head, "<title>popemu: ")
}

// isPicture goes by the SVG form of a picture, which names the library that drew it.
func isPicture(path string) bool {
	head, _ := firstBytes(strings.TrimSuffix(path, filepath.Ext(path)) + ".svg")
	return strings.Contains(head, "Plotinum VG")
}

// isRecordedScenario reports whether a file is, to the byte, as popemu would write its settings.
func isRecordedScenario(path string) bool {
	text, _ := os.ReadFile(path)
	s, err := scenario.Load(path)
	return err == nil && s.Text("seed") != "" && s.IsWrittenAs(string(text), filepath.Dir(path))
}

// KindOf returns the command that finished or began writing a folder, or "" if none did.
func KindOf(dir string) string {
	for _, name := range []string{manifestFile, SummaryFile} {
		if head, _ := ReadJSON[Head](filepath.Join(dir, name), ""); head.Format > 0 && head.Kind != "" {
			return head.Kind
		}
	}
	if InSweep(dir) {
		return "run"
	}
	if _, err := os.Stat(filepath.Join(dir, LockFile)); err != nil {
		return ""
	}
	// A command that was killed has left no summary.
	s, _ := scenario.Load(filepath.Join(dir, ScenarioFile))
	series, _ := firstBytes(filepath.Join(dir, SeriesFile))
	switch recorded := isRecordedScenario(filepath.Join(dir, ScenarioFile)); {
	case recorded && s.Text("budget") != "":
		return "stress"
	case recorded || strings.HasPrefix(series, strings.Join(SeriesColumns, ",")):
		return "run"
	case isReport(filepath.Join(dir, ReportFile)):
		return "report"
	}
	return ""
}

// InSweep reports whether a folder is that of one run of a sweep.
func InSweep(dir string) bool {
	dir, _ = filepath.Abs(dir)
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	}
	_, err := ReadJSON[Head](filepath.Join(dir, "..", "..", manifestFile), "sweep")
	return err == nil && filepath.Base(filepath.Dir(dir)) == "runs"
}

// owned returns the paths of what popemu wrote in a folder. They are in an order in which to remove
// them, so that what shows the folder's kind goes last. Nested folders are listed apart.
func owned(dir string) (files, folders []string) {
	kind := KindOf(dir)
	for _, n := range slices.Backward(resultNames) {
		if !n.isOf(kind) {
			continue
		}
		for _, match := range n.matches(dir) {
			if n.nested {
				inner, innerFolders := owned(match)
				files, folders = append(files, inner...), append(append(folders, innerFolders...), match)
			} else if n.genuine == nil || n.genuine(match) || isEmpty(match) {
				files = append(files, match)
			}
		}
	}
	return files, folders
}

// Clear removes what popemu wrote in a folder, and nothing else.
func Clear(dir string) error {
	files, folders := owned(dir)
	for _, file := range files {
		if err := os.RemoveAll(file); err != nil {
			return Explain(err)
		}
	}
	for _, folder := range folders {
		// The folders stay if the user has put something there.
		_ = os.Remove(filepath.Join(folder, LockFile))
		_ = os.Remove(folder)
	}
	return nil
}
