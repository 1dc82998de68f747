package graphfile_test

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/input/graphfile"
)

func Example() {
	const file = "*Vertices 3\n1 ash\n2 elm\n3 fir\n*Edges\n1 2\n"
	g, _ := graphfile.Read(graphfile.Detect("trees.net", []byte(file)), strings.NewReader(file))
	fmt.Println(g.Nodes, g.Edges)
	// Output: [ash elm fir] [[0 1]]
}

// describe gives the nodes, and the edges as a-b or a>b.
func describe(g graphfile.Graph) string {
	s, link := strings.Join(g.Nodes, ",")+":", "-"
	if g.Directed {
		link = ">"
	}
	for _, e := range g.Edges {
		s += " " + g.Nodes[e[0]] + link + g.Nodes[e[1]]
	}
	return s
}

func graphML(body string) string { return `<graphml><graph>` + body + `</graph></graphml>` }

const abc = `<node id="a"/><node id="b"/><node id="c"/>`

var readable = []struct{ format, file, want, remark string }{
	{"graphml", graphML(`<edge source="a" target="b"/>` + abc), "a,b,c: a-b", ""},
	{"graphml", graphML(abc + `<edge source="a" target="b"/><edge source="b" target="c" directed="true"/>`), "a,b,c: a>b b>c b>a", "both directions"},
	{"graphml", `<graphml><key id="w" for="edge" attr.name="weight"><default>0</default></key><graph edgedefault="directed">` + abc +
		`<edge source="a" target="b"/><edge source="b" target="c"><data key="w">2</data></edge></graph></graphml>`, "a,b,c: b>c", "1 edges of zero weight"},
	{"graphml", `<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<!--Created by yEd--><key for="node" id="d6" yfiles.type="nodegraphics"/>
<graph edgedefault="directed" id="G"><node id="n0" yfiles.foldertype="group"><graph id="n0:">
<node id="n0::n0"><data key="d6"><y:ShapeNode><y:NodeLabel>ash<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node></graph></node>
<node id="n1"><data key="d6"><y:ShapeNode><y:NodeLabel>elm</y:NodeLabel></y:ShapeNode></data></node>
<edge source="n1" target="n0::n0"/></graph><data key="d7"><y:Resources/></data></graphml>`, "ash,elm: elm>ash", "1 groups"},
	{"gexf", `<?xml version="1.1"?><gexf xmlns:viz="v"><meta><creator>Gephi</creator></meta><graph defaultedgetype="directed"><nodes>` + abc +
		`</nodes><edges><edge source="a" target="b" type="mutual"/><edge source="b" target="c" weight="-2"><viz:color r="1"/></edge></edges></graph></gexf>`, "a,b,c: a>b b>c b>a", "negative"},
	{"gexf", `<gexf><graph mode="dynamic"><nodes>` + abc + `</nodes><edges><edge source="a" target="b" start="1"/></edges></graph></gexf>`, "a,b,c: a-b", "dynamic"},
	{"gexf", `<gexf><graph><nodes><node id="g"><nodes>` + abc + `</nodes></node><node id="d" pid="h"/><node id="h"/></nodes></graph></gexf>`, "a,b,c,d:", "2 groups"},
	{"gml", "# a [\nCreator \"x\"\nVersion 1\ngraph\n[ node [ id 0 label \"Zo&#235; [#]\" graphics [ x 1 ] ] node [ id 1 label \"b\" ] edge [ source 1 target 0 ] directed 1 ]", "Zoë [#],b: b>Zoë [#]", "labels"},
	{"gml", `graph[node[id 0 label "x"]node[id 1 label "x"]node[id 2 isGroup 1]edge[source 0 target 1 value 3]]`, "0,1: 0-1", "repeated"},
	{"pajek", "% c\n*Network x\n*Vertices 3\n1 \"a b\" 0.1 0.2\n2 c\n3 \"d\"\n*Arcs\n*Edges 1\n1 2 1 c Blue\n*Partition p\n*Vertices 3\n1\n1\n2\n", "a b,c,d: a b-c", "*partition"},
	{"pajek", "*Vertices 3\n*Arcslist :1 \"x\"\n1 2 3\n*Edgeslist :2 \"y\"\n2 3\n", "1,2,3: 1>2 1>3 2>3 3>2", "2 relations"},
	{"pajek", "*Vertices 2\r*Matrix\r0 1\r0 0\r", "1,2: 1>2", ""},
	{"pajek", "*Vertices 3 1\n*Matrix\n0 1\n", "1,2,3: 1-3", ""},
	{"pajek", "*Vertices 2\n*Edges\n1 2 1 [1-4]\n", "1,2: 1-2", "dynamic"},
	{"json", `{"nodes": [{"id": "a", "ID": 7}, {"id": [0, 1]}, {"id": 2}], "edges": [{"source": [0,1], "target": "a"}], "directed": true}`, "a,[0,1],2: [0,1]>a", ""},
	{"json", `{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}`, "a,b: a-b", "labels"},
	{"json", `{"graph": {"x": [NaN,-Infinity]}, "nodes": [{"id": "a \" NaN \\", "x": Infinity}, {"id": NaN}, {"id": "inf", "y": null}],
"links": [{"source": NaN, "target": "inf", "weight": NaN}]}`, `a " NaN \,NaN,inf: NaN-inf`, "weights"},
	{"gml", `graph [ Directed "no" directed 0 node [ ID "x" id 0 Label "y" label "a" ] node [ id 1 Label "b" ]
edge [ Source "survey" source 0 target 1 Value 0 Weight 0 Directed "by Ann" ] ]`, "a,b: a-b", "labels"},
	{"gml", `graph [ DIRECTED 1 Node [ ID 0 ] NODE [ Id 1 ] Edge [ Source 0 Target 1 ] EDGE [ SOURCE 1 TARGET 0 WEIGHT 0 ] ]`, "0,1: 0>1", "zero weight"},
	{"gexf", `<gexf><graph><nodes>` + abc + `<node id="d" pid="4711"/></nodes><edges><edge source="a" target="b" type="fibre"/>` +
		`<edge source="b" target="c" type="1"/></edges></graph></gexf>`, "a,b,c,d: a-b b-c", ""},
	{"graphml", graphML(`<key id="k" attr.name="label"/><node id="n0"><data key="k">a</data></node>`), "n0:", ""},
	{"graphml", `<graphml><graph edgedefault="directed"><node id="g"><graph>` + abc + `<edge source="a" target="b"><data key="x"><node/></data></edge>` +
		`</graph></node></graph></graphml>`, "a,b,c: a>b", "1 groups"},
}

