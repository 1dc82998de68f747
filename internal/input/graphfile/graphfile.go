// Package graphfile reads graphs in GraphML, GEXF, GML, Pajek and node-link JSON.
//
// Every node that a file declares is a node of the graph, with or without edges. A node's name is
// its id. Where ids are serial numbers (GML, Pajek, JSON nodes without ids, and the n0, n1, ... of
// igraph's and yEd's GraphML), labels are the names instead, if every node has a different one.
//
//	The file has                           What happens
//	directed and undirected edges          The undirected ones count in both directions
//	weights                                They are ignored, but an edge of weight 0 is left out
//	groups of nodes, or nested graphs      The members are nodes, and the groups are not
//	times (dynamic GEXF, Pajek)            All nodes and edges count, whatever their times
//	several Pajek relations                They are merged
//	several graphs, or hyperedges          It is refused
//	an edge to a group or an unknown node  It is refused
//	two nodes with one id                  It is refused
//
// A file that is cut off is refused. Pajek has no mark for its end, so there that is noticed only
// within a matrix, an edge or a section that announces its length.
//
// Text is UTF-8, or what an XML declaration says. Names in GML and Pajek that are not UTF-8 are
// read as Windows-1252. XML entities that a file defines are refused.
//
// The limits are 4 GiB, 50 million nodes, 200 million edges, 100 levels of nesting (10,000 in
// JSON), and 16 MiB for one line, tag or value, or one node or edge of GML.
package graphfile

import (
	"bytes"
	"encoding/xml"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const (
	maxBytes  = 4 << 30
	maxNodes  = 50_000_000
	maxEdges  = 200_000_000
	maxDepth  = 100
	maxRecord = 16 << 20
)

// Formats are the names that [Detect] returns and [Read] takes.
var Formats = []string{"graphml", "gexf", "gml", "pajek", "json"}

// A Graph is what a file says, including self-loops and repeated edges.
type Graph struct {
	// Format is the one that was read. Between GraphML and GEXF, the root element decides.
	Format string
	// Nodes are distinct names, in the order in which the file first mentions the nodes.
	Nodes []string
	// Labels are the other names that the file gives nodes. They need not be distinct.
	Labels []Label
	// Edges are a source and a target, as indexes into Nodes.
	Edges [][2]int32
	// Directed says that some edge has a direction. An edge without one is then listed both ways.
	// If Directed is false, every edge is listed once and holds in both directions.
	Directed bool
	// Notes say how the file was read, and Warnings what was left out. Neither names the file.
	Notes, Warnings []string
}

// A Label is a text for the node with an index.
type Label struct {
	Node int
	Text string
}

var readers = map[string]func(*builder){"graphml": readXML, "gexf": readXML, "gml": readGML, "pajek": readPajek, "json": readJSON}

// Read reads a whole file in one of the [Formats]. It must be decompressed already, and have no
// byte order mark. An error does not name the file.
func Read(format string, r io.Reader) (Graph, error) {
	b := &builder{text: text{r: r}, Graph: Graph{Format: format}, byID: map[string]int32{}, groups: map[string]bool{}, serialIDs: true}
	readers[format](b)
	if b.err == nil {
		b.finish()
	}
	return b.Graph, b.err
}

const (
	xmlProlog     = `^(?s:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\])?\s*>)*`
	gmlPairs      = `(?:\s|#[^\r\n]*[\r\n]|[A-Za-z]\w*\s+(?:"[^"]*"|[-+.\d]+\s))*`
	pajekComments = `^(?:\s|[%#][^\r\n]*[\r\n])*`
)

var (
	banners = map[string]*regexp.Regexp{
		"graphml": regexp.MustCompile(xmlProlog + `<(\w+:)?graphml[\s>/]`),
		"gexf":    regexp.MustCompile(xmlProlog + `<(\w+:)?gexf[\s>/]`),
		"gml":     regexp.MustCompile(`^` + gmlPairs + `graph\s*\[`),
		"pajek":   regexp.MustCompile(pajekComments + `(?i:\*vertices[ \t]+\d|\*network\s)`),
		"json":    regexp.MustCompile(`^\s*(\[\s*)?\{\s*"[^"]*"\s*:`),
	}
	// These match a head that ends before the banner.
	onlyPajekComments = regexp.MustCompile(pajekComments + `(?:[%#][^\r\n]*)?$`)
	onlyGMLComments   = regexp.MustCompile(`^` + gmlPairs + `(?:Creator|[Cc]omment)\s+"[^"]*(?:"` + gmlPairs + `\w*\s*(?:"[^"]*|[-+.\d]*))?$`)
)

// onlyXMLProlog reports whether head starts as XML does, but ends before the root.
func onlyXMLProlog(head []byte) bool {
	head = bytes.TrimSpace(head)
	decoder := xml.NewDecoder(decodeXML(&text{r: bytes.NewReader(head)}))
	for {
		token, err := decoder.RawToken()
		if _, isRoot := token.(xml.StartElement); isRoot || err != nil {
			return err != nil && strings.Contains(err.Error(), "EOF") && (bytes.HasPrefix(head, []byte("<?")) || bytes.HasPrefix(head, []byte("<!")))
		}
	}
}

// Detect returns the format of a file, or "" if it is none of the [Formats]. head is the start of
// the decompressed content, some KiB if there are so many. If that does not decide, the extension
// does, under any suffixes of compression.
func Detect(name string, head []byte) (format string) {
	for _, format := range Formats {
		if banners[format].Match(head) {
			return format
		}
	}
	name = strings.ToLower(name)
	for slices.Contains([]string{".gz", ".bz2", ".xz", ".zst", ".zstd", ".zip"}, filepath.Ext(name)) {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	switch extension := strings.TrimPrefix(filepath.Ext(name), "."); {
	case slices.Contains(Formats, extension):
		return extension
	case extension == "graphmlz", onlyXMLProlog(head): // Read tells GEXF by its root
		return "graphml"
	case onlyGMLComments.Match(head):
		return "gml"
	// Plain edge lists are also called .net.
	case extension == "paj", extension == "net" && onlyPajekComments.Match(head):
		return "pajek"
	}
	return ""
}
