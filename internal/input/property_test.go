package input_test

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/internal/stattest"
)

// A reader returns what it has read as text, and what it has to say.
type reader func(src input.Source, o input.Options, column string) (string, input.Remarks, error)

func readGraph(src input.Source, o input.Options, _ string) (string, input.Remarks, error) {
	g, err := input.ReadGraph(src, o, true)
	if err != nil {
		return "", input.Remarks{}, err
	}
	return named(g.IDs, g.Edges), g.Remarks, nil
}

func readContacts(src input.Source, o input.Options, _ string) (string, input.Remarks, error) {
	trace, err := input.ReadContacts(src, o)
	if err != nil {
		return "", input.Remarks{}, err
	}
	return named(trace.IDs, trace.Contacts), trace.Remarks, nil
}

func readSessions(src input.Source, o input.Options, _ string) (string, input.Remarks, error) {
	a, err := input.ReadSessions(src, o)
	if err != nil {
		return "", input.Remarks{}, err
	}
	var all []string
	for _, s := range a.Sessions {
		all = append(all, fmt.Sprintf("%s:%g-%g", a.IDs[s.Node], s.Start, s.End))
	}
	return strings.Join(all, " "), a.Remarks, nil
}

func readSizes(src input.Source, o input.Options, column string) (string, input.Remarks, error) {
	s, err := input.ReadSizes(src, o, column)
	if err != nil {
		return "", input.Remarks{}, err
	}
	return fmt.Sprint(s.Series), s.Remarks, nil
}

// A column has its word in a layout, and its name in a header.
type column struct {
	word, name string
	cells      []string
}

// A madeUpFile has the columns with a role first, in their usual order.
type madeUpFile struct {
	read reader
	// want is what the reader must return, in any order if it is a graph's edges.
	want    []string
	isGraph bool
	columns []column
	// usualNames says that the reader knows the names in the header.
	usualNames, hasHeader bool
	order                 []int
	text                  string
}

func oneOf[T any](rng *random.Stream, items ...T) T { return items[rng.IntN(len(items))] }

// addColumns adds one for each word. Their names are those of a usual list, or of an odd one.
func (f *madeUpFile) addColumns(rng *random.Stream, words string, usual, odd []string, rows [][]string) {
	names := strings.Fields(oneOf(rng, map[bool][]string{true: usual, false: odd}[f.usualNames]...))
	for i, word := range strings.Fields(words) {
		c := column{word: word, name: names[i]}
		for _, row := range rows {
			c.cells = append(c.cells, row[i])
		}
		f.columns = append(f.columns, c)
	}
}

func makeUp(rng *random.Stream) *madeUpFile {
	f := &madeUpFile{usualNames: rng.Bool(), hasHeader: rng.IntN(4) > 0}
	delimiter, count := oneOf(rng, ',', ',', ';', '\t', '|', ' '), 6+rng.IntN(30)
	idForm := oneOf(rng, "%d", "%d", "10%d", "n%d", "host-%d.org", "Zoë %d")
	id := func(node int) string { return fmt.Sprintf(idForm, node) }
	stamp := oneOf(rng,
		strconv.Itoa,
		func(s int) string { return strconv.Itoa(1_700_000_000 + s) },
		func(s int) string { return time.Unix(1_700_000_000+int64(s), 0).UTC().Format(time.RFC3339) },
		func(s int) string { return time.Unix(1_700_000_000+int64(s), 0).UTC().Format(time.DateTime) })
	var rows [][]string
	pair := func() (string, string) {
		u := rng.IntN(9)
		return id(1 + u), id(1 + (u+1+rng.IntN(8))%9)
	}
	switch rng.IntN(4) {
	case 0:
		for range count {
			u, v := pair()
			if rows = append(rows, []string{u, v}); !slices.Contains(f.want, u+">"+v) {
				f.want = append(f.want, u+">"+v)
			}
		}
		f.read, f.isGraph = readGraph, true
		f.addColumns(rng, "i j", []string{"source target", "From To", "node_1 node_2"}, []string{"caller callee", "left right", "to from", "start end"}, rows)
	case 1:
		for i := range count {
			u, v := pair()
			rows, f.want = append(rows, []string{stamp(20 * i), u, v}), append(f.want, u+">"+v)
		}
		random.Shuffle(rng, rows[:oneOf(rng, 0, count)])
		f.read = readContacts
		f.addColumns(rng, "t i j", []string{"time source target", "Timestamp src dst", "t i j"}, []string{"time caller callee", "when who whom", "when start end", "seconds to from"}, rows)
	case 2:
		for i := range count {
			node, end := id(1+rng.IntN(9)), 100*i+1+rng.IntN(500)
			rows, f.want = append(rows, []string{node, stamp(100 * i), stamp(end)}), append(f.want, fmt.Sprintf("%s:%d-%d", node, 100*i, end))
		}
		f.read = readSessions
		f.addColumns(rng, "id start end", []string{"id start end", "Peer joined left", "host_name start_time end_time"}, []string{"who came went", "from up down", "box joined gone"}, rows)
	default:
		var sizes []int
		for range count {
			sizes = append(sizes, 2+rng.IntN(5000))
			rows = append(rows, []string{strconv.Itoa(sizes[len(sizes)-1])})
		}
		f.read, f.want, f.usualNames = readSizes, []string{fmt.Sprint(sizes)}, false
		f.addColumns(rng, "n", nil, []string{"relays", "Peers_online"}, rows)
	}
	f.addUnused(rng, count)
	f.write(rng, delimiter)
	return f
}

