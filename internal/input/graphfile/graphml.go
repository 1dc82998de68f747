package graphfile

import (
	"cmp"
	"regexp"
	"strings"
)

type graphML struct {
	*builder
	// The ids of the keys for the weights of edges and the labels of nodes.
	weightKeys, labelKeys map[string]bool
	// weight is that of the edge being read.
	weight, defaultWeight string
}

// serialID matches the ids that igraph and yEd make up.
var serialID = regexp.MustCompile(`^n\d+(::n\d+)*$`)

func (g *graphML) visit(e *element) {
	switch node := e.within("node"); {
	// yEd has its <y:NodeLabel> somewhere below a <data>.
	case node != nil && (e.name == "NodeLabel" || e.parent == node && g.labelKeys[e.attribute("key")]):
		node.labels = append(node.labels, e.content())
	case e.name == "data" && e.parent.name == "edge" && g.weightKeys[e.attribute("key")]:
		g.weight = e.content()
	case e.name == "default" && e.depth == 3 && declares(e.parent, "edge", "weight"):
		g.weight, g.defaultWeight = e.content(), e.content()
	case e.within("data") != nil, e.within("key") != nil: // which may hold any XML
	case e.name == "key" && e.depth == 2:
		g.weightKeys[e.attribute("id")] = g.weightKeys[e.attribute("id")] || declares(e, "edge", "weight")
		g.labelKeys[e.attribute("id")] = g.labelKeys[e.attribute("id")] || declares(e, "node", "name") || declares(e, "node", "label")
	case e.name == "hyperedge":
		g.failf("the graph has a hyperedge, but an interaction has two agents: replace it with edges")
	case e.name == "locator":
		g.failf("a part of the graph is in another file (<locator>): save it all in one")
	case e.name == "graph" && e.parent.name == "node":
		g.groups[e.parent.attribute("id")] = true
	case (e.name == "node" || e.name == "edge") && (e.parent.name != "graph" || e.within("edge") != nil):
		g.failf(misplaced, e.name)
	case e.name == "node":
		g.declare(e.attribute("id"), e.labels...)
		g.serialIDs = g.serialIDs && serialID.MatchString(e.attribute("id"))
	case e.name == "edge":
		word := e.attribute("directed")
		for graph := e.parent; graph != nil; graph = graph.within("graph") {
			word = cmp.Or(word, graph.attribute("edgedefault"))
		}
		g.connect(e.attribute("source"), e.attribute("target"), g.direction(word), g.weight)
		g.weight = g.defaultWeight
	}
}

// declares reports whether a <key> declares an attribute of nodes or of edges.
func declares(key *element, owner, attribute string) bool {
	scope := cmp.Or(key.attribute("for"), "all")
	return (scope == owner || scope == "all") && strings.EqualFold(key.attribute("attr.name"), attribute)
}
