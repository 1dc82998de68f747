package input

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/input/graphfile"
)

// A Graph is an edge list without self-loops or repeated edges.
type Graph struct {
	Nodes
	Edges   []agent.Pair
	Reading Reading
	Remarks

	// symmetric says that the file lists each edge once for both directions.
	symmetric bool
}

// ReadGraph reads a graph in one of GraphFormats. Unless it is directed, an edge and its reverse are one.
func ReadGraph(src Source, options Options, directed bool) (*Graph, error) {
	t, err := openTable(src, options, GraphFormats)
	if err != nil {
		return nil, err
	}
	g := &Graph{}
	if slices.Contains(graphfile.Formats, t.format) {
		err = t.readGraphFile(g)
	} else {
		err = t.readGraphLines(g)
	}
	if err != nil {
		return nil, err
	}
	if len(g.Edges) == 0 {
		return nil, fmt.Errorf("%s has no edge between two different ids", t.name)
	}
	if directed && g.symmetric {
		for _, e := range g.Edges {
			g.Edges = append(g.Edges, agent.Pair{Initiator: e.Responder, Responder: e.Initiator})
		}
	}
	listed := len(g.Edges)
	g.Edges = distinct(g.Edges, directed)
	if len(g.Edges) < listed {
		t.note("%d repeated edges count once", listed-len(g.Edges))
	}
	if t.reading.Layout == "" {
		t.note("read in the format %s", t.format)
	}
	t.note("%d agents, %d edges", len(g.IDs), len(g.Edges))
	g.Reading, g.Remarks = t.finish()
	return g, nil
}

// readGraphLines reads the formats whose records are lines.
func (t *table) readGraphLines(g *Graph) error {
	if err := t.readSample(); err != nil {
		return err
	}
	if t.format == "" && t.options.Columns == "" {
		t.format = t.adjacencyFormat()
		t.reading.Declared = t.format != ""
	}
	read := t.readEdges
	switch t.format {
	case formatMarket:
		read = t.readMarket
	case formatDIMACS:
		read = t.readDIMACS
	case formatAdjacency:
		read = t.readAdjacencyList
	case formatMatrix:
		read = t.readAdjacencyMatrix
	}
	if err := read(g); err != nil {
		return err
	}
	g.Edges = t.settlePairs(&g.Nodes, g.Edges)
	return nil
}

// readGraphFile reads a format that declares its nodes, whose ids therefore stand as they are.
func (t *table) readGraphFile(g *Graph) error {
	file, err := graphfile.Read(t.format, t.text)
	if err != nil {
		return fmt.Errorf("%s: %w", t.name, err)
	}
	for _, note := range file.Notes {
		t.note("%s", note)
	}
	for _, warning := range file.Warnings {
		t.warn("%s", warning)
	}
	t.format = file.Format
	g.IDs, g.Labels, g.symmetric = file.Nodes, file.Labels, !file.Directed
	for i, e := range file.Edges {
		g.Edges = append(g.Edges, agent.Pair{Initiator: e[0], Responder: e[1]})
		if i < shownRows {
			t.reading.Rows = append(t.reading.Rows, []string{g.IDs[e[0]], g.IDs[e[1]]})
		}
	}
	g.Edges = t.dropLoops(g.Edges)
	return nil
}

func distinct(edges []agent.Pair, directed bool) []agent.Pair {
	for i, e := range edges {
		if !directed && e.Initiator > e.Responder {
			edges[i] = agent.Pair{Initiator: e.Responder, Responder: e.Initiator}
		}
	}
	slices.SortFunc(edges, func(a, b agent.Pair) int {
		return cmp.Or(cmp.Compare(a.Initiator, b.Initiator), cmp.Compare(a.Responder, b.Responder))
	})
	return slices.Compact(edges)
}
