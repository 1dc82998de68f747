package input_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/input"
)

// The files here are made up for these tests.

func source(text string) input.Source {
	return input.Source{Name: "f", Reader: strings.NewReader(text)}
}

func zipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return b.String()
}

// saved returns a text as various programs would save it.
func saved(text string) []string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	big, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(text)
	return []string{text, crlf, "\ufeff" + text, little, big, zipped(little), strings.ReplaceAll(text, "\n", "\r"), strings.ReplaceAll(text, "\n", "\n\n"), strings.TrimSpace(text)}
}

func named(ids []string, pairs []agent.Pair) string {
	var all []string
	for _, p := range pairs {
		all = append(all, ids[p.Initiator]+">"+ids[p.Responder])
	}
	return strings.Join(all, " ")
}

var traces = map[string]struct{ text, columns, reading string }{
	"SocioPatterns": {"40 1 3\n20 2 3\n20 1 2\n60 2 2\n", "", "t-i-j"},
	"with roles":    {"40\t1\t3\tMED\tNUR\n20\t2\t3\tPAT\tNUR\n20\t1\t2\tMED\tPAT\n60\t2\t2\tPAT\tPAT\n", "", "t-i-j"},
	"KONECT":        {"% sym positive\n% 4 3 3\n1 3 1 40\n2 3 1 20\n1 2 1 20\n2 2 1 60\n", "", "i-j-_-t"},
	"SNAP":          {"# a comment\n1 3 1082040940\n2 3 1082040920\n1 2 1082040920\n2 2 1082040960\n", "", "i-j-t"},
	"CSV":           {"Our office\nFrom,To,Timestamp\n1,3,2024-01-02 10:00:40\n2,3,2024-01-02T10:00:20Z\n\"1\",2,2024-01-02 10:00:20\n2,2,2024-01-03\n", "", "i-j-t"},
	"semicolons":    {"time;source;target\n2,75;1;3\n2,5;2;3\n;;\n2,5;1;2\n3;2;2\n", "", "t-i-j"},
	"ONE":           {"2.5 CONN 2 3 up\n2.5 CONN 1 2 up\n3 CONN 2 3 down\n3 C M1 1 2 100\n4 CONN 1 3 up\n5 CONN 2 2 up\n", "", "t-_-i-j"},
	"a layout":      {"x 3 1 4\nx 3 2 2\nx 2 1 2\nx 2 2 6\n", "_-j-i-t", "_-j-i-t"},
	"header names":  {"who,whom,room,clock\n1,3,a,4\n2,3,a,2\n1,2,b,2\n2,2,a,6\n", "clock-who-whom", "i-j-_-t"},
}

func TestContactsComeInTimeOrderWithTiesInFileOrder(t *testing.T) {
	for name, c := range traces {
		for i, text := range saved(c.text) {
			trace, err := input.ReadContacts(source(text), input.Options{Columns: c.columns})
			require.NoError(t, err, "%s, variant %d", name, i)
			assert.Equal(t, "2>3 1>2 1>3", named(trace.IDs, trace.Contacts), name)
			assert.Contains(t, strings.Join(trace.Notes, "\n"), "columns="+c.reading+")", name)
			assert.Equal(t, []string{"f: 1 self-loops were skipped"}, trace.Warnings, name)
		}
	}
}

func TestALongTraceIsSortedStably(t *testing.T) {
	var text, want [2]strings.Builder
	for i := range 40_000 {
		fmt.Fprintf(&text[0], "%v a%d b\n", []float64{1e9 + 0.5, -3}[i%2], i)
		fmt.Fprintf(&want[1-i%2], "a%d>b ", i)
	}
	trace, err := input.ReadContacts(source(text[0].String()), input.Options{Columns: "t-i-j"})
	require.NoError(t, err)
	assert.Equal(t, strings.TrimSpace(want[0].String()+want[1].String()), named(trace.IDs, trace.Contacts))
}

func TestIDsAreStrings(t *testing.T) {
	trace, err := input.ReadContacts(source("t,i,j\n1,007,7\n2,Ren\xe9e,\"a, b\"\n"), input.Options{})
	require.NoError(t, err)
	assert.Equal(t, []string{"007", "7", "Renée", "a, b"}, trace.IDs)
	assert.Contains(t, trace.Warnings[0], "Windows-1252")

	trace, err = input.ReadContacts(source("t,i,j\n1,ann,Ann\n"), input.Options{})
	require.NoError(t, err)
	assert.Equal(t, []string{`f: the ids "Ann" and "ann" look alike, but count as two agents`}, trace.Warnings)
}

var graphs = map[string]string{
	"SNAP":          "# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t2\n3\t3\n",
	"KONECT":        "% asym unweighted\n1 2 5\n2 3 5\n3 2 1\n3 3 1\n",
	"CSV":           "weight,Source,Target\n1,1,2\n0.5,2,3\n1,3,2\n1,3,3\n",
	"Matrix Market": "%%MatrixMarket matrix coordinate pattern general\n% a comment\n3 3 4\n1 2\n2 3\n3 2\n3 3\n",
}

func TestEdgeLists(t *testing.T) {
	for name, original := range graphs {
		for _, text := range saved(original) {
			for directed, want := range map[bool]string{false: "1>2 2>3", true: "1>2 2>3 3>2"} {
				g, err := input.ReadGraph(source(text), input.Options{}, directed)
				require.NoError(t, err, name)
				assert.Equal(t, want, named(g.IDs, g.Edges), name)
			}
		}
	}
}

