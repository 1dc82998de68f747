package results

import (
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/popemu/popemu/internal/scenario"
)

// This file knows popemu's files by their content, for the folders of releases that wrote no manifest.

// looksOwn reports whether a file in such a folder looks like the one that popemu gives the name.
func looksOwn(n resultName, path string) bool {
	return n.sniff == nil || n.sniff(path) || isEmpty(path)
}

// guessKind returns the command that began such a folder and was killed before it wrote a summary, or "".
func guessKind(dir string) string {
	if _, err := os.Stat(filepath.Join(dir, LockFile)); err != nil {
		return ""
	}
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

func isDiagram(path string) bool { return BeginsWith(path, DiagramOpening) }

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
