package graphfile

import (
	"slices"
	"strings"
)

type gexf struct{ *builder }

var (
	gexfStructure = []string{"nodes", "node", "edges", "edge", "parents", "parent", "spells", "spell", "slices", "slice"}
	gexfTimes     = []string{"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}
	// networkx writes an edge's attribute "type" where GEXF has the direction, so other words say nothing.
	gexfDirections = map[string]direction{"directed": directed, "undirected": undirected, "mutual": undirected}
)

func (g gexf) visit(e *element) {
	if (e.name == "node" || e.name == "edge") && e.within("graph") == nil {
		g.failf(misplaced, e.name)
	}
	switch e.name {
	case "graph":
		if word := e.attribute("defaultedgetype"); word != "mixed" { // where each edge has its type
			g.defaultDirection = g.direction(word)
		}
	case "node":
		g.serialIDs = false
		g.declare(e.attribute("id"), e.attribute("label"))
		g.groups[e.attribute("pid")] = true
		if group := e.within("node"); group != nil {
			g.groups[group.attribute("id")] = true
		}
	case "parent":
		g.groups[e.attribute("for")] = true
	case "edge":
		g.connect(e.attribute("source"), e.attribute("target"), gexfDirections[strings.ToLower(e.attribute("type"))], e.attribute("weight"))
	case "spell", "slice":
		g.hasTimes = true
	}
	// The times of an attribute's values do not make the graph dynamic.
	for _, a := range e.attributes {
		g.hasTimes = g.hasTimes || slices.Contains(gexfTimes, a.Name.Local) && slices.Contains(gexfStructure, e.name)
	}
}
