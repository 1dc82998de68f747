package input

import (
	"bytes"
	"regexp"
	"slices"

	"github.com/popemu/popemu/agent"
)

func edgeLayout(first, second int) columns { return assign(edgeSchema.required, first, second) }

var zeroAttribute = regexp.MustCompile(`['"]weight['"]: ?0(\.0*)?[,}]`)

func (t *table) readEdges(g *Graph) error {
	c, err := t.edgeColumns()
	if err != nil || len(t.sample) == 0 {
		return err
	}
	reader, err := t.newPairReader(&g.Nodes, c)
	if err != nil {
		return err
	}
	g.symmetric = t.isKONECT("sym", "bip")
	// Without a header, the column after the ids is most often a weight, but may be a label or a time.
	weight, zeros := max(c[roleFirst], c[roleSecond])+1, 0
	unnamed := t.options.Columns == "" && !reader.filtered && (t.header.names == nil || isGenerated(t.header) || t.header.find("value", "count") == weight)
	err = t.each(func(r *row) error {
		pair, counts, err := reader.read(r)
		if counts {
			g.Edges = append(g.Edges, pair)
		}
		if cell := r.cell(weight); unnamed && t.isZero(cell) {
			zeros++
		}
		return err
	})
	if err != nil {
		return err
	}
	if zeros > 0 {
		c[roleWeight] = weight
		t.warn("%d edges have what may be a zero weight in column %d, and count like the others: columns=%s leaves out zero weights", zeros, weight+1, c.layout())
	}
	if err := t.checkFirstEdge(g); err != nil {
		return err
	}
	return reader.checkAll(g.Edges)
}

func (t *table) isZero(cell []byte) bool {
	if len(cell) == 0 || cell[0] != '0' {
		return len(cell) > 0 && cell[0] == '{' && zeroAttribute.Match(cell)
	}
	x, err := t.decimal(cell)
	return err == nil && x == 0
}

func (t *table) edgeColumns() (columns, error) {
	c, err := t.takeColumns(edgeSchema, namesTwoIDs)
	if err != nil || len(t.sample) == 0 {
		return c, err
	}
	h, fields, first := t.header, t.fields(), t.sample[0]
	if t.options.Columns == "" && len(edgeSchema.missing(c)) == 0 {
		t.reading.Declared = true
	} else if t.options.Columns == "" {
		if len(fields) < 2 && t.hasIndex() {
			fields = t.allColumns()
		}
		if len(fields) < 2 {
			return c, t.errorf(first.line, "expected two ids in each row, set off by a comma, a tab or a space")
		}
		others := slices.Concat(t.candidates(roleTime), t.candidates(roleWeight))
		if len(fields) > 2 && h.names != nil && (slices.Contains(others, fields[0]) || slices.Contains(others, fields[1]) ||
			h.find("id", "index") == 0 && fields[0] == 0 || max(c[roleFirst], c[roleSecond]) > fields[1]) {
			return c, t.unclear(edgeSchema, "the header does not show which columns are the two ids")
		}
		chosen, err := t.choose(edgeSchema, t.edgeCandidates(fields), "the first columns do not look like two ids")
		if err != nil {
			return c, err
		}
		c = chosen.columns
	}
	if weights := slices.DeleteFunc(t.candidates(roleWeight), c.uses); len(weights) > 0 && t.options.Columns == "" {
		c[roleWeight] = weights[0]
	}
	switch {
	case isSet(t.options.Header) || h.names != nil:
	case len(first.cells) == 1 && isWhole(first.cells[0]):
		return c, t.errorf(first.line, "this line has one number: if it is a count of nodes or edges, add header=true to skip it")
	case len(first.cells) > 2 && t.width == 2 && !t.isTime(first.cells[0]) && !t.isTime(first.cells[2]) && !bytes.HasPrefix(first.cells[2], []byte("{")):
		return c, t.errorf(first.line, "the rows are of unequal width, and this one is unlike the others: if it is a title, put # before it, and if its ids have spaces, put quotes around them")
	}
	return c, nil
}

