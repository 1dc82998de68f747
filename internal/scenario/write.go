package scenario

import (
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/spec"
)

var plain = regexp.MustCompile(`^-?[\w/][\w/.:=,%+-]*[\w%]$|^\w$`)

func yamlText(text string) string {
	if plain.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	return strconv.Quote(text) // Go's escapes are a subset of YAML's
}

// YAML writes a compiled scenario as a file in dir. Paths within dir are written relative to
// it, so that such a folder can be moved whole.
func (s Scenario) YAML(dir string) string {
	relative := func(path string) string {
		if rel, err := filepath.Rel(dir, path); err == nil && filepath.IsLocal(rel) {
			return filepath.ToSlash(rel)
		}
		return path
	}
	var b strings.Builder
	fmt.Fprintf(&b, "format: %d\n", Format)
	for _, key := range Keys {
		for i, v := range s.All(key.Name) {
			text := yamlText(s.mapPaths(key, v.Text, relative))
			switch {
			case !key.Repeats:
				fmt.Fprintf(&b, "%s: %s\n", key.Name, text)
			case i == 0:
				fmt.Fprintf(&b, "%s:\n  - %s\n", key.Name, text)
			default:
				fmt.Fprintf(&b, "  - %s\n", text)
			}
		}
	}
	if len(s.Inputs) > 0 {
		b.WriteString("inputs:\n")
	}
	for _, path := range slices.Sorted(maps.Keys(s.Inputs)) {
		fmt.Fprintf(&b, "  %s: %s\n", yamlText(relative(path)), s.Inputs[path])
	}
	return b.String()
}

// mapPaths rewrites the paths of input files within a SPEC.
func (s Scenario) mapPaths(key Key, text string, rewrite func(string) string) string {
	parsed, err := spec.Parse(text)
	if key.Arg != "SPEC" || err != nil {
		return text
	}
	for i, a := range parsed.Args {
		if s.Inputs[a.Value] != "" {
			parsed.Args[i].Value = rewrite(a.Value)
		}
	}
	return parsed.String()
}

// Identity returns a text that two compiled scenarios share exactly when they agree in all
// but the named keys. Input files count by content, wherever they are.
func (s Scenario) Identity(except ...string) string {
	var b strings.Builder
	for _, key := range Keys {
		for _, v := range s.All(key.Name) {
			if !slices.Contains(except, key.Name) {
				fmt.Fprintf(&b, "%s: %s\n", key.Name, s.mapPaths(key, v.Text, func(path string) string { return s.Inputs[path] }))
			}
		}
	}
	return b.String()
}
