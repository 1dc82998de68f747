package graphfile

import (
	"cmp"
	"errors"
	"regexp"
	"strings"
)

type graphML struct {
	*xmlParser
	b *builder
	// The ids of the keys for the weights of edges and the labels of nodes.
	weightKeys, labelKeys map[string]bool
	defaultWeight         string
}

// serialID matches the ids that igraph and yEd make up.
var serialID = regexp.MustCompile(`^n\d+(::n\d+)*$`)

func readGraphML(t *text, b *builder) error {
	g := &graphML{b: b, weightKeys: map[string]bool{}, labelKeys: map[string]bool{}}
	b.labelsAreNames = true
	graphs := 0
	return readXML(t, "graphml", func(p *xmlParser, e element) error {
		g.xmlParser = p
		switch e.Name.Local {
		case "key":
			return g.key(e)
		case "graph":
			graphs++
			if graphs > 1 {
				return errSeveralGraphs
			}
			return g.graph(e, undirected)
		}
		return g.other(e)
	})
}

func (g *graphML) other(e element) error {
	switch e.Name.Local {
	case "hyperedge":
		return errors.New("the graph has a hyperedge, but an interaction has two agents: replace it with edges")
	case "locator":
		return errors.New("a part of the graph is in another file (<locator>): save it all in one")
	case "data":
		return g.ignore(e)
	}
	return g.skip(e)
}

func (g *graphML) key(e element) error {
	name, scope := strings.ToLower(e.attribute("attr.name")), e.attribute("for")
	if (name == "name" || name == "label") && scope != "edge" && scope != "graph" {
		g.labelKeys[e.attribute("id")] = true
	}
	if name != "weight" || scope == "node" || scope == "graph" {
		return g.ignore(e)
	}
	g.weightKeys[e.attribute("id")] = true
	return g.children(func(child element) error {
		value, err := g.content(g.ignore)
		if child.Name.Local == "default" {
			g.defaultWeight = value
		}
		return err
	})
}

func (g *graphML) graph(e element, inherited direction) error {
	d, err := parseDirection(e.attribute("edgedefault"))
	if err != nil {
		return err
	}
	d = cmp.Or(d, inherited)
	return g.children(func(child element) error {
		switch child.Name.Local {
		case "node":
			return g.node(child, d)
		case "edge":
			return g.edge(child, d)
		}
		return g.other(child)
	})
}

func (g *graphML) node(e element, d direction) error {
	number, err := g.b.declare(e.attribute("id"), "")
	if err != nil {
		return err
	}
	g.b.labelsAreNames = g.b.labelsAreNames && serialID.MatchString(e.attribute("id"))
	// readData finds a label in a <data>, or in yEd's <y:NodeLabel> somewhere below it.
	var readData func(element) error
	readData = func(data element) error {
		value, err := g.content(readData)
		if data.Name.Local == "NodeLabel" || g.labelKeys[data.attribute("key")] {
			g.b.nodes[number].label = cmp.Or(g.b.nodes[number].label, value)
		}
		return err
	}
	return g.children(func(child element) error {
		switch child.Name.Local {
		case "graph":
			g.b.nodes[number].group = true
			return g.graph(child, d)
		case "data":
			return readData(child)
		}
		return g.other(child)
	})
}

func (g *graphML) edge(e element, inherited direction) error {
	d, err := parseDirection(e.attribute("directed"))
	if err != nil {
		return err
	}
	weight := g.defaultWeight
	err = g.children(func(child element) (err error) {
		if child.Name.Local != "data" || !g.weightKeys[child.attribute("key")] {
			return g.other(child)
		}
		weight, err = g.content(g.ignore)
		return err
	})
	if err != nil {
		return err
	}
	return g.b.connect(e.attribute("source"), e.attribute("target"), cmp.Or(d, inherited), weight)
}
