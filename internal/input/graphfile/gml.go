package graphfile

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// A GML file is a list of pairs. A pair is a key and a number, a "string" or a [ list ].
type gml struct {
	text *text
	r    *bufio.Reader
	b    *builder

	line, depth int
}

func readGML(t *text, b *builder) error {
	g := &gml{text: t, r: bufio.NewReader(t), b: b, line: 1}
	b.labelsAreNames = true
	graphs := 0
	err := g.list(func(key, value string) error {
		if key != "graph" || value != "[" {
			return g.skip(key, value)
		}
		graphs++
		if graphs > 1 {
			return errSeveralGraphs
		}
		return g.list(g.graphPair)
	})
	return atLine(g.line, err)
}

// token returns a bracket, a word, a string with its opening quote, or "" at the end of the file.
func (g *gml) token() (string, error) {
	g.text.startToken()
	var token []byte
	inComment := false
	for {
		c, err := g.r.ReadByte()
		inString := len(token) > 0 && token[0] == '"'
		switch {
		case errors.Is(err, io.EOF) && inString:
			return "", errCutOff
		case errors.Is(err, io.EOF):
			return string(token), nil
		case err != nil:
			return "", err
		case len(token) > 0 && !inString && strings.IndexByte(" \t\r\n[]\"", c) >= 0:
			return string(token), g.r.UnreadByte()
		case c == '\n':
			g.line++
		}
		switch {
		case inString && c == '"':
			return string(token), nil
		case len(token) > 0:
			token = append(token, c)
		case inComment, c == '#':
			inComment = c != '\n' && c != '\r'
		case c == '[', c == ']':
			return string(c), nil
		case c > ' ':
			token = append(token, c)
		}
	}
}

// list calls visit for each pair up to the end of the current list. If the value is "[", visit
// must read that list.
func (g *gml) list(visit func(key, value string) error) error {
	g.depth++
	defer func() { g.depth-- }()
	if g.depth > maxDepth {
		return errTooDeep
	}
	for {
		key, err := g.token()
		switch {
		case err != nil:
			return err
		case key == "" && g.depth == 1, key == "]" && g.depth > 1:
			return nil
		case key == "":
			return errCutOff
		case key[0] != '_' && !unicode.IsLetter(rune(key[0])):
			return fmt.Errorf("expected a GML key but found %.40q: correct it, or check the format of the file", key)
		}
		value, err := g.token()
		switch {
		case err != nil:
			return err
		case value == "":
			return errCutOff
		case value == "]":
			return fmt.Errorf("the key %.40q has no value: give it one or remove it", key)
		}
		if err := visit(strings.ToLower(key), value); err != nil {
			return err
		}
	}
}

// skip reads past a value. Nodes and edges must not be lost that way.
func (g *gml) skip(key, value string) error {
	if value != "[" {
		return nil
	}
	if key == "node" || key == "edge" {
		return fmt.Errorf("this %s is nested, or outside the graph: check the brackets, or save the graph without nesting", key)
	}
	return g.list(g.skip)
}

// record reads a list and returns the values of some of its keys.
func (g *gml) record(keys ...string) (map[string]string, error) {
	values := map[string]string{}
	err := g.list(func(key, value string) error {
		if value == "[" || !slices.Contains(keys, key) {
			return g.skip(key, value)
		}
		_, repeated := values[key]
		switch {
		case !repeated:
			values[key] = unescape(strings.TrimPrefix(value, `"`))
		case key == "id", key == "source", key == "target":
			return fmt.Errorf("a node or an edge has more than one %s: keep one", key)
		}
		return nil
	})
	return values, err
}

func (g *gml) graphPair(key, value string) error {
	switch {
	case key == "directed":
		d, err := parseDirection(strings.TrimPrefix(value, `"`))
		g.b.defaultDirected = d == directed
		return err
	case key == "node" && value == "[":
		return g.node()
	case key == "edge" && value == "[":
		return g.edge()
	}
	return g.skip(key, value)
}

func (g *gml) node() error {
	values, err := g.record("id", "label", "name", "isgroup")
	if err != nil {
		return err
	}
	number, err := g.b.declare(values["id"], cmp.Or(values["label"], values["name"]))
	if err != nil {
		return err
	}
	g.b.nodes[number].group = values["isgroup"] == "1" // as yEd marks it
	return nil
}

func (g *gml) edge() error {
	values, err := g.record("source", "target", "directed", "weight", "value")
	if err != nil {
		return err
	}
	d, err := parseDirection(values["directed"])
	if err != nil {
		return err
	}
	return g.b.connect(values["source"], values["target"], d, cmp.Or(values["weight"], values["value"]))
}