func (f *madeUpFile) addUnused(rng *random.Stream, rows int) {
	kinds := map[string]func(row int) string{
		"serial": func(row int) string { return strconv.Itoa(row + 1) },
		"bytes":  func(int) string { return strconv.Itoa(70_000 + rng.IntN(9000)) },
		"score":  func(int) string { return fmt.Sprintf("%.2f", 0.01+rng.Float64()) },
		"room":   func(int) string { return oneOf(rng, "north", "south", "hall") },
		"remark": func(int) string { return oneOf(rng, "fine", "late, again; sorry", "two\nlines", `a "word"`) },
	}
	for _, name := range []string{"serial", "bytes", "score", "room", "remark"} {
		c := column{word: "_", name: name}
		for row := range rows {
			c.cells = append(c.cells, kinds[name](row))
		}
		if rng.IntN(4) == 0 {
			f.columns = append(f.columns, c)
		}
	}
}

func (f *madeUpFile) write(rng *random.Stream, delimiter rune) {
	for i := range f.columns {
		f.order = append(f.order, i)
	}
	random.Shuffle(rng, f.order[:oneOf(rng, 0, len(f.order), len(f.order))])
	var b strings.Builder
	b.WriteString(oneOf(rng, "", "", "# made up\n#\n", "% made up, for a test\n\n", strings.Repeat("# a long licence\n", 400)))
	if f.hasHeader && len(f.columns) > 1 && delimiter != ' ' {
		b.WriteString(oneOf(rng, "", "", "Survey\n\n", "Exported from the office\nSecond floor\n"))
	}
	w := csv.NewWriter(&b)
	w.Comma, w.UseCRLF = delimiter, rng.IntN(4) == 0
	for row := map[bool]int{true: -1}[f.hasHeader]; row < len(f.columns[0].cells); row++ {
		var cells []string
		for _, i := range f.order {
			if cells = append(cells, f.columns[i].name); row >= 0 {
				cells[len(cells)-1] = f.columns[i].cells[row]
			}
		}
		_ = w.Write(cells) // a strings.Builder takes all
	}
	w.Flush()
	f.text = b.String()
}

// layout and names are the two ways to give columns=.
func (f *madeUpFile) layout() string {
	var words []string
	for _, i := range f.order {
		words = append(words, f.columns[i].word)
	}
	return strings.Join(words, "-")
}

func (f *madeUpFile) names() string {
	var names []string
	for _, c := range f.columns {
		if c.word != "_" {
			names = append(names, c.name)
		}
	}
	return strings.Join(names, "-")
}

func (f *madeUpFile) isRight(got string) bool {
	if f.isGraph {
		for _, edge := range f.want {
			got = strings.Replace(got, edge, "", 1)
		}
		return strings.TrimSpace(got) == "" && len(got) == len(f.want)-1
	}
	return got == strings.Join(f.want, " ")
}

