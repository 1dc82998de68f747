package scenario

import (
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/spec"
)

var plain = regexp.MustCompile(`^-?[\w/][\w/.:=,%+-]*[\w%]$|^\w$`)

func yamlText(text string) string {
	if plain.MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	return strconv.Quote(text) // see protectBytes
}

// YAML writes a compiled scenario as a file in dir. Paths within dir are written relative to
// it, so that such a folder can be moved whole.
func (s Scenario) YAML(dir string) string {
	return s.Relocated(func(path string) string {
		if rel, err := filepath.Rel(dir, path); err == nil && filepath.IsLocal(rel) {
			return filepath.ToSlash(rel)
		}
		return path
	})
}

// Relocated writes a compiled scenario as a file, with the path of each input rewritten.
func (s Scenario) Relocated(rewrite func(path string) string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "format: %d\n", Format)
	for _, key := range Keys {
		for i, v := range s.All(key.Name) {
			text := yamlText(s.mapPaths(key, v.Text, rewrite))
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
	hashes := map[string]string{}
	for path, hash := range s.Inputs {
		hashes[rewrite(path)] = hash
	}
	for _, path := range slices.Sorted(maps.Keys(hashes)) {
		fmt.Fprintf(&b, "  %s: %s\n", yamlText(path), hashes[path])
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

// Anchored returns the scenario with the paths in its SPECs made absolute, and without the
// keys that say only where and how its results are kept.
func (s Scenario) Anchored(index catalog.Index) Scenario {
	for _, key := range Keys {
		values := slices.Clone(s.All(key.Name))
		for i, v := range values {
			values[i].Text = index.Anchor(key.Name, v.Text, v.Dir)
		}
		if key.Command == "run" {
			values = nil
		}
		s = s.WithValues(key.Name, values...)
	}
	return s.With("out").With("checkpoint-every")
}

// Only returns the part of a compiled scenario that is one key's SPEC, with the inputs that it names.
func (s Scenario) Only(key string) Scenario {
	part := Scenario{Inputs: map[string]string{}}.WithValues(key, s.All(key)...)
	s.mapPaths(Key{Arg: "SPEC"}, s.Text(key), func(path string) string {
		part.Inputs[path] = s.Inputs[path]
		return path
	})
	return part
}

// IsWrittenAs reports whether a text is what YAML gives for a scenario that was loaded from it.
func (s Scenario) IsWrittenAs(text, dir string) bool {
	dir, _ = filepath.Abs(dir)
	return s.YAML(dir) == text
}
