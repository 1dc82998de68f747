package input_test

import (
	"cmp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/input"
)

// A kind is a file, with what it must be read as (or "" if it is refused) and what must be said of it.
type kind struct {
	name, text string
	options    input.Options
	want, says string
	// isNoTable says that the file is in a format that is refused, so that format=table cannot help.
	isNoTable bool
}

var allKinds = []struct {
	kinds map[string]kind
	read  reader
}{{graphKinds, readGraph}, {contactKinds, readContacts}, {sessionKinds, readSessions}, {sizeKinds, readSizes}}

func TestEachKindOfFileIsReadOrRefused(t *testing.T) {
	for _, all := range allKinds {
		for name, k := range all.kinds {
			got, remarks, err := all.read(input.Source{Name: cmp.Or(k.name, "old.avt.files/f.txt"), Reader: strings.NewReader(k.text)}, k.options, "")
			assert.Equal(t, k.want, got, "%s: %v", name, err)
			said := strings.Join(remarks.Warnings, "\n")
			if err != nil {
				said = err.Error()
			}
			assert.Contains(t, said, k.says, name)
			assert.Equal(t, k.says == "", said == "", "%s: %s", name, said)
		}
	}
}

var graphKinds = map[string]kind{
	"adjacency list":           {text: "#made up\na b c\nb d\nc\nd\n", want: "a>b a>c b>d"},
	"with colons":              {text: "1: 2, 3\n2: 3\n3:\n", want: "1>2 1>3 2>3"},
	"open list":                {text: "1 2 3\n2 4\n3 5 6\n4 7\n", says: "format=adjacency-list"},
	"regular list":             {text: "1 2 4\n2 1 3\n3 2 4\n4 1 3\n", says: "format=adjacency-list"},
	"told list":                {text: "1 2 3\n2 4\n", options: input.Options{Format: "adjacency-list"}, want: "1>2 1>3 2>4"},
	"matrix":                   {text: "0,2.5,0\n0,0,1\n0,0,0\n", want: "0>1 1>2"},
	"labelled matrix":          {text: ",x,y,z\nx,0,1,0\ny,0,0,1\nz,0,0,0\n", want: "x>y y>z"},
	"cut matrix":               {text: "0 1 0 1\n1 0 1 0\n0 1 0 1\n", says: "adjacency matrix"},
	"trace":                    {text: "100 7 8\n100 8 9\n120 9 7\n140 7 8\n", says: "columns=_-i-j"},
	"index":                    {text: "0,a,b\n1,b,c\n2,c,a\n", says: "index column"},
	"DIMACS":                   {text: "c made up\np sp 3 2\na 1 2 9\na\t2 3 9\n", want: "1>2 2>3"},
	"cut DIMACS":               {text: "p edge 3 2\ne 1 2\n", says: "announces 2"},
	"counts":                   {text: "3 2\n0 1 5\n1 2 5\n", says: "equals the counts"},
	"skipped counts":           {text: "3 2\n0 1 5\n1 2 5\n", options: input.Options{Header: "true"}, want: "0>1 1>2"},
	"spaces":                   {text: "New York San Jose\nSan Jose New Delhi\nNew Delhi New York\n", says: "also an id"},
	"tuples":                   {text: "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {'a': 1, 'b': 2}\n", want: "(0, 0)>(0, 1) (0, 1)>(1, 1)"},
	"mixed blanks":             {text: "1 2\t1\t900\n2 3\t1\t950\n", want: "1>2 2>3"},
	"some weights":             {text: "1 2\n1 3 0.5\n2 3\n", want: "1>2 1>3 2>3"},
	"R":                        {text: "\"\",\"V1\",\"V2\"\n\"1\",\"a\",\"b\"\n\"2\",\"b\",\"c\"\n", want: "a>b b>c"},
	"pandas":                   {text: "0,1\na,b\nb,c\n", want: "a>b b>c"},
	"maybe pandas":             {text: "0,1\n5,6\n6,7\n", want: "0>1 5>6 6>7", says: "may be a header"},
	"letters":                  {text: "h i\ni j\nj k\n", want: "h>i i>j j>k"},
	"zero weight":              {text: "from,to,weight\na,b,1\nb,c,0.0\n", want: "a>b", says: "zero weight"},
	"removals":                 {text: "from,to,action\na,b,add\na,b,remove\n", says: "columns=i-j-state"},
	"hash ids":                 {text: "from,to\nx,#a\n#a,#b\n# a comment\n", want: "x>#a #a>#b"},
	"commented row":            {text: "1 2\n#2 3\n2 4\n", want: "1>2 2>4", says: "skipped as comments"},
	"cut KONECT":               {text: "% asym unweighted\n% 3 4 4\n1 2\n", says: "announces 3 edges"},
	"DOT":                      {text: "digraph g {\na -> b\n}\n", says: "DOT", isNoTable: true},
	"a weight by name":         {text: "link,a,b,weight\n1,9,5,1\n2,5,2,0\n3,2,1,3\n", options: input.Options{Columns: "a-b-weight"}, want: "9>5 2>1", says: "zero weight"},
	"matrix without an index":  {text: "0,1,4,2,3\n0.0,1.0,1.0,0.0,0.0\n1.0,0.0,0.0,1.0,0.0\n1.0,0.0,0.0,0.0,1.0\n0.0,1.0,0.0,0.0,1.0\n0.0,0.0,1.0,1.0,0.0\n", want: "0>1 0>4 1>0 1>2 4>0 4>3 2>1 2>3 3>4 3>2"},
	"LGL":                      {text: "# 10\n20 1\n30 2\n# 20\n30 2\n40 1\n# 40\n50 3\n", says: "format LGL", isNoTable: true},
	"multiline adjacency list": {text: "10 2\n11 {'weight': 4}\n12 {'weight': 5}\n11 1\n12 {'weight': 3}\n12 1\n13 {'weight': 4}\n13 0\n", says: "multiline adjacency list", isNoTable: true},
	"TGF":                      {text: "1 oak\n2 ash\n3 elm\n#\n1 2\n2 3\n", says: "format TGF", isNoTable: true},
	"SIF":                      {text: "oak\tpp\tash\nelm\tpp\tfir\nyew\tpd\tbox\nash\tpp\tfig\nlime\tpd\tpear\nplum\tpp\tash\n", says: "columns=i-_-j"},
	"LGL without weights":      {text: "# oak\nash\nelm\n# ash\nelm\n", says: "format LGL", isNoTable: true},
	"multiline, bare":          {text: "#made up\na 2\nb\nc\nb 1\nc\nc 0\n", says: "multiline adjacency list", isNoTable: true},
	"TGF without labels":       {text: "1\n2\n3\n#\n1 2 knows\n2 3\n", says: "format TGF", isNoTable: true},
	"SIF by its name":          {name: "f.sif.gz", text: "a pp b c\n", says: "format SIF", isNoTable: true},
	"comments at the top":      {text: "# from\n# to\n0 1\n1 2\n2 0\n#\n", want: "0>1 1>2 2>0"},
	"a bare mark among edges":  {text: "1 2\n1 3\n#\n2 3\n", want: "1>2 1>3 2>3"},
	"long preamble":            {text: strings.Repeat("c made up\n", 9000) + "p edge 3 2\ne 1 2\ne 2 3\n", want: "1>2 2>1 2>3 3>2"},
	"doubled tabs":             {text: "1\t\t2\n2\t\t3\n", want: "1>2 2>3"},
	"on and off":               {text: "1 2 up\n2 3 up\n1 2 down\n", says: "columns=i-j-state"},
	"signs of trust":           {text: "1 2 1\n2 3 -1\n3 1 1\n1 4 1\n", want: "1>2 1>4 2>3 3>1", says: "columns=i-j-state"},
	"Pajek":                    {text: "*Vertices 2\n1 \"a\"\n2 \"b\"\n*Edges\n1 2\n", want: "a>b b>a"},
}

