package input

import (
	"slices"
	"strconv"

	"github.com/popemu/popemu/agent"
)

// maxDeclared bounds the nodes that a file may declare without listing them.
const maxDeclared = 50_000_000

// readMarket reads the coordinate form of Matrix Market.
func (t *table) readMarket(g *Graph) error {
	banner := t.commentWords(0)
	if slices.Contains(banner, "array") {
		return t.errorf(1, "only the coordinate form of Matrix Market lists edges: save the matrix as a sparse one")
	}
	g.symmetric = banner != nil && !slices.Contains(banner, "general")
	size := t.sample[0]
	rows, _ := digits(size.cell(0))
	columns, _ := digits(size.cell(1))
	entries, ok := digits(size.cell(2))
	if !ok || rows != columns || rows > maxDeclared {
		return t.errorf(size.line, "expected the rows, columns and entries of a square matrix with at most %d rows", maxDeclared)
	}
	zeros := 0
	err := t.readNumbered(g, rows, entries, func(r *row) (ends [][]byte) {
		if len(r.cells) == 3 && t.isZero(r.cells[2]) {
			zeros++
		}
		return r.cells
	})
	if zeros > 0 {
		t.warn("%d entries have a zero weight, and count as edges like the others", zeros)
	}
	return err
}

// readDIMACS reads a line "p edge nodes edges" and then lines such as "e 1 2" or "a 1 2 7".
func (t *table) readDIMACS(g *Graph) error {
	size := t.sample[0]
	nodes, _ := digits(size.cell(2))
	edges, ok := digits(size.cell(3))
	if !ok || string(size.cell(0)) != "p" || string(size.cell(1)) == "cnf" || nodes > maxDeclared {
		return t.errorf(size.line, "expected a DIMACS line such as p edge 5 7, for a graph of at most %d nodes", maxDeclared)
	}
	g.symmetric = true
	return t.readNumbered(g, nodes, edges, func(r *row) (ends [][]byte) {
		switch string(r.cells[0]) {
		case "n", "v": // a node's weight or place
			return nil
		case "a":
			g.symmetric = false
			return r.cells[1:]
		case "e":
			return r.cells[1:]
		}
		return r.cells
	})
}

// readNumbered reads the rows after a first that announces the nodes, which count from 1, and the
// edges. ends returns a row from its two nodes on, or nil for a row that is no edge.
func (t *table) readNumbered(g *Graph, nodes, edges int64, ends func(*row) [][]byte) error {
	size := t.sample[0]
	t.sample = t.sample[1:]
	err := t.each(func(r *row) error {
		edge := row{cells: ends(r)}
		if edge.cells == nil {
			return nil
		}
		i, firstOK := digits(edge.cell(0))
		j, secondOK := digits(edge.cell(1))
		if !firstOK || !secondOK || min(i, j) < 1 || max(i, j) > nodes {
			return t.errorf(r.line, "expected two numbers from 1 to %d: correct the line or remove it", nodes)
		}
		g.Edges = append(g.Edges, agent.Pair{Initiator: int32(i - 1), Responder: int32(j - 1)})
		return nil
	})
	if err != nil {
		return err
	}
	// Some DIMACS files list each edge in both directions, and count it once.
	if listed := int64(len(g.Edges)); listed != edges && (t.format != formatDIMACS || listed != 2*edges) {
		return t.errorf(size.line, "this line announces %d entries but %d follow: the file may be cut off", edges, listed)
	}
	for node := range int(nodes) {
		g.IDs = append(g.IDs, strconv.Itoa(node+1))
	}
	t.options.IDs = verbatim // the ids are not the file's, and need no check
	return nil
}