func TestLabelsAreKeptBesideIDs(t *testing.T) {
	for format, file := range map[string]string{
		"graphml": `<graphml><key id="k" attr.name="Label"/><graph><node id="a"/><node id="b"><data key="k">Oakby</data></node></graph></graphml>`,
		"gexf":    `<gexf><graph><nodes><node id="a" label="a"/><node id="b" label="Oakby"/></nodes></graph></gexf>`,
		"json":    `{"nodes": [{"id": "a"}, {"id": "b", "name": "Oakby"}], "links": []}`,
		"gml":     `graph [ node [ id "a" ] node [ id "b" label "Oakby" ] ]`,
	} {
		g, err := graphfile.Read(format, strings.NewReader(file))
		require.NoError(t, err)
		assert.Equal(t, []string{"a", "b"}, g.Nodes, format)
		assert.Equal(t, []graphfile.Label{{Node: 1, Text: "Oakby"}}, g.Labels, format)
	}
}

func TestAPreambleMayBeLongerThanTheHead(t *testing.T) {
	const gexf, gml = `<gexf><graph><nodes>` + abc + `</nodes></graph></gexf>`, "graph [ node [ id 1 ] ]"
	for _, c := range [][2]string{
		{"gexf", `<?xml version="1.1" encoding="ISO-8859-1"?><!--` + strings.Repeat("<a> Zo\xeb\n", 1000) + "-->" + gexf},
		{"gexf", strings.Repeat("<!-- a -->\n<?b c?>\n", 500) + gexf},
		{"graphml", "<!DOCTYPE graphml [" + strings.Repeat("<!ELEMENT a ANY>", 500) + "]>" + graphML(abc)},
		{"gml", "# a\nVersion 1\n" + strings.Repeat("comment \"a b\"\n", 500) + gml},
	} {
		for end := 4096; end < 4120; end++ {
			format := graphfile.Detect("f.txt", []byte(c[1][:end]))
			require.NotEmpty(t, format, "%.50s, cut at %d", c[1], end)
			g, err := graphfile.Read(format, strings.NewReader(c[1]))
			require.NoError(t, err)
			assert.Equal(t, c[0], g.Format)
		}
	}
}

