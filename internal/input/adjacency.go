package input

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/popemu/popemu/agent"
)

// listed returns a node and its neighbours, from a row such as "1 2 3" or "1: 2, 3".
func listed(r *row) [][]byte {
	cells := r.cells
	if hasColon(r) {
		cells = bytes.FieldsFunc(bytes.Join(cells, []byte(" ")), func(c rune) bool { return bytes.ContainsRune([]byte(" ,[]"), c) })
		if len(cells) > 0 {
			cells[0] = bytes.TrimSuffix(cells[0], []byte(":"))
		}
	}
	return slices.DeleteFunc(slices.Clone(cells), func(cell []byte) bool { return len(cell) == 0 || string(cell) == ":" })
}

func hasColon(r *row) bool {
	w := words(r)
	return len(w) > 0 && bytes.HasSuffix(w[0], []byte(":")) || len(w) > 1 && string(w[1]) == ":"
}

func (t *table) readAdjacencyList(g *Graph) error {
	if t.options.Header == "true" {
		t.sample = t.sample[1:]
	}
	return t.each(func(r *row) error {
		var node int32
		for i, id := range listed(r) {
			switch {
			case id[0] == '{':
				return t.errorf(r.line, "expected a node and its neighbours, without attributes: save the graph as an edge list")
			case i == 0:
				node = g.number(id)
			default:
				g.Edges = append(g.Edges, agent.Pair{Initiator: node, Responder: g.number(id)})
			}
		}
		return nil
	})
}

// A listShape says how far the sample looks like an adjacency list.
type listShape struct {
	// possible says that each row has a node of its own, and then only what can be ids.
	possible bool
	// closed says that each neighbour has a row, and symmetric that this row lists the node in turn.
	closed, symmetric bool
	widths            map[int]bool
	widest            int
}

func (t *table) listShape() listShape {
	s := listShape{possible: len(t.sample) > 1, closed: true, symmetric: true, widths: map[int]bool{}}
	heads, arcs := map[string]bool{}, map[[2]string]bool{}
	numeric := t.isNumber(t.sample[len(t.sample)-1].cells[0])
	for _, r := range t.sample {
		head := string(r.cells[0])
		s.widths[len(r.cells)], s.widest = true, max(s.widest, len(r.cells))
		s.possible = s.possible && !heads[head] && every(r.cells, func(cell []byte) bool {
			return len(cell) > 0 && cell[0] != '{' && t.isNumber(cell) == numeric && isWhole(cell) == numeric
		})
		heads[head] = true
		for _, cell := range r.cells[1:] {
			if s.possible {
				arcs[[2]string{head, string(cell)}] = true
			}
		}
	}
	for arc := range arcs {
		s.closed, s.symmetric = s.closed && heads[arc[1]], s.symmetric && arcs[[2]string{arc[1], arc[0]}]
	}
	return s
}

// adjacencyFormat returns the format of a sample that only an adjacency list or matrix accounts for, or "".
func (t *table) adjacencyFormat() string {
	if every(t.sample, func(r row) bool { return hasColon(&r) }) {
		return formatAdjacency
	}
	if namesTwoIDs(newHeader(t.sample[0])) {
		return ""
	}
	if m := t.matrixShape(); m.square && m.n > 2 && m.plain {
		return formatMatrix
	}
	s := t.listShape()
	if s.possible && len(s.widths) > 1 && s.widest > 2 && (s.closed && (s.symmetric || s.widths[1] || s.widest > 4) || !t.complete && len(s.widths) > 3) {
		return formatAdjacency
	}
	return ""
}

// adjacencyCandidates lists the adjacency formats that fit a sample which may also be an edge list.
func (t *table) adjacencyCandidates() (fitting []candidate) {
	s := t.listShape()
	counts := len(t.sample) > 2 && every(t.sample[1:], func(r row) bool { return len(r.cells) == t.width })
	ragged := len(s.widths) > 1 && s.widest > 2 && !counts
	if ragged && (s.possible || len(s.widths) > 2 && t.profile(0).numeric) || s.possible && s.widest > 2 && s.closed && (s.symmetric || s.widest > 3) {
		fitting = append(fitting, candidate{what: "an adjacency list with a node and its neighbours in each row", option: "format=" + formatAdjacency})
	}
	binary := t.width > 2 && len(t.sample) > 2 && every(t.sample, func(r row) bool { return every(r.cells, t.isBinary) })
	if m := t.matrixShape(); m.square && (m.n > 4 || binary) {
		fitting = append(fitting, candidate{what: "an adjacency matrix", option: "format=" + formatMatrix})
	} else if binary {
		fitting = append(fitting, candidate{what: "an adjacency matrix that is not square", option: "what it lacks"})
	}
	return fitting
}

