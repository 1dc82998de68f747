package scenario

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/internal/spec"
)

// Format is the version of the scenario files that this program writes.
const Format = 1

// The limits of a scenario file. maxExpanded bounds its text with all aliases written out.
const (
	maxBytes    = 256 << 10
	maxDepth    = 16
	maxExpanded = 1 << 20
)

// Load reads a scenario file.
func Load(path string) (Scenario, error) {
	text, err := input.File(path, func(src input.Source) (string, error) {
		text, err := input.Text(src, maxBytes)
		return text, err
	})
	if err != nil {
		return Scenario{}, &Error{err}
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return Scenario{}, err
	}
	return Parse(text, path, dir)
}

// Parse reads a scenario from text. Errors call it name, and paths in it are relative to dir.
func Parse(text, name, dir string) (s Scenario, err error) {
	l := &loader{name: name, dir: dir, anchors: map[string]ast.Node{}}
	defer func() {
		if cause := recover(); cause != nil { // the YAML library panics on some malformed input
			err = Badf("%s is not valid YAML: check its brackets, quotes and indentation", name)
		}
	}()
	root, err := l.parse(protectBytes(text))
	if err != nil {
		return Scenario{}, err
	}
	if root == nil {
		return Scenario{}, Badf("%s is empty: write lines such as agents: 1000, or leave the file out to use the defaults", name)
	}
	entries, err := l.mapping(root, "a scenario is lines of key: value, such as agents: 1000")
	if err != nil {
		return Scenario{}, err
	}
	for _, e := range entries {
		if s, err = l.setting(s, e); err != nil {
			return Scenario{}, err
		}
	}
	return s, nil
}

func (l *loader) setting(s Scenario, e entry) (Scenario, error) {
	name := strings.ReplaceAll(strings.ToLower(e.key), "_", "-")
	known := slices.Concat(LogKeys, []string{"format", "inputs"})
	key := Key{Name: name}
	for _, k := range Keys {
		known = append(known, k.Name)
		if k.Name == name {
			key = k
		}
	}
	switch _, repeated := s.Get(name); {
	case name == "allow-exec" || name == "force":
		return s, l.errorf(e.at, "a file cannot give itself %s: remove the line, and pass --%s", name, name)
	case !slices.Contains(known, name):
		return s, l.errorf(e.at, "%w", spec.Unknown("key", e.key, known))
	case repeated:
		return s, l.errorf(e.at, "%s is set twice: keep one", name)
	case name == "format":
		if text, err := l.scalar(e.value, "write format: 1"); err != nil || text != strconv.Itoa(Format) {
			return s, l.errorf(e.at, "this file has format %q, and this popemu reads format %d: use a newer popemu", text, Format)
		}
		return s, nil
	case name == "inputs":
		return l.inputs(s, e.value)
	}
	values, err := l.values(key, e.value)
	return s.WithValues(name, values...), err
}

func (l *loader) inputs(s Scenario, n ast.Node) (Scenario, error) {
	const hint = "inputs has lines of path: hash"
	entries, err := l.mapping(n, hint)
	s.Inputs = map[string]string{}
	for i := 0; i < len(entries) && err == nil; i++ {
		s.Inputs[catalog.Absolute(entries[i].key, l.dir)], err = l.scalar(entries[i].value, hint)
	}
	return s, err
}

func (l *loader) values(key Key, n ast.Node) ([]Value, error) {
	n, err := l.resolve(n)
	if err != nil || n.Type() == ast.NullType && key.Repeats {
		return nil, err
	}
	if key.Name == "vary" && n.Type() == ast.MappingType {
		return l.grid(n)
	}
	items := []ast.Node{n}
	if list, ok := n.(*ast.SequenceNode); ok && key.Repeats {
		items = list.Values
	}
	values := make([]Value, len(items))
	for i, item := range items {
		if item, err = l.resolve(item); err != nil {
			return nil, err
		}
		values[i] = l.value(item, "")
		switch {
		case item.Type() == ast.MappingType && (key.Arg == "SPEC" || key.Arg == "ARGS"):
			values[i].Text, err = l.spec(item, key.Arg == "SPEC")
		case item.Type() == ast.SequenceType && (key.Name == "band" || key.Name == "record-agents"):
			values[i].Text, err = l.list(item)
		default:
			values[i].Text, err = l.scalar(item, key.Name+" takes a single value")
			values[i].Column = item.GetToken().Position.Column
			if item.GetToken().Type != token.StringType {
				values[i].Column++ // the opening quote
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return values, nil
}

// spec writes a mapping as a SPEC. The name is under the key "name", or is the only key.
func (l *loader) spec(n ast.Node, named bool) (string, error) {
	const hint = "write name:key=value with no space after the colon, or a mapping with name: and the parameters"
	entries, err := l.mapping(n, hint)
	if err != nil {
		return "", err
	}
	var s spec.Spec
	if named && len(entries) == 1 && entries[0].key != "name" {
		s.Name = entries[0].key
		if entries, err = l.mapping(entries[0].value, hint); err != nil {
			return "", err
		}
	}
	for _, e := range entries {
		text, err := l.scalar(e.value, e.key+" takes a single value")
		if err != nil {
			return "", err
		}
		if named && s.Name == "" && e.key == "name" {
			s.Name = text
		} else {
			s.Args = append(s.Args, spec.Arg{Key: e.key, Value: text})
		}
	}
	if named && s.Name == "" {
		return "", l.errorf(n, "the name is missing: %s", hint)
	}
	return s.String(), nil
}

// list writes a sequence with commas between its items. A scalar is taken as it is.
func (l *loader) list(n ast.Node) (string, error) {
	const hint = "write a list such as [1, 2]"
	n, err := l.resolve(n)
	if err != nil {
		return "", err
	}
	sequence, ok := n.(*ast.SequenceNode)
	if !ok {
		return l.scalar(n, hint)
	}
	items := make([]string, len(sequence.Values))
	for i, item := range sequence.Values {
		text, err := l.listItem(item, hint)
		if err != nil {
			return "", err
		}
		items[i] = spec.Quote(text)
	}
	return strings.Join(items, ","), nil
}

// listItem reads a scalar, or a SPEC that is written as a mapping.
func (l *loader) listItem(n ast.Node, hint string) (string, error) {
	n, err := l.resolve(n)
	if err != nil {
		return "", err
	}
	if n.Type() == ast.MappingType {
		return l.spec(n, true)
	}
	return l.scalar(n, hint)
}

// grid reads vary as a mapping from keys to lists.
func (l *loader) grid(n ast.Node) ([]Value, error) {
	entries, err := l.mapping(n, "")
	values := make([]Value, len(entries))
	for i := 0; i < len(entries) && err == nil; i++ {
		var list string
		list, err = l.list(entries[i].value)
		values[i] = l.value(entries[i].at, entries[i].key+"="+list)
	}
	return values, err
}
