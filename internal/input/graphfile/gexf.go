package graphfile

import "slices"

type gexf struct {
	*xmlParser
	b *builder
}

func readGEXF(t *text, b *builder) error {
	graphs := 0
	return readXML(t, "gexf", func(p *xmlParser, e element) error {
		if e.Name.Local != "graph" {
			return p.skip(e)
		}
		graphs++
		if graphs > 1 {
			return errSeveralGraphs
		}
		if kind := e.attribute("defaultedgetype"); kind != "mixed" { // where each edge has its type
			d, err := parseDirection(kind)
			if err != nil {
				return err
			}
			b.defaultDirected = d == directed
		}
		g := gexf{p, b}
		return g.children(func(child element) error { return g.visit(child, "") })
	})
}

// visit reads an element. owner is the id of the nearest node around it, or "".
func (g gexf) visit(e element, owner string) error {
	var err error
	switch e.Name.Local {
	case "nodes", "edges", "parents", "spells", "slices":
	case "spell", "slice":
		g.b.hasTimes = true
	case "parent":
		err = g.markGroups(e.attribute("for"))
	case "node":
		err = g.node(e, owner)
		owner = e.attribute("id")
	case "edge":
		err = g.edge(e)
	default:
		return g.skip(e)
	}
	if err != nil {
		return err
	}
	for _, a := range e.Attr {
		g.b.hasTimes = g.b.hasTimes || slices.Contains(gexfTimes, a.Name.Local)
	}
	return g.children(func(child element) error { return g.visit(child, owner) })
}

var gexfTimes = []string{"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}

func (g gexf) node(e element, owner string) error {
	if _, err := g.b.declare(e.attribute("id"), ""); err != nil {
		return err
	}
	return g.markGroups(owner, e.attribute("pid"))
}

// markGroups records that nodes have members. An id may be "", for none.
func (g gexf) markGroups(ids ...string) error {
	for _, id := range ids {
		if id == "" {
			continue
		}
		number, err := g.b.mention(id)
		if err != nil {
			return err
		}
		g.b.nodes[number].group = true
	}
	return nil
}

func (g gexf) edge(e element) error {
	d, err := parseDirection(e.attribute("type"))
	if err != nil {
		return err
	}
	return g.b.connect(e.attribute("source"), e.attribute("target"), d, e.attribute("weight"))
}
