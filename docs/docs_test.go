// The manual is tested: its links lead somewhere, its Go code is that of the examples, it names
// everything in the catalogue, and its commands run.
package docs_test

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/scenario"
)

var commands = flag.Bool("commands", false, "run the manual's commands and the examples, which takes some minutes")

// files returns the content of the files that match some patterns, by path.
func files(t *testing.T, patterns ...string) map[string]string {
	t.Helper()
	all := map[string]string{}
	for _, pattern := range patterns {
		paths, _ := filepath.Glob(pattern)
		require.NotEmpty(t, paths, pattern)
		for _, path := range paths {
			text, err := os.ReadFile(path)
			require.NoError(t, err)
			all[path] = string(text)
		}
	}
	return all
}

func pages(t *testing.T) map[string]string {
	t.Helper()
	return files(t, "*.md", "../README.md")
}

func joined(texts map[string]string) string {
	var all strings.Builder
	for _, text := range texts {
		all.WriteString(text)
	}
	return all.String()
}

func blocks(page, language string) (all []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page, -1) {
		all = append(all, match[1])
	}
	return all
}

// anchors returns the names by which links can lead to a page's headings, as GitHub makes them.
func anchors(page string) (all []string) {
	prose := regexp.MustCompile("(?s)```.*?```").ReplaceAllString(page, "")
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)$`).FindAllStringSubmatch(prose, -1) {
		words := regexp.MustCompile(`[^\pL\d _-]`).ReplaceAllString(strings.ToLower(heading[1]), "")
		all = append(all, strings.ReplaceAll(words, " ", "-"))
	}
	return all
}

func TestLinksLeadSomewhere(t *testing.T) {
	manual := pages(t)
	for path, page := range manual {
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(page, -1) {
			target, anchor := path, link[2]
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			_, err := os.Stat(target)
			require.NoError(t, err, path)
			if anchor != "" {
				assert.Contains(t, anchors(manual[strings.TrimPrefix(target, "../docs/")]), anchor, "%s links to %s", path, target)
			}
		}
	}
}

func TestGoCodeIsFromExamplesThatAreCompiledAndRun(t *testing.T) {
	source := joined(files(t, "../examples/plugins/*/*.go", "../scheduler/scheduler_test.go"))
	for path, page := range pages(t) {
		for _, code := range blocks(page, "go") {
			assert.Contains(t, source, code, path)
		}
	}
}

func TestEveryNameAndKeyIsInTheManual(t *testing.T) {
	manual := joined(pages(t))
	for _, d := range catalog.New().Describe() {
		assert.True(t, regexp.MustCompile("`"+d.Name+"[`:]").MatchString(manual), d.Name)
	}
	for _, key := range scenario.Keys {
		assert.True(t, regexp.MustCompile("`--"+key.Name+"[` ]").MatchString(manual), key.Name)
	}
}

// install copies the project and installs the program from the copy. It returns the copy, and a
// way to run a script with the program on the PATH.
func install(t *testing.T) (clone string, run func(t *testing.T, dir, script string)) {
	t.Helper()
	if !*commands {
		t.Skip("-commands runs this")
	}
	clone, bin := t.TempDir(), t.TempDir()
	for _, dir := range []string{"adversary", "agent", "cmd", "examples", "internal", "scheduler"} {
		require.NoError(t, os.CopyFS(filepath.Join(clone, dir), os.DirFS(filepath.Join("..", dir))))
	}
	for path, text := range files(t, "../go.*") {
		require.NoError(t, os.WriteFile(filepath.Join(clone, filepath.Base(path)), []byte(text), 0o666))
	}
	run = func(t *testing.T, dir, script string) {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), "bash", "-ec", script+"\nwait")
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOBIN="+bin, "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))
		out, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s\n%s", script, out)
	}
	run(t, clone, "go install ./cmd/popemu")
	return clone, run
}

// A block marked sh is run here. One marked bash is a long measurement, or needs other machines
// or files. Pages that use the go command run in a clone, and the others outside it.
func TestCommands(t *testing.T) {
	clone, run := install(t)
	for path, page := range pages(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			script := strings.Join(blocks(page, "sh"), "")
			script = regexp.MustCompile(`(?m)^(.*?) +# exits 1.*$`).ReplaceAllString(script, `s=0; $1 || s=$$?; test $$s = 1`)
			script = regexp.MustCompile(`(?m)^(.*?) +# until Ctrl-C.*$`).ReplaceAllString(script, `s=0; timeout --preserve-status -s INT 4 $1 || s=$$?; test $$s = 130`)
			if regexp.MustCompile(`(?m)^go `).MatchString(script) {
				run(t, clone, script)
			} else {
				run(t, t.TempDir(), "popemu example --out examples\n"+script)
			}
		})
	}
}

func TestExamples(t *testing.T) {
	_, run := install(t)
	for path, text := range files(t, "../examples/*.yaml") {
		name, command := filepath.Base(path), "run"
		if match := regexp.MustCompile(`^# For popemu (sweep|check)`).FindStringSubmatch(text); match != nil {
			command = match[1]
		}
		t.Run(name, func(t *testing.T) {
			if command != "check" { // which starts no program
				command += " --allow-exec"
			}
			run(t, t.TempDir(), "popemu example "+name+" --out .\npopemu "+command+" "+name)
		})
	}
}