func (t *table) isBinary(cell []byte) bool {
	x, err := t.decimal(cell)
	return err == nil && (x == 0 || x == 1)
}

// A matrixShape says how the sample lies if it is an adjacency matrix of n nodes.
type matrixShape struct {
	n int
	// top and left are 1 if a row or a column of labels comes first, and otherwise 0.
	top, left int
	// square says that n numbers are in each of n rows, as far as the sample goes. plain says
	// that they are 0 or 1, or that the diagonal is zero, or that both sides have the same labels.
	square, plain bool
}

func areDistinct(cells [][]byte) bool {
	return len(slices.CompactFunc(slices.SortedFunc(slices.Values(cells), bytes.Compare), bytes.Equal)) == len(cells)
}

func (t *table) matrixShape() matrixShape {
	var m matrixShape
	first, last := t.sample[0], t.sample[len(t.sample)-1]
	width := len(last.cells)
	// A first row of numbers has labels if they all differ, and it is one row too many or the only one of its kind.
	numbered := areDistinct(first.cells) && (len(t.sample) == width+1 || !t.complete && (numbersColumns(first.cells) || !areDistinct(last.cells) && every(first.cells, isWhole)))
	labelled := len(first.cells[0]) == 0 || len(first.cells) == width-1 || !t.isNumber(first.cells[len(first.cells)-1])
	if t.options.Header == "true" || t.options.Header != "false" && (numbered || labelled || !t.isNumber(first.cells[0]) && t.isNumber(last.cells[0])) {
		m.top = 1
	}
	body := t.sample[m.top:]
	if !t.isNumber(last.cells[0]) || m.top == 1 && (len(first.cells[0]) == 0 || len(first.cells) == width-1 || t.complete && len(body) == width-1) {
		m.left = 1
	}
	m.n = width - m.left
	m.square = len(body) == m.n || !t.complete && len(body) < m.n
	binary, hollow, same := true, true, m.top == 1 && m.left == 1 && len(first.cells) >= m.n
	for i, r := range body {
		m.square = m.square && len(r.cells) == width && every(r.cells[m.left:], t.isNumber)
		if !m.square {
			return m
		}
		binary, hollow = binary && every(r.cells[m.left:], t.isBinary), hollow && t.isZero(r.cell(m.left+i))
		same = same && bytes.Equal(r.cells[0], first.cell(len(first.cells)-m.n+i))
	}
	m.plain = binary || hollow || same
	return m
}

// readAdjacencyMatrix takes each entry other than zero for an edge. Nodes without labels count from 0.
func (t *table) readAdjacencyMatrix(g *Graph) error {
	m, first := t.matrixShape(), t.sample[0]
	t.sample = t.sample[m.top:]
	var labels []string
	err := t.each(func(r *row) error {
		i := len(labels)
		if len(r.cells) != m.left+m.n || i == m.n {
			return t.errorf(r.line, "expected %d rows of %d entries, since an adjacency matrix is square", m.n, m.n)
		}
		switch {
		case m.left == 1:
			labels = append(labels, string(r.cells[0]))
		case m.top == 1:
			labels = append(labels, string(first.cell(i)))
		default:
			labels = append(labels, strconv.Itoa(i))
		}
		if int(g.number([]byte(labels[i]))) != i {
			return t.errorf(r.line, "two rows of the adjacency matrix have the label %q: give each its own", labels[i])
		}
		for j, cell := range r.cells[m.left:] {
			x, err := t.decimal(cell)
			if err != nil {
				return t.errorf(r.line, "%v: write 0 where there is no edge", err)
			}
			if x != 0 {
				g.Edges = append(g.Edges, agent.Pair{Initiator: int32(i), Responder: int32(j)})
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if len(labels) != m.n {
		return t.errorf(first.line, "the adjacency matrix has %d columns but %d rows: the file may be cut off", m.n, len(labels))
	}
	if m.top == 1 && m.left == 1 && len(first.cells) >= m.n {
		t.followColumnLabels(g, first.cells[len(first.cells)-m.n:])
	}
	return nil
}

// followColumnLabels mends the edges of a matrix whose columns have the rows' labels in another order.
func (t *table) followColumnLabels(g *Graph, labels [][]byte) {
	rows := map[string]int32{}
	for node, id := range g.IDs {
		rows[id] = int32(node)
	}
	if !every(labels, func(label []byte) bool { _, ok := rows[string(label)]; return ok }) {
		t.warn("the matrix's columns have other labels than its rows, and were taken to be the same nodes in the same order")
		return
	}
	for i, e := range g.Edges {
		g.Edges[i].Responder = rows[string(labels[e.Responder])]
	}
}
