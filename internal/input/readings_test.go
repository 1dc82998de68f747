package input_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/input"
)

// A kind is a file, with what it must be read as (or "" if it is refused) and what must be said of it.
type kind struct {
	text       string
	options    input.Options
	want, says string
}

func checkKinds(t *testing.T, kinds map[string]kind, read func(input.Source, input.Options) (string, input.Remarks, error)) {
	t.Helper()
	for name, k := range kinds {
		got, remarks, err := read(source(k.text), k.options)
		assert.Equal(t, k.want, got, "%s: %v", name, err)
		said := strings.Join(remarks.Warnings, "\n")
		if err != nil {
			said = err.Error()
		}
		assert.Contains(t, said, k.says, name)
		assert.Equal(t, k.says == "", said == "", "%s: %s", name, said)
	}
}

var graphKinds = map[string]kind{
	"adjacency list":  {text: "#made up\na b c\nb d\nc\nd\n", want: "a>b a>c b>d"},
	"with colons":     {text: "1: 2, 3\n2: 3\n3:\n", want: "1>2 1>3 2>3"},
	"open list":       {text: "1 2 3\n2 4\n3 5 6\n4 7\n", says: "format=adjacency-list"},
	"regular list":    {text: "1 2 4\n2 1 3\n3 2 4\n4 1 3\n", says: "format=adjacency-list"},
	"told list":       {text: "1 2 3\n2 4\n", options: input.Options{Format: "adjacency-list"}, want: "1>2 1>3 2>4"},
	"matrix":          {text: "0,2.5,0\n0,0,1\n0,0,0\n", want: "0>1 1>2"},
	"labelled matrix": {text: ",x,y,z\nx,0,1,0\ny,0,0,1\nz,0,0,0\n", want: "x>y y>z"},
	"cut matrix":      {text: "0 1 0 1\n1 0 1 0\n0 1 0 1\n", says: "adjacency matrix"},
	"trace":           {text: "100 7 8\n100 8 9\n120 9 7\n140 7 8\n", says: "columns=_-i-j"},
	"index":           {text: "0,a,b\n1,b,c\n2,c,a\n", says: "index column"},
	"DIMACS":          {text: "c made up\np sp 3 2\na 1 2 9\na\t2 3 9\n", want: "1>2 2>3"},
	"cut DIMACS":      {text: "p edge 3 2\ne 1 2\n", says: "announces 2"},
	"counts":          {text: "3 2\n0 1 5\n1 2 5\n", says: "equals the counts"},
	"skipped counts":  {text: "3 2\n0 1 5\n1 2 5\n", options: input.Options{Header: "true"}, want: "0>1 1>2"},
	"spaces":          {text: "New York San Jose\nSan Jose New Delhi\nNew Delhi New York\n", says: "also an id"},
	"tuples":          {text: "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {'a': 1, 'b': 2}\n", want: "(0, 0)>(0, 1) (0, 1)>(1, 1)"},
	"mixed blanks":    {text: "1 2\t1\t900\n2 3\t1\t950\n", want: "1>2 2>3"},
	"some weights":    {text: "1 2\n1 3 0.5\n2 3\n", want: "1>2 1>3 2>3"},
	"R":               {text: "\"\",\"V1\",\"V2\"\n\"1\",\"a\",\"b\"\n\"2\",\"b\",\"c\"\n", want: "a>b b>c"},
	"pandas":          {text: "0,1\na,b\nb,c\n", want: "a>b b>c"},
	"maybe pandas":    {text: "0,1\n5,6\n6,7\n", want: "0>1 5>6 6>7", says: "may be a header"},
	"letters":         {text: "h i\ni j\nj k\n", want: "h>i i>j j>k"},
	"zero weight":     {text: "from,to,weight\na,b,1\nb,c,0.0\n", want: "a>b", says: "zero weight"},
	"removals":        {text: "from,to,action\na,b,add\na,b,remove\n", says: "columns=i-j-state"},
	"hash ids":        {text: "from,to\nx,#a\n#a,#b\n# a comment\n", want: "x>#a #a>#b"},
	"commented row":   {text: "1 2\n#2 3\n2 4\n", want: "1>2 2>4", says: "skipped as comments"},
	"cut KONECT":      {text: "% asym unweighted\n% 3 4 4\n1 2\n", says: "announces 3 edges"},
	"DOT":             {text: "digraph g {\na -> b\n}\n", says: "DOT"},
	"Pajek":           {text: "*Vertices 2\n1 \"a\"\n2 \"b\"\n*Edges\n1 2\n", want: "a>b b>a"},
}

func TestKindsOfGraph(t *testing.T) {
	checkKinds(t, graphKinds, func(src input.Source, o input.Options) (string, input.Remarks, error) {
		g, err := input.ReadGraph(src, o, true)
		if err != nil {
			return "", input.Remarks{}, err
		}
		return named(g.IDs, g.Edges), g.Remarks, nil
	})
}