var contactKinds = map[string]kind{
	"row names":               {text: "\"time\" \"from\" \"to\"\n\"4\" 9 1 2\n\"7\" 5 2 3\n", want: "2>3 1>2"},
	"nobody":                  {text: "t,i,j\n1,4,NA\n2,4,-1\n3,4,5\n4,5,\n", want: "4>5", says: "nobody"},
	"negative ids":            {text: "t,i,j\n1,-7,-1\n", want: "-7>-1"},
	"verbatim":                {text: "t,i,j\n1,NA,ZA\n", options: input.Options{IDs: "verbatim"}, want: "NA>ZA"},
	"spellings":               {text: "t,i,j\n1,100000,2\n2,2.0,1e+05\n", want: "100000>2 2>100000", says: "two spellings"},
	"clock":                   {text: "time i j\n2024-05-01 1:00 PM a b\n2024-05-01 9:00 AM b c\n", want: "b>c a>b"},
	"clock column":            {text: "time,i,j,date\n08:00,a,b,2 May 2024\n09:00,b,c,1 May 2024\n", want: "b>c a>b"},
	"zones":                   {text: "t,i,j\n2024-05-01T09:00Z,a,b\n2024-05-01 10:00:00+02,b,c\n", want: "b>c a>b"},
	"day":                     {text: "day,time,i,j\n2,5,a,b\n1,9,b,c\n", says: "columns=day-t-i-j"},
	"told day":                {text: "day,time,i,j\n2,5,a,b\n1,9,b,c\n", options: input.Options{Columns: "day-t-i-j"}, want: "b>c a>b"},
	"day agrees":              {text: "day,time,i,j\n2,90000,a,b\n1,9,b,c\n", want: "b>c a>b"},
	"month first":             {text: "t,i,j\n02/01/2024,a,b\n01/02/2024,b,c\n", options: input.Options{Dates: "month-first"}, want: "b>c a>b"},
	"both orders":             {text: "t,i,j\n13/01/2024,a,b\n01/13/2024,b,c\n", says: "is not day-first"},
	"late date":               {text: "t,i,j\n" + strings.Repeat("01/02/2024,a,a\n", 5001) + "01/03/2024,a,b\n13/02/2024,b,c\n", want: "b>c a>b", says: "self-loops"},
	"removals":                {text: "% sym unweighted\n1 2 1 5\n1 2 -1 9\n", want: "1>2", says: "removals"},
	"signs":                   {text: "% sym signed\n1 2 1 5\n2 3 -1 9\n", want: "1>2 2>3"},
	"two sources":             {text: "t,src,from,to\n1,x,a,b\n2,x,b,c\n", says: "may be the first id"},
	"the time last, by name":  {text: "call,caller,callee,time\n1,2,1,30\n2,5,2,20\n3,9,5,10\n", options: input.Options{Columns: "caller-callee-time"}, want: "9>5 5>2 2>1"},
	"the time first, by name": {text: "time,caller,callee,secs\n10,9,5,3\n20,5,2,8\n30,2,1,4\n", options: input.Options{Columns: "time-caller-callee"}, want: "9>5 5>2 2>1"},
	"a line break in a cell":  {text: "time,source,target,note\n10,oak,ash,\"first line\nsecond line\"\n20,ash,elm,plain\n", want: "oak>ash ash>elm"},
	"one id and a place":      {text: "time,target,room\n10,oak,north\n20,ash,south\n30,elm,north\n", says: "only one id"},
	"messages of the ONE":     {text: "12.5\tC\tM1\t0\t2\t500\n40.0\tC\tM2\t1\t0\t750\n61.5\tC\tM3\t2\t1\t300\n90.0\tC\tM4\t0\t1\t820\n", says: "no line such as 12.5 CONN"},
	"plus and minus":          {text: "1 2 + 100\n2 3 + 50\n2 3 - 200\n1 2 - 300\n", says: "columns=i-j-state-t"},
	"one id named":            {text: "time,source,peer\n1,a,b\n2,b,c\n3,c,a\n", want: "a>b b>c c>a"},
	"no id named":             {text: "time,person,room\n1,a,north\n2,b,south\n", want: "a>north b>south", says: "different kinds"},
	"two stray quotes":        {text: "t,i,j,note\n1,a,b,\"x\n2,b,c,y\n3,c,d,\"z\n", says: "line 2: a quote is not closed"},
	"a graph":                 {text: "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1\n", says: "matrix-market", isNoTable: true},
}

