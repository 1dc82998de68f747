package graphfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// A builder collects nodes and edges in any order, and applies the rules that the formats share.
type builder struct {
	graph Graph
	nodes []node
	byID  map[string]int32
	// directions has an entry for each edge that the file lists.
	directions []direction

	defaultDirected           bool
	hasWeights, hasTimes      bool
	zeroWeights, belowZero    int
	labelsAreNames, hasLegacy bool
}

type node struct {
	id, label       string
	declared, group bool
}

type direction uint8

const (
	byDefault direction = iota // as builder.defaultDirected says once the file is read
	directed
	undirected
)

// parseDirection takes the words of all the formats, and "" for none.
func parseDirection(word string) (direction, error) {
	switch strings.ToLower(word) {
	case "":
		return byDefault, nil
	case "directed", "true", "1":
		return directed, nil
	case "undirected", "mutual", "false", "0":
		return undirected, nil
	}
	return 0, fmt.Errorf("%.40q does not say whether edges are directed: correct it or remove it", word)
}

// mention returns the number of a node, which may be declared later.
func (b *builder) mention(id string) (int32, error) {
	if number, known := b.byID[id]; known {
		return number, nil
	}
	if len(b.nodes) == maxNodes {
		return 0, errTooManyNodes
	}
	number := int32(len(b.nodes))
	b.byID[id] = number
	b.nodes = append(b.nodes, node{id: id})
	return number, nil
}

func (b *builder) declare(id, label string) (int32, error) {
	if id == "" {
		return 0, errors.New("a node has no id: give it one")
	}
	number, err := b.mention(id)
	if err != nil {
		return 0, err
	}
	n := &b.nodes[number]
	if n.declared {
		return 0, fmt.Errorf("two nodes have the id %.40q: give each its own", id)
	}
	n.declared, n.label = true, label
	return number, nil
}

// connect adds an edge between two ids. The weight is "" if there is none.
func (b *builder) connect(source, target string, d direction, weight string) error {
	if source == "" || target == "" {
		return errors.New("an edge lacks its source or its target: complete it or remove it")
	}
	u, err := b.mention(source)
	if err != nil {
		return err
	}
	v, err := b.mention(target)
	if err != nil {
		return err
	}
	return b.addEdge(u, v, d, weight)
}

func (b *builder) addEdge(u, v int32, d direction, weight string) error {
	if w, ok := parseNumber(weight); ok {
		if w == 0 {
			b.zeroWeights++
			return nil
		}
		if w < 0 {
			b.belowZero++
		}
		b.hasWeights = b.hasWeights || w != 1
	}
	if len(b.graph.Edges) == maxEdges {
		return fmt.Errorf("there are more than the limit of %d edges: cut the graph down", maxEdges)
	}
	b.graph.Edges = append(b.graph.Edges, [2]int32{u, v})
	b.directions = append(b.directions, d)
	return nil
}

func parseNumber(s string) (float64, bool) {
	if s == "" {
		return 0, false
	}
	x, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	return x, err == nil
}

func (b *builder) note(format string, args ...any) {
	b.graph.Notes = append(b.graph.Notes, fmt.Sprintf(format, args...))
}

func (b *builder) warn(format string, args ...any) {
	b.graph.Warnings = append(b.graph.Warnings, fmt.Sprintf(format, args...))
}

func (b *builder) finish() (*Graph, error) {
	for _, n := range b.nodes {
		if !n.declared {
			return nil, fmt.Errorf("the file refers to the node %.40q but does not declare it: add the node, or remove its edges", n.id)
		}
	}
	if err := b.removeGroups(); err != nil {
		return nil, err
	}
	if len(b.nodes) == 0 {
		return nil, errors.New("the file has no nodes: check that it holds a graph")
	}
	if err := b.nameNodes(); err != nil {
		return nil, err
	}
	b.settleDirections()
	if b.hasWeights {
		b.note("the weights of edges are ignored")
	}
	if b.zeroWeights > 0 {
		b.warn("%d edges of zero weight were left out", b.zeroWeights)
	}
	if b.belowZero > 0 {
		b.warn("%d edges of negative weight count like any other", b.belowZero)
	}
	if b.hasTimes {
		b.warn("the graph is dynamic, but its times are ignored: every node and edge is present throughout")
	}
	graph := b.graph // a copy, so that the rest of the builder can be freed
	return &graph, nil
}

func (b *builder) removeGroups() error {
	var members []node
	renumbered := make([]int32, len(b.nodes))
	for i, n := range b.nodes {
		renumbered[i] = int32(len(members))
		if !n.group {
			members = append(members, n)
		}
	}
	for i, edge := range b.graph.Edges {
		for end, number := range edge {
			if n := b.nodes[number]; n.group {
				return fmt.Errorf("an edge ends at %.40q, which is a group of nodes: connect its members instead, or ungroup them", n.id)
			}
			b.graph.Edges[i][end] = renumbered[number]
		}
	}
	if groups := len(b.nodes) - len(members); groups > 0 {
		b.warn("%d groups of nodes were left out, and their members kept", groups)
	}
	b.nodes = members
	return nil
}

func (b *builder) nameNodes() error {
	labelled := false
	for _, n := range b.nodes {
		labelled = labelled || b.labelsAreNames && n.label != "" && n.label != n.id
	}
	switch {
	case labelled && b.tryNames(func(n node) string { return n.label }):
		b.note("nodes are named by their labels")
	case !b.tryNames(func(n node) string { return n.id }):
		return errors.New("one id is written in two encodings: save the file as UTF-8")
	case labelled:
		b.note("nodes are named by their ids, because some labels are missing or repeated")
	}
	if b.hasLegacy {
		b.warn("some names are not UTF-8 and were read as Windows-1252; if they look wrong, save the file as UTF-8")
	}
	return nil
}

// tryNames names the nodes, unless a name is empty or repeated.
func (b *builder) tryNames(nameOf func(node) string) bool {
	names := make([]string, len(b.nodes))
	taken := map[string]bool{"": true}
	legacy := false
	for i, n := range b.nodes {
		name := nameOf(n)
		if !utf8.ValidString(name) {
			legacy = true
			name, _ = charmap.Windows1252.NewDecoder().String(name) // every byte has a decoding
		}
		if taken[name] {
			return false
		}
		taken[name], names[i] = true, name
	}
	b.graph.Nodes, b.hasLegacy = names, legacy
	return true
}

func (b *builder) settleDirections() {
	hasDirection := func(d direction) bool { return d == directed || d == byDefault && b.defaultDirected }
	for _, d := range b.directions {
		b.graph.Directed = b.graph.Directed || hasDirection(d)
	}
	if !b.graph.Directed {
		return
	}
	for i, d := range b.directions {
		if e := b.graph.Edges[i]; !hasDirection(d) && e[0] != e[1] {
			b.graph.Edges = append(b.graph.Edges, [2]int32{e[1], e[0]})
		}
	}
	if both := len(b.graph.Edges) - len(b.directions); both > 0 {
		b.note("%d undirected edges among the directed ones count in both directions", both)
	}
}