var contactKinds = map[string]kind{
	"row names":    {text: "\"time\" \"from\" \"to\"\n\"4\" 9 1 2\n\"7\" 5 2 3\n", want: "2>3 1>2"},
	"nobody":       {text: "t,i,j\n1,4,NA\n2,4,-1\n3,4,5\n4,5,\n", want: "4>5", says: "nobody"},
	"negative ids": {text: "t,i,j\n1,-7,-1\n", want: "-7>-1"},
	"verbatim":     {text: "t,i,j\n1,NA,ZA\n", options: input.Options{IDs: "verbatim"}, want: "NA>ZA"},
	"spellings":    {text: "t,i,j\n1,100000,2\n2,2.0,1e+05\n", want: "100000>2 2>100000", says: "two spellings"},
	"clock":        {text: "time i j\n2024-05-01 1:00 PM a b\n2024-05-01 9:00 AM b c\n", want: "b>c a>b"},
	"clock column": {text: "time,i,j,date\n08:00,a,b,2 May 2024\n09:00,b,c,1 May 2024\n", want: "b>c a>b"},
	"zones":        {text: "t,i,j\n2024-05-01T09:00Z,a,b\n2024-05-01 10:00:00+02,b,c\n", want: "b>c a>b"},
	"day":          {text: "day,time,i,j\n2,5,a,b\n1,9,b,c\n", says: "columns=day-t-i-j"},
	"told day":     {text: "day,time,i,j\n2,5,a,b\n1,9,b,c\n", options: input.Options{Columns: "day-t-i-j"}, want: "b>c a>b"},
	"day agrees":   {text: "day,time,i,j\n2,90000,a,b\n1,9,b,c\n", want: "b>c a>b"},
	"month first":  {text: "t,i,j\n02/01/2024,a,b\n01/02/2024,b,c\n", options: input.Options{Dates: "month-first"}, want: "b>c a>b"},
	"both orders":  {text: "t,i,j\n13/01/2024,a,b\n01/13/2024,b,c\n", says: "is not day-first"},
	"late date":    {text: "t,i,j\n" + strings.Repeat("01/02/2024,a,a\n", 5001) + "01/03/2024,a,b\n13/02/2024,b,c\n", want: "b>c a>b", says: "self-loops"},
	"removals":     {text: "% sym unweighted\n1 2 1 5\n1 2 -1 9\n", want: "1>2", says: "removals"},
	"signs":        {text: "% sym signed\n1 2 1 5\n2 3 -1 9\n", want: "1>2 2>3"},
	"two sources":  {text: "t,src,from,to\n1,x,a,b\n2,x,b,c\n", says: "may be the first id"},
	"a graph":      {text: "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1\n", says: "matrix-market"},
}

func TestKindsOfContactTrace(t *testing.T) {
	checkKinds(t, contactKinds, func(src input.Source, o input.Options) (string, input.Remarks, error) {
		trace, err := input.ReadContacts(src, o)
		if err != nil {
			return "", input.Remarks{}, err
		}
		return named(trace.IDs, trace.Contacts), trace.Remarks, nil
	})
}

var sessionKinds = map[string]kind{
	"duration":    {text: "start,duration,host\n5,9,a\n", want: "[{0 5 14}]"},
	"minutes":     {text: "host,start,duration_min\na,5,9\n", says: "looks like a duration"},
	"open":        {text: "id,start,end\na,0,NULL\nb,1,8\nc,2,\n", want: "[{0 0 8} {1 1 8} {2 2 8}]", says: "2 sessions have no end"},
	"two ids":     {text: "id,user,start,end\n1,a,0,1\n2,a,2,3\n", says: "columns="},
	"id and name": {text: "id,name,start,end\n1,a,0,1\n1,a,2,3\n", want: "[{0 0 1} {0 2 3}]"},
	"downtime":    {text: "id,status,start,end\na,up,0,1\na,down,1,3\n", says: "columns=id-state-start-end"},
	"told state":  {text: "a,up,0,1\na,down,1,3\n", options: input.Options{Columns: "id-state-start-end"}, want: "[{0 0 1}]"},
	"named hosts": {text: "x.org 2 0 1 2 3\ny.org 1 0 4\nz.org 1 0 5\n", want: "[{0 0 1} {0 2 3} {1 0 4} {2 0 5}]"},
	"dates":       {text: "a 2024-01-01 00:00 2024-01-01 00:01\n", want: "[{0 0 60}]"},
}

func TestKindsOfAvailabilityTrace(t *testing.T) {
	checkKinds(t, sessionKinds, func(src input.Source, o input.Options) (string, input.Remarks, error) {
		src.Name = "old.avt.files/f.txt"
		a, err := input.ReadSessions(src, o)
		if err != nil {
			return "", input.Remarks{}, err
		}
		return fmt.Sprint(a.Sessions), a.Remarks, nil
	})
}

var sizeKinds = map[string]kind{
	"index":    {text: ",0\n0,5\n1,7\n", want: "[5 7]"},
	"no index": {text: "0\n5\n7\n", want: "[5 7]", says: "numbers the columns"},
	"falling":  {text: "when,n\n\"Feb 1, 2024\",7\n\"Jan 9, 2024\",5\n", want: "[5 7]", says: "fall"},
	"repeated": {text: "date,n\n2024-01-01,5\n2024-01-01,9\n2024-01-02,6\n", says: "repeats"},
	"bad cell": {text: "date,n\n2024-01-01,5\n2024-01-02,many\n", says: "line 3: the size"},
	"as given": {text: "date,n\n2024-01-02,7\n2024-01-01,5\n", options: input.Options{Columns: "_-n"}, want: "[7 5]"},
}

func TestKindsOfSizeSeries(t *testing.T) {
	checkKinds(t, sizeKinds, func(src input.Source, o input.Options) (string, input.Remarks, error) {
		s, err := input.ReadSizes(src, o, "")
		if err != nil {
			return "", input.Remarks{}, err
		}
		return fmt.Sprint(s.Series), s.Remarks, nil
	})
}

// FuzzOptions gives every reader every kind of file, under any options.
func FuzzOptions(f *testing.F) {
	for _, kinds := range []map[string]kind{graphKinds, contactKinds, sessionKinds, sizeKinds} {
		for _, k := range kinds {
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
