package input

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/agent"
)

// A Graph is an edge list without self-loops or repeated edges.
type Graph struct {
	Nodes
	Edges []agent.Pair
	Remarks
}

// GraphOptions settle what an edge list leaves open.
type GraphOptions struct {
	Directed bool
	// Columns is a layout such as _-i-j, or two names from the header. It may be empty.
	Columns string
	// Header is "true" or "false" to say whether the first row is one. Anything else leaves it open.
	Header string
}

// maxDeclared bounds the nodes that a Matrix Market file may declare without listing them.
const maxDeclared = 50_000_000

// ReadGraph reads a SNAP, KONECT, CSV or Matrix Market edge list. Weights are ignored.
func ReadGraph(src Source, options GraphOptions) (*Graph, error) {
	t, err := openTable(src)
	if err != nil {
		return nil, err
	}
	g := &Graph{}
	if len(t.comments) > 0 && strings.HasPrefix(strings.ToLower(t.comments[0]), "%%matrixmarket") {
		err = t.readMatrix(g)
	} else {
		err = t.readEdges(g, options)
	}
	if err != nil {
		return nil, err
	}
	listed := len(g.Edges)
	g.Edges = slices.DeleteFunc(g.Edges, func(e agent.Pair) bool { return e.Initiator == e.Responder })
	if loops := listed - len(g.Edges); loops > 0 {
		t.warn("%d self-loops were skipped", loops)
	}
	if len(g.Edges) == 0 {
		return nil, fmt.Errorf("%s has no edge between two different ids", t.name)
	}
	if options.Directed && t.isSymmetric() { // such a file lists each edge once for both directions
		for _, e := range g.Edges {
			g.Edges = append(g.Edges, agent.Pair{Initiator: e.Responder, Responder: e.Initiator})
		}
	}
	listed = len(g.Edges)
	g.Edges = distinct(g.Edges, options.Directed)
	if len(g.Edges) < listed {
		t.note("%d repeated edges count once", listed-len(g.Edges))
	}
	t.note("%d agents, %d edges", len(g.IDs), len(g.Edges))
	t.warnOfLookalikes(&g.Nodes)
	g.Remarks = t.remarks
	return g, nil
}

func (t *table) isSymmetric() bool {
	banner := strings.ToLower(strings.Join(t.comments[:min(1, len(t.comments))], ""))
	return strings.HasPrefix(banner, "%%matrixmarket") && !strings.Contains(banner, "general")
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

func (t *table) readEdges(g *Graph, options GraphOptions) error {
	all := t.sample
	c, h, err := t.takeColumns(options.Columns, false)
	if err != nil {
		return err
	}
	if options.Header == "false" {
		t.sample, t.remarks.Notes = all, nil
	} else if options.Header == "true" && h.line == 0 && len(t.sample) > 0 {
		t.sample = t.sample[1:]
	}
	if c.i < 0 || c.j < 0 {
		c.i, c.j = 0, 1
		if len(h.names) > 2 && (c.t == 0 || h.find("id", "index", "") == 0) || h.find("weight") == 0 || h.find("weight") == 1 {
			return t.errorf(h.line, "the header does not show which columns are the two ids (%s): name them, as in columns=from-to", h.describe())
		}
	}
	if len(t.sample) == 0 {
		return nil
	}
	firstLine, width := t.sample[0].line, t.width()
	if first := t.sample[0]; len(first.cells) != width && !t.isTime(first.cells[0]) && options.Header != "false" && width == 2 {
		return t.errorf(firstLine, "this line is unlike the others: if it is a title, put # before it, and if it is an edge, add header=false")
	}
	err = t.each(func(r *row) error {
		u, v, err := t.ends(&g.Nodes, r, c)
		g.Edges = append(g.Edges, agent.Pair{Initiator: u, Responder: v})
		return err
	})
	// Where ids are names, an unknown header looks like an edge between two nodes that have no other.
	open := h.names == nil && options.Header != "true" && options.Header != "false"
	if err == nil && open && len(g.Edges) > 1 && !t.isTime([]byte(g.IDs[0])) &&
		!slices.ContainsFunc(g.Edges[1:], func(e agent.Pair) bool { return min(e.Initiator, e.Responder) <= g.Edges[0].Responder }) {
		return t.errorf(firstLine, "this line may be a header or an edge: add header=true or header=false")
	}
	return err
}

func (t *table) readMatrix(g *Graph) error {
	if !strings.Contains(strings.ToLower(t.comments[0]), "coordinate") {
		return t.errorf(1, "only the coordinate form of Matrix Market lists edges: save the matrix as a sparse one")
	}
	size := t.sample[0]
	rows, _ := digits(size.cell(0))
	columns, _ := digits(size.cell(1))
	entries, ok := digits(size.cell(2))
	if !ok || rows != columns || rows > maxDeclared {
		return t.errorf(size.line, "expected the rows, columns and entries of a square matrix with at most %d rows", maxDeclared)
	}
	t.sample = t.sample[1:]
	err := t.each(func(r *row) error {
		i, _ := digits(r.cell(0))
		j, _ := digits(r.cell(1))
		if min(i, j) < 1 || max(i, j) > rows {
			return t.errorf(r.line, "expected a row and a column from 1 to %d: correct the line or remove it", rows)
		}
		g.Edges = append(g.Edges, agent.Pair{Initiator: int32(i - 1), Responder: int32(j - 1)})
		return nil
	})
	if err != nil {
		return err
	}
	if int64(len(g.Edges)) != entries {
		return t.errorf(size.line, "this line announces %d entries but %d follow: the file may be cut off", entries, len(g.Edges))
	}
	for node := range int(rows) {
		g.IDs = append(g.IDs, strconv.Itoa(node+1))
	}
	return nil
}
