package graphfile

import (
	"bufio"
	"cmp"
	"slices"
	"strings"
	"unicode"
)

// A GML file is a list of pairs. A pair is a key and a number, a "string" or a [ list ].
type gml struct {
	*builder
	r *bufio.Reader
}

// A record holds the pairs of a list, other than those whose value is a list.
type record []pair

type pair struct{ key, value string }

func readGML(b *builder) {
	g := gml{b, bufio.NewReader(&b.text)}
	b.line = 1
	graphs := 0
	g.list(0, func(key string) {
		if key != "graph" {
			g.skip(1, key)
			return
		}
		graphs++
		if graphs > 1 {
			g.failf(severalGraphs)
		}
		b.defaultDirection = b.direction(cmp.Or(g.values(g.list(1, g.member), "directed")...))
	})
}

// token returns a bracket, a word, a string with its opening quote, or "" at the end of the file.
func (g gml) token() string {
	var token []byte
	inComment := false
	for {
		c, err := g.r.ReadByte()
		inString := len(token) > 0 && token[0] == '"'
		switch {
		case err != nil, inString && c == '"':
			return string(token)
		case len(token) > 0 && !inString && strings.IndexByte(" \t\r\n[]\"", c) >= 0:
			_ = g.r.UnreadByte() // just read
			return string(token)
		case len(token) > 0:
			token = append(token, c)
		case inComment, c == '#':
			inComment = c != '\n' && c != '\r'
		case c == '[', c == ']':
			return string(c)
		case c > ' ':
			token = append(token, c)
		}
		if c == '\n' {
			g.line++
		}
	}
}

// list reads to the end of a list, or at depth 0 of the file. For each list within, it calls read
// with the key in lower case, and read must read that list.
func (g gml) list(depth int, read func(key string)) (r record) {
	for g.err == nil {
		if depth <= 1 {
			g.startRecord()
		}
		key := g.token()
		if key == "" && depth == 0 || key == "]" && depth > 0 {
			break
		}
		if key != "" && key[0] != '_' && !unicode.IsLetter(rune(key[0])) {
			g.failf("expected a GML key but found %.40q: correct it, or check the format of the file", key)
		}
		switch value := g.token(); {
		case value == "":
			g.failf(cutOff)
		case value == "]":
			g.failf("the key %.40q has no value: give it one or remove it", key)
		case depth >= maxDepth:
			g.failf(tooDeep, maxDepth)
		case value == "[":
			read(strings.ToLower(key))
		case depth > 1, strings.EqualFold(key, "directed") && !slices.ContainsFunc(r, hasKey(key)): // a graph's other pairs could be many
			r = append(r, pair{key, strings.TrimPrefix(value, `"`)})
		}
	}
	return r
}

func hasKey(key string) func(pair) bool { return func(p pair) bool { return p.key == key } }

// skip reads past a list. Nodes and edges must not be lost that way.
func (g gml) skip(depth int, key string) record {
	if key == "node" || key == "edge" {
		g.failf("this %s is nested, or outside the graph: check the brackets, or save the graph without nesting", key)
	}
	return g.list(depth, func(inner string) { g.skip(depth+1, inner) })
}

// values returns the values of a key. Keys keep their case, so ID is an attribute beside id. But
// some programs write every key in capitals, so it stands for id where there is no other.
func (g gml) values(r record, key string) (values []string) {
	exact := slices.ContainsFunc(r, hasKey(key))
	for _, p := range r {
		if p.key == key || !exact && strings.EqualFold(p.key, key) {
			values = append(values, g.decode(p.value))
		}
	}
	if len(values) > 1 && (key == "id" || key == "source" || key == "target") {
		g.failf("a node or an edge has more than one %s: keep one", key)
	}
	return values
}

// member reads a list within the graph.
func (g gml) member(kind string) {
	r := g.skip(2, "")
	get := func(key string) string { return cmp.Or(g.values(r, key)...) }
	switch kind {
	case "node":
		g.declare(get("id"), get("label"), get("name"))
		if get("isgroup") == "1" { // as yEd marks it
			g.groups[get("id")] = true
		}
	case "edge":
		source, target := get("source"), get("target")
		if slices.ContainsFunc(r, hasKey("source")) { // then Weight or Value is only an attribute
			r = slices.DeleteFunc(r, func(p pair) bool { return p.key != strings.ToLower(p.key) })
		}
		g.connect(source, target, g.direction(get("directed")), cmp.Or(get("weight"), get("value")))
	}
}
