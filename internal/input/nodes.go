package input

import (
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Nodes numbers the ids of a file from 0, in the order in which they first appear. Ids are
// strings, so "007" and "7" are different nodes.
type Nodes struct {
	IDs []string

	byName map[string]int32
	// byValue is a faster index for ids that are small numbers. It holds the node plus one.
	byValue []int32
}

const maxByValue = 1 << 22

// Find returns the node that has an id.
func (n *Nodes) Find(id string) (node int, found bool) {
	node = slices.Index(n.IDs, id)
	return node, node >= 0
}

func (n *Nodes) number(id []byte) int32 {
	if x, ok := digits(id); ok && x < maxByValue && (id[0] != '0' || len(id) == 1) {
		if int(x) >= len(n.byValue) {
			n.byValue = append(n.byValue, make([]int32, int(x)+1-len(n.byValue))...)
		}
		if n.byValue[x] == 0 {
			n.IDs = append(n.IDs, string(id))
			n.byValue[x] = int32(len(n.IDs))
		}
		return n.byValue[x] - 1
	}
	node, known := n.byName[string(id)]
	if !known {
		if n.byName == nil {
			n.byName = map[string]int32{}
		}
		node, n.IDs = int32(len(n.IDs)), append(n.IDs, string(id))
		n.byName[n.IDs[node]] = node
	}
	return node
}

// warnOfLookalikes names the first two ids that differ only in letter case or Unicode form.
func (t *table) warnOfLookalikes(n *Nodes) {
	for _, id := range n.IDs {
		plain := strings.ToLower(norm.NFKC.String(id))
		if _, taken := n.byName[plain]; taken && plain != id {
			t.warn("the ids %+q and %+q look alike, but count as two agents", id, plain)
			return
		}
	}
}

// The names that headers give to the two ends of an edge or a contact, and to its time.
var (
	firstNames = []string{
		"i", "u", "source", "src", "from", "fromnodeid", "sourceid", "fromid", "node1", "nodea", "id1", "ida", "user1", "usera",
		"person1", "agent1", "sender", "initiator", "tail",
	}
	secondNames = []string{
		"j", "v", "target", "dst", "dest", "destination", "tgt", "to", "tonodeid", "targetid", "toid", "node2", "nodeb", "id2", "idb",
		"user2", "userb", "person2", "agent2", "receiver", "recipient", "responder", "head",
	}
	timeNames = []string{"t", "time", "timestamp", "ts", "unixts", "unixtime", "datetime", "date", "seconds", "contacttime", "start", "day"}
)

// konect returns the kind of a KONECT file (sym, asym or bip), or "" for any other file.
func (t *table) konect() string {
	if len(t.comments) == 0 || t.comments[0][0] != '%' {
		return ""
	}
	words := strings.Fields(strings.ToLower(t.comments[0][1:]))
	if len(words) > 0 && slices.Contains([]string{"sym", "asym", "bip"}, words[0]) {
		return words[0]
	}
	return ""
}

// ends numbers the two ids of a row. In a bipartite KONECT file each side counts from 1, so the
// second side's ids get a prime.
func (t *table) ends(n *Nodes, r *row, c columns) (u, v int32, err error) {
	first, second := r.cell(c.i), r.cell(c.j)
	if len(first) == 0 || len(second) == 0 {
		return 0, 0, t.errorf(r.line, "expected ids in columns %d and %d: complete the line or remove it", c.i+1, c.j+1)
	}
	if c.bipartite {
		second = append(slices.Clip(second), '\'')
	}
	return n.number(first), n.number(second), nil
}