func drawFile(t *rapid.T) *madeUpFile {
	// rapid favours the ends of a range, and every kind of file should have the same chance.
	return makeUp(new(random.New(rapid.Uint64().Draw(t, "file"), "file")))
}

func withoutLicence(text string) string { return strings.ReplaceAll(text, "# a long licence\n", "") }

func TestAFileReadsBackTheSameHoweverItsColumnsAreWritten(t *testing.T) {
	stattest.Property(t, 250, func(t *rapid.T) {
		f := drawFile(t)
		ways := []input.Options{{Columns: f.layout(), Header: strconv.FormatBool(f.hasHeader)}}
		if f.hasHeader && f.names() != "t-i-j" { // that is a layout, which may mean to turn the pairs round
			ways = append(ways, input.Options{Columns: f.names()})
		}
		if f.hasHeader && f.usualNames {
			ways = append(ways, input.Options{})
		}
		for _, o := range ways {
			got, _, err := f.read(source(f.text), o, "")
			require.NoError(t, err, "%+v\n%s", o, withoutLicence(f.text))
			require.True(t, f.isRight(got), "%+v gave %s\n%s", o, got, withoutLicence(f.text))
		}
	})
}

// Where only the values can tell, a file may be refused or get a warning. Nothing can tell which id is the first.
func TestAFileWithAHeaderOfOddNamesIsNotMisreadInSilence(t *testing.T) {
	stattest.Property(t, 250, func(t *rapid.T) {
		f := drawFile(t)
		got, remarks, err := f.read(source(f.text), input.Options{}, "")
		turned := regexp.MustCompile(`((?:Zoë )?[^ >]+)>((?:Zoë )?[^ >]+)`).ReplaceAllString(got, "$2>$1")
		require.True(t, !f.hasHeader || err != nil || remarks.Warnings != nil || f.isRight(got) || f.isRight(turned), "it gave %s\n%s", got, withoutLicence(f.text))
	})
}

var offer = regexp.MustCompile(`\b(columns|column|header|format|dates|ids)=([\pL\d_-]+)`)

// requireOffersWork gives a reader each option that its refusal or its warnings offer. That must read the file, or lead to
// another refusal whose offers do. It returns how many options it gave.
func requireOffersWork(t require.TestingT, read reader, name, text string, o input.Options, column string, depth int) (tried int) {
	_, remarks, err := read(input.Source{Name: name, Reader: strings.NewReader(text)}, o, column)
	said := strings.Join(remarks.Warnings, "\n")
	if err != nil {
		said = err.Error()
	} else if depth > 0 {
		return 0
	}
	offers := offer.FindAllStringSubmatch(said, -1)
	require.True(t, depth == 0 || offers != nil && depth < 3, "%+v %s was offered, and gives: %v\n%s", o, column, err, withoutLicence(text))
	for _, m := range offers {
		o, column := o, column
		*map[string]*string{"columns": &o.Columns, "column": &column, "header": &o.Header, "format": &o.Format, "dates": &o.Dates, "ids": &o.IDs}[m[1]] = m[2]
		tried += 1 + requireOffersWork(t, read, name, text, o, column, depth+1)
	}
	return tried
}

func TestEveryOptionThatIsOfferedWorks(t *testing.T) {
	tried := 0
	stattest.Property(t, 250, func(t *rapid.T) {
		f := drawFile(t)
		if _, _, err := f.read(source(f.text), input.Options{}, ""); err != nil {
			require.Regexp(t, offer, err.Error(), "a refusal of a good file has a way out\n%s", withoutLicence(f.text))
		}
		tried += requireOffersWork(t, f.read, "f", f.text, input.Options{}, "", 0)
	})
	require.Greater(t, tried, 10)
	for _, all := range allKinds {
		for name, k := range all.kinds {
			if !k.isNoTable {
				t.Run(name, func(t *testing.T) { requireOffersWork(t, all.read, cmp.Or(k.name, "f"), k.text, k.options, "", 0) })
			}
		}
	}
}
