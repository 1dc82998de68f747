package graphfile

import (
	"cmp"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// A builder collects nodes and edges in any order, and applies the rules that the formats share.
type builder struct {
	text
	Graph
	nodes  []node
	byID   map[string]int32
	groups map[string]bool // the ids of the nodes that only hold others
	// directions has an entry for each edge that the file lists.
	directions       []direction
	defaultDirection direction

	serialIDs                       bool // so labels make better names
	hasWeights, hasTimes, hasLegacy bool
	zeroWeights, negativeWeights    int
}

type node struct {
	id       string
	labels   []string // of which the first may become the name
	declared bool
}

type direction uint8

const (
	byDefault direction = iota // as builder.defaultDirection says once the file is read
	directed
	undirected
)

var directionWords = map[string]direction{
	"": byDefault, "directed": directed, "true": directed, "1": directed,
	"undirected": undirected, "mutual": undirected, "false": undirected, "0": undirected,
}

func (b *builder) direction(word string) direction {
	d, known := directionWords[strings.ToLower(word)]
	if !known {
		b.failf("%.40q does not say whether edges are directed: correct it or remove it", word)
	}
	return d
}

var entity = regexp.MustCompile(`&#?\w+;`)

// decode turns a string of GML or Pajek into UTF-8. It replaces &#233; and &quot;, but not "a&copy".
func (b *builder) decode(s string) string {
	if !utf8.ValidString(s) {
		b.hasLegacy = true
		s, _ = charmap.Windows1252.NewDecoder().String(s) // every byte has a decoding
	}
	if !strings.Contains(s, "&") {
		return s
	}
	return entity.ReplaceAllStringFunc(s, html.UnescapeString)
}

// mention returns the number of a node, which may be declared later.
func (b *builder) mention(id string) int32 {
	number, known := b.byID[id]
	if !known {
		number = int32(len(b.nodes))
		b.byID[id] = number
		b.nodes = append(b.nodes, node{id: id})
	}
	if len(b.nodes) > maxNodes {
		b.failf(tooMany, maxNodes, "nodes")
	}
	return number
}

func (b *builder) declare(id string, labels ...string) {
	number := b.mention(id)
	if id == "" {
		b.failf("a node has no id: give it one")
	} else if b.nodes[number].declared {
		b.failf("two nodes have the id %.40q: give each its own", id)
	}
	b.nodes[number] = node{id, slices.DeleteFunc(labels, func(label string) bool { return label == "" }), true}
}

// connect adds an edge between two ids. The weight is "" if there is none.
func (b *builder) connect(source, target string, d direction, weight string) {
	if source == "" || target == "" {
		b.failf(`an edge lacks "source" or "target": name its ends so, or remove it`)
	}
	b.addEdge(b.mention(source), b.mention(target), d, weight)
}

func (b *builder) addEdge(u, v int32, d direction, weight string) {
	if w, err := strconv.ParseFloat(cmp.Or(strings.TrimSpace(weight), "1"), 64); err == nil {
		if w == 0 {
			b.zeroWeights++
			return
		}
		if w < 0 {
			b.negativeWeights++
		}
		b.hasWeights = b.hasWeights || w != 1
	}
	if len(b.Edges) == maxEdges {
		b.failf(tooMany, maxEdges, "edges")
	}
	b.Edges = append(b.Edges, [2]int32{u, v})
	b.directions = append(b.directions, d)
}

func (b *builder) noteIf(applies bool, format string, args ...any) {
	if applies {
		b.Notes = append(b.Notes, fmt.Sprintf(format, args...))
	}
}

func (b *builder) warnIf(applies bool, format string, args ...any) {
	if applies {
		b.Warnings = append(b.Warnings, fmt.Sprintf(format, args...))
	}
}

// finish completes the Graph once the whole file is read.
func (b *builder) finish() {
	b.line = 0
	b.keepMembers()
	if len(b.nodes) == 0 {
		b.failf("the file has no nodes: check that it holds a graph")
	}
	b.nameNodes()
	b.settleDirections()
	b.noteIf(b.hasWeights, "the weights of edges are ignored")
	b.warnIf(b.hasLegacy, "some names are not UTF-8 and were read as Windows-1252; if they look wrong, save the file as UTF-8")
	b.warnIf(b.zeroWeights > 0, "%d edges of zero weight were left out", b.zeroWeights)
	b.warnIf(b.negativeWeights > 0, "%d edges of negative weight count like any other", b.negativeWeights)
	b.warnIf(b.hasTimes, "the graph is dynamic, but its times are ignored: every node and edge is present throughout")
}

// keepMembers removes the groups, and checks that every node is declared.
func (b *builder) keepMembers() {
	members := make([]node, 0, len(b.nodes))
	renumbered := make([]int32, len(b.nodes))
	for i, n := range b.nodes {
		if !n.declared {
			b.failf("the file refers to the node %.40q but does not declare it: add the node, or remove its edges", n.id)
		}
		renumbered[i] = int32(len(members))
		if !b.groups[n.id] {
			members = append(members, n)
		}
	}
	for i, edge := range b.Edges {
		for end, number := range edge {
			if id := b.nodes[number].id; b.groups[id] {
				b.failf("an edge ends at %.40q, which is a group of nodes: connect its members instead, or ungroup them", id)
			}
			b.Edges[i][end] = renumbered[number]
		}
	}
	groups := len(b.nodes) - len(members)
	b.warnIf(groups > 0, "%d groups of nodes were left out, and their members kept", groups)
	b.nodes = members
}

func (b *builder) nameNodes() {
	distinct, informative := map[string]bool{}, false
	for _, n := range b.nodes {
		if b.serialIDs && len(n.labels) > 0 {
			distinct[n.labels[0]] = true
			informative = informative || n.labels[0] != n.id
		}
	}
	byLabel := len(distinct) == len(b.nodes)
	b.noteIf(informative && byLabel, "nodes are named by their labels")
	b.noteIf(informative && !byLabel, "nodes are named by their ids, because some labels are missing or repeated")
	for i, n := range b.nodes {
		name := n.id
		if byLabel {
			name = n.labels[0]
		}
		b.Nodes = append(b.Nodes, name)
		for _, label := range n.labels {
			if label != name {
				b.Labels = append(b.Labels, Label{i, label})
			}
		}
	}
}

func (b *builder) settleDirections() {
	isDirected := func(d direction) bool { return cmp.Or(d, b.defaultDirection) == directed }
	b.Directed = slices.ContainsFunc(b.directions, isDirected)
	for i, d := range b.directions {
		if e := b.Edges[i]; b.Directed && !isDirected(d) && e[0] != e[1] {
			b.Edges = append(b.Edges, [2]int32{e[1], e[0]})
		}
	}
	both := len(b.Edges) - len(b.directions)
	b.noteIf(both > 0, "%d undirected edges among the directed ones count in both directions", both)
}
