// Package report makes the plots and the self-contained report.html of a results folder.
//
// It works from the saved files alone, so a report can be drawn again at any time.
package report

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/diagram"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
)

// A Section is what a report says of one folder.
type Section struct {
	Title    string
	Verdict  Verdict
	Steps    []Steps
	Warnings []string
	// Sentences follow the verdict. Those beyond results.MostSentences are folded away, with the Details and the Notes.
	Sentences, Details []string
	Pictures           []Picture
	Tables             []Table
	Notes              []string
	// Folded shows only the title, until the reader opens the section.
	Folded bool
	// HideFirstPicture keeps that one off the page. Its files are still written.
	HideFirstPicture bool
	// Command repeats the work, from within the folder.
	Command string
	// CommandTitle, if set, says what else the command does.
	CommandTitle string
	Files        []File
	// Cases are the runs to look at, under CasesTitle.
	Cases      []Case
	CasesTitle string
}

// A Case is a few sentences about one run, and the command that shows it again.
type Case struct{ Text, Command string }

// A Verdict is the line that opens a report.
type Verdict = results.Verdict

// A Picture is a figure and the name, without an extension, of its files.
type Picture struct {
	Name   string
	Figure chart.Figure
}

// A Table has a header as its first row.
type Table struct {
	Title string
	Rows  [][]string
	// Brief, if set, stands in for rows that are too wide for a terminal.
	Brief [][]string
	// Folded puts it among the details.
	Folded bool
}

// Lead returns the sentences that follow the verdict.
func (s Section) Lead() []string { return s.Sentences[:min(len(s.Sentences), results.MostSentences)] }

// Rest returns the other sentences, the details and the notes.
func (s Section) Rest() []string {
	return slices.Concat(s.Sentences[len(s.Lead()):], s.Details, s.Notes)
}

// OpenTables returns those that are not folded away.
func (s Section) OpenTables() []Table {
	return slices.DeleteFunc(slices.Clone(s.Tables), func(t Table) bool { return t.Folded })
}

// FoldedTables returns the others.
func (s Section) FoldedTables() []Table {
	return slices.DeleteFunc(slices.Clone(s.Tables), func(t Table) bool { return !t.Folded })
}

// A File is shown whole.
type File struct{ Name, Text string }

// ReadFile returns a file of a folder for showing.
func ReadFile(dir, name string) (File, error) {
	text, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		return File{}, &scenario.Error{Err: err}
	}
	return File{name, string(text)}, nil
}

// Save writes the section's pictures into a folder, in the given formats, and its diagrams as SVG.
func (s Section) Save(dir string, formats ...string) error {
	for i, steps := range s.Steps[:min(len(s.Steps), len(results.DiagramFiles))] {
		if err := results.WriteText(filepath.Join(dir, results.DiagramFiles[i]), steps.Diagram.SVG(diagram.Wide)); err != nil {
			return err
		}
	}
	for _, p := range s.Pictures {
		for _, format := range formats {
			err := results.Replace(filepath.Join(dir, p.Name+"."+format), false, func(w io.Writer) error { return p.Figure.Write(w, format) })
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// Publish writes a section's pictures and its report into a folder.
func (s Section) Publish(dir string, moreFormats ...string) error {
	if err := s.Save(dir, append([]string{"svg", "png"}, moreFormats...)...); err != nil {
		return err
	}
	return Write(dir, s)
}

//go:embed report.html.tmpl
var pageSource string

// Write makes a folder's report.html from sections.
func Write(dir string, sections ...Section) error {
	page, err := template.New("report").Funcs(template.FuncMap{"source": source, "sourceSet": sourceSet, "version": host.Version}).Parse(pageSource)
	if err != nil {
		return err
	}
	return results.Replace(filepath.Join(dir, results.ReportFile), false, func(w io.Writer) error { return page.Execute(w, sections) })
}

// StyleSource names the report's style sheet in a Content-Security-Policy, by its hash.
func StyleSource() string {
	_, rest, _ := strings.Cut(pageSource, "<style>")
	style, _, _ := strings.Cut(rest, "</style>")
	hash := sha256.Sum256([]byte(style))
	return "'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'"
}

// source returns a figure as a data URL. As an image and not inline SVG, nothing in it can run.
func source(f chart.Figure) (template.URL, error) {
	var svg bytes.Buffer
	err := f.Write(&svg, "svg")
	return template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg.Bytes())), err //nolint:gosec // base64 only
}

// sourceSet is source for a srcset attribute, in which the template would not allow a data URL.
func sourceSet(f chart.Figure) (template.Srcset, error) {
	url, err := source(f)
	return template.Srcset(url), err //nolint:gosec // base64 only
}

var safeWord = regexp.MustCompile(`^[\w./:=,@%+-]+$`)

// Command writes a command line that a POSIX shell reads back as these words.
func Command(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = word
		if !safeWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}
