package input

import (
	"bytes"
	"slices"

	"github.com/popemu/popemu/agent"
)

func namesTwoIDs(h header) bool {
	return h.find(roles[roleFirst].names...) >= 0 && h.find(roles[roleSecond].names...) >= 0
}

// A pairReader reads the two ids in each row of an edge list or a contact trace.
type pairReader struct {
	*table
	nodes   *Nodes
	columns columns
	// In a bipartite KONECT file each side counts from 1, so the second side's ids get a prime.
	bipartite bool
	// filtered says that a weight or a state can leave a row out, and off counts such rows.
	filtered bool
	off      int
}

func (t *table) newPairReader(nodes *Nodes, c columns) (*pairReader, error) {
	removes := func(r row) bool { return string(r.cell(2)) == "-1" }
	signs := func(r row) bool { return slices.Contains([]string{"1", "+1", "-1"}, string(r.cell(2))) }
	declared := t.isKONECT("dynamic") || slices.ContainsFunc(t.sample, removes) || string(t.firstRow().cell(2)) == "+1"
	if t.hasRemovals() && t.options.Columns == "" && every(t.sample, signs) && (declared || t.width > 3 && t.isKONECT("unweighted")) {
		c[roleState] = 2
	}
	if err := t.account(&c); err != nil {
		return nil, err
	}
	if t.options.Columns == "" && t.format != formatKONECT && !namesTwoIDs(t.header) {
		a, b := t.profile(c[roleFirst]), t.profile(c[roleSecond])
		if overlap(a, b) == 0 && (a.numeric != b.numeric || t.header.names != nil && c[roleTime] >= 0) || a.whole && b.numeric && !b.whole {
			t.warn("%s and %s were read as the ids, but their values are of different kinds: if that is wrong, give a layout", t.columnName(c[roleFirst]), t.columnName(c[roleSecond]))
		}
	}
	p := &pairReader{table: t, nodes: nodes, columns: c, bipartite: t.isKONECT("bip"), filtered: c[roleWeight] >= 0 || c[roleState] >= 0}
	return p, t.checkUnnamed(c, roleFirst, roleSecond)
}

// read numbers a row's ids, and reports whether the row counts.
func (p *pairReader) read(r *row) (pair agent.Pair, counts bool, err error) {
	i, j := p.columns[roleFirst], p.columns[roleSecond]
	first, second := r.cell(i), r.cell(j)
	if (len(first) == 0 || len(second) == 0) && (r.written <= max(i, j) || p.options.IDs == verbatim) {
		return pair, false, p.errorf(r.line, "expected ids in columns %d and %d: complete the line or remove it", i+1, j+1)
	}
	if r.line != p.number && (bytes.IndexByte(first, '\n') >= 0 || bytes.IndexByte(second, '\n') >= 0) {
		return pair, false, p.errorf(r.line, "an id has a line break in it: close its quote on this line")
	}
	if p.bipartite {
		second = append(slices.Clip(second), '\'')
	}
	pair = agent.Pair{Initiator: p.nodes.number(first), Responder: p.nodes.number(second)}
	if !p.filtered {
		return pair, true, nil
	}
	off, err := p.isOff(r, &p.columns)
	if off {
		p.off++
	}
	return pair, !off, err
}

// checkAll checks what only the whole file can show, given its pairs.
func (p *pairReader) checkAll(pairs []agent.Pair) error {
	if p.off > 0 {
		p.warn("%d rows were skipped as removals, or for a zero weight or a state that is off", p.off)
	}
	if first := p.firstRow(); p.header.names == nil && !isSet(p.options.Header) && p.delimiter == ',' && numbersColumns(first.cells) {
		// The first row's ids are the nodes 0 and 1. A header's would hardly both be in other rows.
		for node := range int32(2) {
			if rowsWith(pairs, node) == 1 {
				p.warn("line %d was read as data, but may be a header that numbers the columns: add header=true or header=false", first.line)
				break
			}
		}
	}
	return p.checkAnnounced()
}

func rowsWith(pairs []agent.Pair, node int32) (n int) {
	for _, pair := range pairs {
		if pair.Initiator == node || pair.Responder == node {
			n++
		}
	}
	return n
}

// settlePairs settles the ids, and drops the pairs with nobody and the self-loops.
func (t *table) settlePairs(nodes *Nodes, pairs []agent.Pair) []agent.Pair {
	if renumbered := t.settleIDs(nodes); renumbered != nil {
		for i, p := range pairs {
			pairs[i] = agent.Pair{Initiator: renumbered[p.Initiator], Responder: renumbered[p.Responder]}
		}
		pairs = slices.DeleteFunc(pairs, func(p agent.Pair) bool { return p.Initiator == nobody || p.Responder == nobody })
	}
	return t.dropLoops(pairs)
}

func (t *table) dropLoops(pairs []agent.Pair) []agent.Pair {
	kept := slices.DeleteFunc(pairs, func(p agent.Pair) bool { return p.Initiator == p.Responder })
	if loops := len(pairs) - len(kept); loops > 0 {
		t.warn("%d self-loops were skipped", loops)
	}
	return kept
}