var sizes = []string{
	"# Counted daily\ndate,relays,bridges\n2020-01-01,1200,1\n2020-01-02,,2\n2020-01-03,900,\n",
	"Relays by day\nDate;RELAYS\n01.01.2020;1 200\n02.01.2020;NA\n03.01.2020;900,0\n",
	"day,relays\n1,\"1,200\"\n2,\n3,9e2\n",
}

func TestSizes(t *testing.T) {
	for _, original := range sizes {
		for _, text := range saved(original) {
			s, err := input.ReadSizes(source(text), input.Options{}, "relays")
			require.NoError(t, err, original)
			assert.Equal(t, []int{1200, -1, 900}, s.Series)
			assert.Equal(t, []string{"f: 1 of 3 rows have an empty cell and keep the size"}, s.Warnings)
		}
	}
}

var sessions = []string{"# two nodes\na 2 0 10 20 30\nb\t1 5 7.5\n", "End,Start,Node\n10,0,a\n30,20,a\n7.5,5,b\n", "a,0,10\na,20,30\nb,5,7.5\n"}

func TestSessions(t *testing.T) {
	for _, original := range sessions {
		for _, text := range saved(original) {
			a, err := input.ReadSessions(source(text), input.Options{})
			require.NoError(t, err, original)
			assert.Equal(t, []input.Session{{Node: 0, End: 10}, {Node: 0, Start: 20, End: 30}, {Node: 1, Start: 5, End: 7.5}}, a.Sessions)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestAnErrorNamesTheLineAndTheWayOut(t *testing.T) {
	contacts := func(text string) error { return errorOf(input.ReadContacts(source(text), input.Options{})) }
	graph := func(text string) error { return errorOf(input.ReadGraph(source(text), input.Options{}, false)) }
	size := func(text string) error { return errorOf(input.ReadSizes(source(text), input.Options{}, "n")) }
	session := func(text string) error { return errorOf(input.ReadSessions(source(text), input.Options{})) }
	cut := zipped("t,i,j\n" + strings.Repeat("1,2,3\n", 9000))
	for want, err := range map[string]error{
		"add columns=t-i-j":                            contacts("1 2 3\n2 3 1\n3 1 2\n"),
		"f, line 3: expected ids":                      contacts("t,i,j\n1,a,b\n2,a\n"),
		"either the day or the month":                  contacts("t,i,j\n01/02/2024,a,b\n"),
		"damaged or cut off":                           contacts(cut[:len(cut)-9]),
		"longer than the limit":                        contacts(strings.Repeat("x", input.MaxLine+1)),
		"f, line 3: an id has a line break":            graph("from,to\na,b\nb,\"c\nd\"\n"),
		"\"#DIV/0!\" is not a number":                  contacts("t,i,j\n1,a,b\n#DIV/0!,a,b\n"),
		"f, line 3: \"1.020\" is ambiguous":            contacts("t i j\n980 a b\n1.020 a b\n"),
		"f, line 3: this looks like a row of sums":     size("day,n\n1,5\nTotal,5\n"),
		"has no data":                                  contacts("# only this\n"),
		"save the sheet as CSV":                        contacts("PK\x03\x04"),
		"header=true or header=false":                  graph("left right\nann bob\nbob cy\n"),
		"announces 3 entries but 1 follow":             graph("%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 0.5\n"),
		"no column \"n\": its columns are day, m":      size("day,m\n1,5\n"),
		"f, line 3: the size \"-4\" is not a whole":    size("day,n\n1,5\n2,-4\n"),
		"thousands or decimals":                        size("day;n\n1;1.200\n"),
		"f, line 3: the session ends at 4, before":     session("id,start,end\na,1,2\nb,5,4\n"),
		"f, line 3: the count says 2 sessions but 1":   session("a 1 0 1\nb 1 0 1\nc 2 0 1\n"),
		"f, line 3: the last session has a start but":  session("a 1 0 1\nb 1 0 1\nc 1 0"),
		"f, line 3: expected an id, a start and an en": session("id,start,end\na,1,2\nb,5"),
	} {
		require.ErrorContains(t, err, want)
	}
}

func checkPairs(t *testing.T, ids []string, pairs []agent.Pair) {
	t.Helper()
	require.NotEmpty(t, pairs)
	for _, p := range pairs {
		require.NotEqual(t, ids[p.Initiator], ids[p.Responder])
	}
}

func FuzzContacts(f *testing.F) {
	for _, c := range traces {
		f.Add(c.text, c.columns)
	}
	f.Fuzz(func(t *testing.T, text, columns string) {
		if trace, err := input.ReadContacts(source(text), input.Options{Columns: columns}); err == nil {
			checkPairs(t, trace.IDs, trace.Contacts)
		}
	})
}

func FuzzGraph(f *testing.F) {
	for _, text := range graphs {
		f.Add(text, "", false)
	}
	f.Fuzz(func(t *testing.T, text, columns string, directed bool) {
		if g, err := input.ReadGraph(source(text), input.Options{Columns: columns}, directed); err == nil {
			checkPairs(t, g.IDs, g.Edges)
		}
	})
}

func FuzzSizes(f *testing.F) {
	for _, text := range sizes {
		f.Add(text, "relays")
	}
	f.Fuzz(func(t *testing.T, text, column string) {
		if s, err := input.ReadSizes(source(text), input.Options{}, column); err == nil {
			require.GreaterOrEqual(t, s.Series[0], 0)
		}
	})
}

func FuzzSessions(f *testing.F) {
	for _, text := range sessions {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if a, err := input.ReadSessions(source(text), input.Options{}); err == nil {
			for _, s := range a.Sessions {
				require.True(t, 0 <= s.Start && s.Start <= s.End && int(s.Node) < len(a.IDs), s)
			}
		}
	})
}
