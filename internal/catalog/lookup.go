package catalog

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/spec"
)

// An Index is the descriptions of all entries. It answers questions about a SPEC without building it.
type Index []Description

// Find returns the entry of a kind that has a name, in any letter case.
func (x Index) Find(kind, name string) (Description, bool) {
	i := slices.IndexFunc(x, func(d Description) bool { return d.Kind == kind && strings.EqualFold(d.Name, name) })
	if i < 0 {
		return Description{}, false
	}
	return x[i], true
}

// Param returns the parameter that has a name, in any letter case.
func (d Description) Param(name string) (Param, bool) {
	i := slices.IndexFunc(d.Params, func(p Param) bool { return strings.EqualFold(p.Name, name) })
	if i < 0 {
		return Param{}, false
	}
	return d.Params[i], true
}

// MapPaths rewrites the paths in a SPEC. Text that is no SPEC is left for the compiler to refuse.
func (x Index) MapPaths(kind, text string, rewrite func(path string) string) string {
	s, err := spec.Parse(text)
	d, known := x.Find(kind, s.Name)
	if err != nil || !known {
		return text
	}
	changed := false
	for i, a := range s.Args {
		if p, _ := d.Param(a.Key); p.Path {
			s.Args[i].Value, changed = rewrite(a.Value), true
		}
	}
	if !changed {
		return text
	}
	return s.String()
}

// Anchor returns a SPEC that means in any folder what this one means in dir.
func (x Index) Anchor(kind, text, dir string) string {
	if s, err := spec.Parse(text); err == nil {
		d, _ := x.Find(kind, s.Name)
		for _, p := range d.Params {
			given := slices.ContainsFunc(s.Args, func(a spec.Arg) bool { return strings.EqualFold(a.Key, p.Name) })
			if p.Path && !p.Required && !given {
				text = s.With(p.Name, ".").String()
			}
		}
	}
	return x.MapPaths(kind, text, func(path string) string { return Absolute(path, dir) })
}

// Absolute returns a path that is relative to dir, if to anything, as a clean one that is not.
func Absolute(path, dir string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(dir, path)
}