// edgeCandidates lists the readings that fit the values of a table whose header does not name the ids.
func (t *table) edgeCandidates(fields []int) []candidate {
	plain := tableCandidate("an edge list with the ids first", edgeLayout(fields[0], fields[1]))
	if t.format == formatKONECT {
		return []candidate{plain}
	}
	p, fitting := t.profiles(fields, 3), []candidate{plain}
	if slices.ContainsFunc(t.sample, isConn) {
		return append(fitting, tableCandidate("a ONE simulator trace", edgeLayout(2, 3)))
	}
	if t.format == "" && t.header.names == nil {
		fitting = append(fitting, t.adjacencyCandidates()...)
	}
	ahead, behind := overlap(p[0], p[1]), overlap(p[1], p[2])
	laterIDs := len(fields) > 2 && p[1].canBeIDs() && p[2].canBeIDs() && p[1].numeric == p[2].numeric
	rival, shared := t.mostAlike(fields)
	isWordBetween := len(fields) > 2 && !p[1].numeric && ahead == 0 && 2*len(p[1].values) <= len(t.sample) && p[2].canBeIDs()
	switch {
	case isWordBetween && (len(p[1].values) == 1 && p[0].numeric || overlap(p[0], p[2]) > 0 || t.header.names == nil && !p[2].numeric && len(p[2].values) > len(p[1].values)):
		return append(fitting, tableCandidate("an edge list with a word between the ids, as in SIF", edgeLayout(fields[0], fields[2])))
	case laterIDs && p[0].counter && (behind >= ahead || behind >= 0.5):
		return append(fitting, tableCandidate("an edge list after an index column", edgeLayout(fields[1], fields[2])))
	case laterIDs && p[0].numeric && (!p[0].whole || !p[1].numeric && behind > 0 || p[0].isAbsolute() && !p[1].isAbsolute()),
		laterIDs && p[0].numeric && len(p[0].values) > 1 && behind >= 0.2 && (p[0].rising && behind > 2*ahead || behind > 6*ahead):
		return append(fitting, tableCandidate("a contact trace with the time first", edgeLayout(fields[1], fields[2])))
	case t.delimiter == ' ' && t.header.names == nil && !p[0].numeric && !p[1].numeric: // these may be the words of ids, which checkUnnamed sees
	case shared >= 0.2 && len(p[0].values) > 1 && (ahead == 0 || t.header.names != nil && rival[roleFirst] <= fields[1] && shared > 1.5*ahead):
		return append(fitting, tableCandidate("an edge list with its ids in other columns", rival))
	case laterIDs && p[0].counter && behind > 0:
		t.warn("column 1 counts the rows, and was read as an id: if it is an index column, add columns=%s", edgeLayout(fields[1], fields[2]).layout())
	case laterIDs && p[1].counter && t.header.names != nil:
		t.warn("column 2 counts the rows, and was read as an id: if it is none, add columns=%s", edgeLayout(fields[0], fields[2]).layout())
	}
	return fitting
}

// mostAlike returns the two columns of possible ids whose values overlap the most, and by how much.
func (t *table) mostAlike(fields []int) (best columns, shared float64) {
	p := t.profiles(fields, min(len(fields), mostFields))
	for j := range p {
		for i := range j {
			if x := overlap(p[i], p[j]); x > shared && p[i].canBeIDs() && p[j].canBeIDs() {
				best, shared = edgeLayout(fields[i], fields[j]), x
			}
		}
	}
	return best, shared
}

// checkFirstEdge refuses a file whose first row was read as an edge, but may be counts or a header.
func (t *table) checkFirstEdge(g *Graph) error {
	if t.header.names != nil || isSet(t.options.Header) || t.format == formatKONECT || len(g.Edges) < 2 {
		return nil
	}
	first, rest := t.sample[0], g.Edges[1:]
	if t.equalsCounts(first, g.IDs, rest) {
		return t.errorf(first.line, "the first line equals the counts of the nodes and edges after it, or may: add header=true to skip it, or header=false if it is an edge")
	}
	// Where ids are names, an unknown header looks like an edge between two nodes that have no other.
	if !t.isTime([]byte(g.IDs[0])) && rowsWith(rest, 0)+rowsWith(rest, g.Edges[0].Responder) == 0 {
		return t.errorf(first.line, "this line may be a header or an edge: add header=true or header=false")
	}
	return nil
}

// equalsCounts reports whether a row can be the counts of the nodes and of the edges after it, in either order.
func (t *table) equalsCounts(r row, ids []string, edges []agent.Pair) bool {
	if len(r.cells) < 2 || len(r.cells) > 3 || !every(r.cells, isWhole) {
		return false
	}
	listed := make([]bool, len(ids))
	for _, e := range edges {
		listed[e.Initiator], listed[e.Responder] = true, true
	}
	nodes, highest := 0, 0
	for node, id := range ids {
		if listed[node] {
			nodes, highest = nodes+1, max(highest, atoi(id))
		}
	}
	a, b, last := atoi(string(r.cells[0])), atoi(string(r.cells[1])), atoi(string(r.cells[len(r.cells)-1]))
	// Some nodes may have no edge, and each edge may be listed in both directions.
	isNodes := func(n int) bool { return n == nodes || n >= max(nodes, highest) }
	isEdges := func(m int) bool { return m == len(edges) || 2*m == len(edges) && a == nodes }
	if len(r.cells) != t.width && isNodes(a) && last > len(edges) {
		return true // the counts of a file that was cut off
	}
	return isNodes(a) && (isEdges(b) || a == b && isEdges(last)) || a == len(edges) && b == nodes && a >= nodes
}