var sessionKinds = map[string]kind{
	"duration":         {text: "start,duration,host\n5,9,a\n", want: "a:5-14"},
	"minutes":          {text: "host,start,duration_min\na,5,9\n", says: "looks like a duration"},
	"open":             {text: "id,start,end\na,0,NULL\nb,1,8\nc,2,\n", want: "a:0-8 b:1-8 c:2-8", says: "2 sessions have no end"},
	"two ids":          {text: "id,user,start,end\n1,a,0,1\n2,a,2,3\n", says: "columns="},
	"id and name":      {text: "id,name,start,end\n1,a,0,1\n1,a,2,3\n", want: "1:0-1 1:2-3"},
	"downtime":         {text: "id,status,start,end\na,up,0,1\na,down,1,3\n", says: "columns=id-state-start-end"},
	"told state":       {text: "a,up,0,1\na,down,1,3\n", options: input.Options{Columns: "id-state-start-end"}, want: "a:0-1"},
	"named hosts":      {text: "x.org 2 0 1 2 3\ny.org 1 0 4\nz.org 1 0 5\n", want: "x.org:0-1 x.org:2-3 y.org:0-4 z.org:0-5"},
	"by name":          {text: "bytes,peer,joined,left\n70000,11,1000,5000\n81000,12,6000,9000\n92000,13,1000,8000\n", options: input.Options{Columns: "peer-joined-left"}, want: "11:1000-5000 12:6000-9000 13:1000-8000"},
	"padded tabs":      {text: "row  node_id  event_type   start   stop\n  0\t  7\t  1\t  \t\t1000\t  \t\t5000\n  1\t  7\t  0\t  \t\t5000\t  \t\t6000\n  2\t  7\t  1\t  \t\t6000\t  \t\t9000\n  3\t  9\t  1\t  \t\t1000\t  \t\t8000\n", options: input.Options{Columns: "_-id-state-start-end"}, want: "7:1000-5000 7:6000-9000 9:1000-8000"},
	"a date for an id": {text: "2024-01-02,7,2024-01-01\n2024-01-04,8,2024-01-03\n", says: "columns=end-id-start"},
	"dates":            {text: "a 2024-01-01 00:00 2024-01-01 00:01\n", want: "a:0-60"},
}