func TestFilesAreReadHoweverTheyAreSaved(t *testing.T) {
	for _, c := range readable {
		for _, file := range []string{c.file, strings.ReplaceAll(c.file, "\n", "\r\n")} {
			assert.Equal(t, c.format, graphfile.Detect("f.txt", []byte(file)), c.file)
			g, err := graphfile.Read(c.format, strings.NewReader(file))
			require.NoError(t, err, c.file)
			assert.Equal(t, c.want, describe(g))
			remarks := strings.Join(slices.Concat(g.Notes, g.Warnings), "\n")
			assert.Contains(t, remarks, c.remark)
			assert.Equal(t, c.remark == "", remarks == "", remarks)
		}
	}
}

func TestOlderEncodings(t *testing.T) {
	for format, file := range map[string]string{
		"graphml": `<?xml version="1.0" encoding="ISO-8859-1"?>` + graphML("<node id='Zo\xeb'/>"),
		"pajek":   "*Vertices 1\n1 Zo\xeb\n*Edges\n",
	} {
		g, err := graphfile.Read(format, strings.NewReader(file))
		require.NoError(t, err)
		assert.Equal(t, []string{"Zoë"}, g.Nodes)
	}
}

func TestAFileCutAnywhereIsRefused(t *testing.T) {
	for _, c := range readable {
		for end := 0; end < len(c.file) && c.format != "pajek"; end++ {
			_, err := graphfile.Read(c.format, strings.NewReader(c.file[:end]))
			require.Error(t, err, c.file[:end])
		}
		_, err := graphfile.Read(c.format, io.MultiReader(strings.NewReader(c.file), iotest.ErrReader(io.ErrUnexpectedEOF)))
		require.ErrorContains(t, err, "damaged or cut off")
	}
}

