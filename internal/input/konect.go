package input

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// commentWords returns the words of one of the comments before the first row, in lower case.
func (t *table) commentWords(i int) []string {
	if i >= len(t.comments) {
		return nil
	}
	return strings.FieldsFunc(strings.ToLower(t.comments[i]), func(r rune) bool { return strings.ContainsRune("%\",; \t", r) })
}

// isKONECT reports whether the file is KONECT's, with one of the words in its banner.
func (t *table) isKONECT(words ...string) bool {
	return t.format == formatKONECT && slices.ContainsFunc(t.commentWords(0), func(w string) bool { return slices.Contains(words, w) })
}

// hasRemovals reports whether a weight of −1 removes an edge, as in all of KONECT but its signed and rating networks.
func (t *table) hasRemovals() bool {
	return t.format == formatKONECT && !t.isKONECT("signed", "multisigned", "weighted", "multiweighted")
}

var snapCounts = regexp.MustCompile(`(?i)\bnodes:\s*\d+\W+edges:\s*(\d+)`)

// checkAnnounced compares the rows that were read with the count in a KONECT or SNAP comment.
func (t *table) checkAnnounced() error {
	if words := t.commentWords(1); t.format == formatKONECT && len(words) > 0 && len(words) <= 3 {
		if edges, err := strconv.Atoi(words[0]); err == nil && t.rows < edges {
			return t.errorf(2, "this line announces %d edges but %d follow: the file may be cut off; fetch it again, or remove the line", edges, t.rows)
		}
	}
	if match := snapCounts.FindStringSubmatch(strings.Join(t.comments, "\n")); match != nil {
		if edges, err := strconv.Atoi(match[1]); err == nil && t.rows < edges {
			t.warn("a comment announces %d edges but %d follow: the file may be cut off", edges, t.rows)
		}
	}
	return nil
}