var sizeKinds = map[string]kind{
	"index":    {text: ",0\n0,5\n1,7\n", want: "[5 7]"},
	"no index": {text: "0\n5\n7\n", want: "[5 7]", says: "numbers the columns"},
	"falling":  {text: "when,n\n\"Feb 1, 2024\",7\n\"Jan 9, 2024\",5\n", want: "[5 7]", says: "fall"},
	"repeated": {text: "date,n\n2024-01-01,5\n2024-01-01,9\n2024-01-02,6\n", says: "repeats"},
	"bad cell": {text: "date,n\n2024-01-01,5\n2024-01-02,many\n", says: "line 3: the size"},
	"as given": {text: "date,n\n2024-01-02,7\n2024-01-01,5\n", options: input.Options{Columns: "_-n"}, want: "[7 5]"},
}

// FuzzOptions gives every reader every kind of file, under any options.
func FuzzOptions(f *testing.F) {
	for _, all := range allKinds {
		for _, k := range all.kinds {
			f.Add(k.text[:min(len(k.text), 200)], k.options.Columns, uint8(0), uint8(0))
		}
	}
	f.Fuzz(func(t *testing.T, text, columns string, format, choice uint8) {
		options := func(formats []string) input.Options {
			return input.Options{
				Columns: columns, Format: append([]string{""}, formats...)[int(format)%(len(formats)+1)],
				Header: []string{"", "true", "false"}[choice%3], Dates: []string{"", "day-first"}[choice/3%2], IDs: []string{"", "verbatim"}[choice/6%2],
			}
		}
		if g, err := input.ReadGraph(source(text), options(input.GraphFormats), true); err == nil {
			checkPairs(t, g.IDs, g.Edges)
		}
		if trace, err := input.ReadContacts(source(text), options(input.ContactFormats)); err == nil {
			checkPairs(t, trace.IDs, trace.Contacts)
		}
		if s, err := input.ReadSizes(source(text), options(input.SizeFormats), ""); err == nil {
			require.GreaterOrEqual(t, s.Series[0], 0)
		}
		if a, err := input.ReadSessions(source(text), options(input.SessionFormats)); err == nil {
			for _, s := range a.Sessions {
				require.True(t, 0 <= s.Start && s.Start <= s.End && int(s.Node) < len(a.IDs), s)
			}
		}
	})
}