func TestARefusalNamesItsCause(t *testing.T) {
	for _, c := range [][3]string{
		{"graphml", graphML(abc + `</graph><graph>`), "more than one graph"},
		{"graphml", graphML(abc) + graphML(""), "more than one graph"},
		{"graphml", graphML(abc) + "1 2", "no text outside"},
		{"graphml", graphML("\n<hyperedge/>"), "line 2: the graph has a hyperedge"},
		{"graphml", graphML(`<locator/>`), "another file"},
		{"graphml", graphML(abc + abc), `two nodes have the id "a"`},
		{"graphml", graphML(`<node/>`), "no id"},
		{"graphml", graphML(""), "no nodes"},
		{"graphml", graphML(abc + `<edge source="a"/>`), "lacks"},
		{"graphml", graphML(abc + `<edge source="a" target="z"/>`), `"z" but does not declare`},
		{"graphml", graphML(abc + `<edge source="a" target="b" directed="maybe"/>`), "maybe"},
		{"graphml", graphML(abc + `<node id="g"><graph/></node><edge source="a" target="g"/>`), "group"},
		{"graphml", graphML(`<nodes>` + abc + `</nodes>`), "not where"},
		{"graphml", graphML(strings.Repeat("<x>", 200)), "nesting"},
		{"graphml", `<!DOCTYPE g [<!ENTITY e "x">]>` + graphML(`<node id="&e;"/>`), "entity"},
		{"graphml", `<?xml version="1.0" encoding="x"?>`, "encoding"},
		{"gexf", "<gexf>" + abc + "</gexf>", "not where"},
		{"gexf", "<gexf></graph>", "not well formed (element <gexf> closed"},
		{"gexf", "<html>", "found <html>"},
		{"gexf", "<gexf><graph/><graph/></gexf>", "more than one graph"},
		{"gml", "graph [ ] graph [ ]", "more than one graph"},
		{"gml", "graph [ node [ id 1 graph [ node [ id 2 ] ] ] ]", "nested"},
		{"gml", "graph [ node [ id 1 id 2 ] ]", "more than one id"},
		{"gml", "graph [ node [ id ] ]", "no value"},
		{"gml", "\n1 2", "line 2: expected a GML key"},
		{"gml", strings.Repeat("x [ ", 200), "nesting"},
		{"pajek", "1 2", "expected *Vertices"},
		{"pajek", "*Edges\n1 2", "before *Vertices"},
		{"pajek", "*Vertices 99999999999", "limit"},
		{"pajek", "*Vertices 2\n1 a", "cut off"},
		{"pajek", "*Vertices 2\n1 a\n1 b", "twice"},
		{"pajek", "*Vertices 2\n*Edges 2\n1 2", "2 entries but has 1"},
		{"pajek", "*Vertices 2\n*Edges\n1 3", "line 3: expected a vertex from 1 to 2"},
		{"pajek", "*Vertices 2\n*Edges\n1", "two vertices"},
		{"pajek", "*Vertices 4\n*Edges\n1 2 3 4", "*edgeslist"},
		{"pajek", "*Vertices 2\n*Matrix\n0 1 1", "4 entries but has 3"},
		{"pajek", "*Vertices 1\n*Matrix\n0 1", "does not fit"},
		{"pajek", "*Vertices 2\n*Edges\n*Vertices 2", "more than one graph"},
		{"pajek", "*Vertices 2\n*Events", "not read"},
		{"json", `{"a": Nanny}`, "not well formed"},
		{"json", `{"a": ["b"]}`, "not a node-link"},
		{"json", `{"nodes": [], "links": []} {}`, "more than one graph"},
		{"json", `{"links": [], "edges": []}`, "two lists"},
		{"json", `{"links": [{"from": 1}]}`, `lacks "source"`},
		{"json", `{"nodes": [{"key": "1"}, {"key": "0"}], "links": [{"source": "0", "target": "1"}]}`, `no "id"`},
		{"json", `{"x": "` + strings.Repeat("x", 17<<20), "16 MiB"},
	} {
		_, err := graphfile.Read(c[0], strings.NewReader(c[1]))
		require.ErrorContains(t, err, c[2], "%.200s", c[1])
	}
}

func TestTheExtensionDecidesWhatTheContentDoesNot(t *testing.T) {
	for _, c := range [][3]string{
		{"a.GraphML.gz", "", "graphml"},
		{"a.gml.xz.zip", "", "gml"},
		{"a.gml", "<gexf>", "gexf"},
		{"a.net", "% a long comment", "pajek"},
		{"a.net", "% an edge list\n1 2\n", ""},
		{"a.xml", "<?xml version=\"1.0\"?><!-- a --><html>", ""},
		{"a.gml.csv", "graph,node\n", ""},
		{"a.txt", "1 2 {\"weight\": 1}\n", ""},
	} {
		assert.Equal(t, c[2], graphfile.Detect(c[0], []byte(c[1])), c)
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range readable {
		f.Add(c.file)
	}
	manyVertices := regexp.MustCompile(`\d{6}`)
	f.Fuzz(func(t *testing.T, file string) {
		graphfile.Detect("f", []byte(file))
		for _, format := range graphfile.Formats {
			if format == "pajek" && manyVertices.MatchString(file) {
				continue
			}
			g, err := graphfile.Read(format, strings.NewReader(file))
			if err != nil {
				continue
			}
			require.Len(t, slices.Compact(slices.Sorted(slices.Values(g.Nodes))), len(g.Nodes))
			for _, e := range g.Edges {
				require.GreaterOrEqual(t, min(e[0], e[1]), int32(0))
				require.Less(t, int(max(e[0], e[1])), len(g.Nodes))
			}
		}
	})
}
