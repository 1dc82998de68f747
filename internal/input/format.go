package input

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/input/graphfile"
)

// The formats whose records are lines. A table may have any delimiter; csv and tsv fix it.
const (
	formatTable     = "table"
	formatCSV       = "csv"
	formatTSV       = "tsv"
	formatKONECT    = "konect"
	formatMarket    = "matrix-market"
	formatDIMACS    = "dimacs"
	formatAdjacency = "adjacency-list"
	formatMatrix    = "adjacency-matrix"
	formatONE       = "one"
	formatAVT       = "avt"
	formatSites     = "sites"
)

// The values of Options.Format that each reader takes.
var (
	GraphFormats   = slices.Concat(SizeFormats, []string{formatKONECT, formatMarket, formatDIMACS, formatAdjacency, formatMatrix}, graphfile.Formats)
	ContactFormats = slices.Concat(SizeFormats, []string{formatKONECT, formatONE})
	SessionFormats = slices.Concat(SizeFormats, []string{formatAVT})
	SizeFormats    = []string{formatTable, formatCSV, formatTSV}
)

// banners tells formats by their first lines. The names in prose are of formats that no reader takes.
var banners = []struct {
	format  string
	pattern *regexp.Regexp
}{
	{formatMarket, regexp.MustCompile(`(?i)^\s*"?%+\s*MatrixMarket\b`)},
	{formatKONECT, regexp.MustCompile(`(?i)^\s*"?%[ \t,;]*(sym|asym|bip)\b`)},
	{formatDIMACS, regexp.MustCompile(`^\s*(c([ \t][^\r\n]*)?[\r\n]\s*)*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]`)},
	{"JSON", regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*[\[{\]])`)},
	{"XML or HTML", regexp.MustCompile(`(?i)^\s*<(\?xml|!doctype|!--|html)`)},
	{"Graphviz DOT", regexp.MustCompile(`(?im)^\s*(strict\s+)?(di)?graph(\s+("[^"\n]*"|\w+))?\s*\{`)},
	{"UCINET DL", regexp.MustCompile(`(?i)^\s*dl[\s,]+n[rm]?\s*=`)},
	{"GUESS GDF", regexp.MustCompile(`(?i)^\s*nodedef>`)},
	{"LEDA", regexp.MustCompile(`(?m)^LEDA\.GRAPH`)},
	{"Tulip TLP", regexp.MustCompile(`^\s*\(tlp\b`)},
	{"Netdraw VNA", regexp.MustCompile(`(?i)^\s*\*(node|tie) data`)},
	{"Weka ARFF", regexp.MustCompile(`(?im)^@relation\s.*\s+@attribute\s`)},
	{"graph6 or sparse6", regexp.MustCompile(`^>>(graph|sparse|digraph)6<<`)},
	{"Git LFS pointer", regexp.MustCompile(`^version https://git-lfs`)},
}

var (
	extensions = map[string]string{".avt": formatAVT, ".adjlist": formatAdjacency}
	// preamble matches the comments that a file begins with.
	preamble    = regexp.MustCompile(`^(\s*([#%]|//|c[ \t\r\n])[^\r\n]*)*`)
	compressing = []string{".gz", ".bz2", ".xz", ".zst", ".zip"}
)

// declaredFormat returns the format that a file's banner or extension declares, or "".
func declaredFormat(name string, text []byte) string {
	head := text[:min(len(text), len(preamble.Find(text))+4096)]
	if format := graphfile.Detect(name, head); format != "" {
		return format
	}
	for _, b := range banners {
		if b.pattern.Match(head) {
			return b.format
		}
	}
	name = strings.ToLower(name)
	if slices.Contains(compressing, filepath.Ext(name)) {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	for _, l := range lookalikes {
		if l.extension != "" && l.extension == filepath.Ext(name) || l.pattern != nil && extensions[filepath.Ext(name)] == "" && l.pattern.Match(text) {
			return l.format
		}
	}
	return extensions[filepath.Ext(name)]
}

// lookalikes are the formats without a banner that could pass for an edge list. No reader takes them.
var lookalikes = []struct {
	format, extension string
	pattern           *regexp.Regexp
	conversion        string
}{
	{"LGL", ".lgl", regexp.MustCompile(`^(\s*(# \S+ *\r?\n)+([^\s#,;]+([ \t]+[\d.eE+-]+)? *(\r?\n|$))+){2}`),
		`convert it with awk '$1 == "#" {u = $2; next} NF {print u, $1}'`},
	{"TGF", ".tgf", regexp.MustCompile(`^\s*([^\s#,;]+([ \t]+[^\d\s].*)?\s*\n){2,}#\s*\n[^\s#]+[ \t]+\S`), "keep only the lines after the one with #"},
	{"SIF", ".sif", nil, `convert it with awk '{for (k = 3; k <= NF; k++) print $1 "," $k}', and -F'\t' if it has tabs`},
	{"multiline adjacency list", "", regexp.MustCompile(`^(#.*\n)*((\S+ 0\s*\n)*\S+ [1-9]\d*\s*\n([^\s,;]+( \{.*)?\s*(\n|$))+){2}`),
		"read it with networkx's read_multiline_adjlist, and save it with write_edgelist"},
}

// settleFormat takes the format from the option or else the file, and refuses one that the reader does not take.
func (t *table) settleFormat(accepted []string) error {
	head, _ := t.text.Peek(t.text.Size()) // a failure comes again with the lines
	t.format = t.options.Format
	if !isSet(t.format) {
		t.format = declaredFormat(t.name, head)
		t.reading.Declared = t.format != ""
	}
	if t.format == "" || slices.Contains(accepted, t.format) {
		return nil
	}
	way := "save it as CSV"
	for _, l := range lookalikes {
		if l.format == t.format {
			way = l.conversion
		}
	}
	switch {
	case slices.Contains(GraphFormats, t.format):
		way = "give it to the scheduler graph"
	case slices.Contains(SessionFormats, t.format):
		way = "give it to the adversary sessions"
	}
	return fmt.Errorf("%s is a file in the format %s, which is not read here: %s, or add format=table if it is a table after all", t.name, t.format, way)
}

// isSetOffByBlanks reports whether the format lets any mix of spaces and tabs set off cells.
func (t *table) isSetOffByBlanks() bool {
	return slices.Contains([]string{formatKONECT, formatMarket, formatDIMACS, formatAdjacency, formatONE}, t.format)
}
