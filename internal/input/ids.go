package input

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// verbatim is the value of Options.IDs under which every spelling is an agent.
const verbatim = "verbatim"

var (
	nobodyMarks = []string{"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", `\N`, "-", "?"}
	// nobodyNumbers stand for nobody only in a file that has no other negative id.
	nobodyNumbers = []string{"-1", "-2", "-3", "-9", "-99", "-999", "-9999"}
	// floatSpelling is how pandas, R and numpy write a whole number that they hold as a float.
	floatSpelling = regexp.MustCompile(`^-?((0|[1-9]\d*)\.0+|\d(\.\d+)?[eE]\+\d\d)$`)
)

// plainSpelling returns the one spelling of an id that programs write in several: 2 for 2.0,
// 100000 for 1e+05, and the composed form of accents.
func plainSpelling(id string) string {
	if !strings.ContainsAny(id, ".+") || !floatSpelling.MatchString(id) {
		return norm.NFC.String(id)
	}
	if !strings.Contains(id, "+") {
		return id[:strings.IndexByte(id, '.')]
	}
	x, _ := strconv.ParseFloat(id, 64) // the pattern admits only numbers
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// nobody is the node of an id that stands for no agent.
const nobody = -1

// settleIDs drops the marks for nobody and merges the spellings of one id. It returns each
// node's new number, or nil if none changes. No id can be added afterwards.
func (t *table) settleIDs(n *Nodes) []int32 {
	if t.options.IDs == verbatim {
		return nil
	}
	negatives := slices.ContainsFunc(n.IDs, func(id string) bool {
		return len(id) > 1 && id[0] == '-' && isDigit(id[1]) && !slices.Contains(nobodyNumbers, plainSpelling(id))
	})
	var kept, marks []string
	renumbered, nodes, merged := make([]int32, len(n.IDs)), make(map[string]int32, len(n.IDs)), 0
	for old, id := range n.IDs {
		plain := plainSpelling(id)
		node, known := nodes[plain]
		switch {
		case slices.Contains(nobodyMarks, id) || !negatives && slices.Contains(nobodyNumbers, plain):
			node, marks = nobody, append(marks, strconv.Quote(id))
		case !known:
			node, kept = int32(len(kept)), append(kept, id)
			nodes[plain] = node
		default:
			if merged == 0 {
				t.warn("two spellings of one id, such as %+q and %+q, count as one agent: ids=verbatim keeps them apart", kept[node], id)
			}
			merged++
		}
		renumbered[old] = node
	}
	if marks != nil {
		way := ": ids=verbatim makes them agents"
		if slices.Contains(marks, `""`) {
			way = ""
		}
		t.warn("the rows with the ids %s were skipped, since those stand for nobody%s", strings.Join(marks, ", "), way)
	}
	*n = Nodes{IDs: kept}
	t.warnOfLookalikes(kept)
	if len(kept) == len(renumbered) {
		return nil
	}
	return renumbered
}

// warnOfLookalikes names the first two ids that differ only in letter case, in the width of
// their letters or in leading zeros. Those may well be different agents, so they stay apart.
func (t *table) warnOfLookalikes(ids []string) {
	seen := make(map[string]string, len(ids))
	for _, id := range ids {
		key := strings.ToLower(norm.NFKC.String(id))
		if isWhole([]byte(key)) {
			key = strings.TrimLeft(key, "0")
		}
		if other, taken := seen[key]; taken {
			t.warn("the ids %+q and %+q look alike, but count as two agents", min(id, other), max(id, other))
			return
		}
		seen[key] = id
	}
}
