package graphfile

import (
	"bufio"
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Pajek file is a series of sections, each of which starts with a line such as *Vertices 5.
type pajek struct {
	*builder
	section   string // in lower case
	announced int    // how many entries the section must have, or -1
	entries   int
	firstMode int // the vertices of the first kind in a two-mode network, or 0
	relations map[string]bool
	hasLinks  bool
}

var (
	pajekWord  = regexp.MustCompile(`"(?:\\"|[^"])*"|\S+`)
	pajekTimes = regexp.MustCompile(`^\[[\d*]`)
	// pajekLinks are the sections that list edges, with their direction.
	pajekLinks = map[string]direction{"*arcs": directed, "*arcslist": directed, "*matrix": directed, "*edges": undirected, "*edgeslist": undirected}
	// pajekData are the sections of a project file that are not part of the network.
	pajekData = []string{"*partition", "*vector", "*permutation", "*cluster", "*hierarchy"}
)

func readPajek(b *builder) {
	p := &pajek{builder: b, announced: -1, relations: map[string]bool{}}
	scanner := bufio.NewScanner(&b.text)
	scanner.Buffer(nil, 2*maxRecord) // the text has the limit, and keeps any error
	scanner.Split(scanLine)
	for b.err == nil && scanner.Scan() {
		b.startRecord()
		b.line++
		if line := strings.TrimSpace(scanner.Text()); line != "" && line[0] != '%' && line[0] != '#' {
			p.read(line)
		}
	}
	p.endSection()
	if !p.hasLinks {
		b.failf("there is no *Edges, *Arcs or *Matrix section: check that this is a Pajek network, and not cut off")
	}
	b.warnIf(len(p.relations) > 1, "%d relations were merged into one graph", len(p.relations))
	for i := range b.nodes {
		b.nodes[i].id, b.nodes[i].declared = strconv.Itoa(i+1), true // a vertex needs no line of its own
	}
}

// scanLine splits at LF, CRLF and CR.
func scanLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 && i+1 < len(data) && data[i] == '\r' && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

func (p *pajek) read(line string) {
	words := strings.Fields(line)
	if strings.Contains(line, `"`) {
		words = pajekWord.FindAllString(line, -1)
	}
	switch {
	case line[0] == '*':
		p.endSection()
		p.startSection(strings.ToLower(words[0]), words[1:])
	case p.section == "*vertices":
		p.vertex(words)
	case p.section == "*arcs", p.section == "*edges":
		p.edge(words)
	case p.section == "*arcslist", p.section == "*edgeslist":
		u := p.index(words[0])
		for _, word := range words[1:] {
			p.addEdge(u, p.index(word), pajekLinks[p.section], "")
		}
	case p.section == "*matrix":
		p.matrixCells(words)
	case !slices.Contains(pajekData, p.section):
		p.failf("expected *Vertices and their number: add that line, or check the format of the file")
	}
}

func (p *pajek) endSection() {
	if p.announced >= 0 && p.entries != p.announced {
		p.failf("the section %s should have %d entries but has %d: correct it, or fetch the file again if it is cut off", p.section, p.announced, p.entries)
	}
	p.announced, p.entries = -1, 0
}

func (p *pajek) startSection(name string, words []string) {
	if name == "*vertices" && slices.Contains(pajekData, p.section) {
		return // which only gives the length of that section
	}
	p.section = name
	switch {
	case slices.Contains(pajekData, name):
		p.Notes = append(p.Notes, "the section "+name+" is not used")
	case pajekLinks[name] != byDefault:
		p.startLinks(words)
	case name != "*network" && name != "*vertices":
		p.failf("the section %.40q is not read: save the network with *Vertices and *Edges or *Arcs", name)
	case p.nodes != nil:
		p.failf(severalGraphs)
	case name == "*vertices":
		p.startVertices(append(words, "0", "0")) // a missing number counts as 0
	}
}

func (p *pajek) startVertices(words []string) {
	vertices, _ := strconv.Atoi(words[0]) // 0 if it is no number
	firstMode, err := strconv.Atoi(words[1])
	switch {
	case vertices > maxNodes:
		p.failf(tooMany, maxNodes, "nodes")
	case err != nil, vertices < 1, firstMode < 0, firstMode > vertices:
		p.failf("expected the number of vertices after *Vertices, and perhaps that of the first mode: correct the line")
	default:
		p.nodes, p.firstMode = make([]node, vertices), firstMode
	}
}

func (p *pajek) startLinks(words []string) {
	if p.nodes == nil {
		p.failf("the edges come before *Vertices: add that line, with the number of vertices")
	}
	p.hasLinks = true
	if len(words) > 0 && words[0][0] == ':' {
		p.relations[words[0][1:]] = true
	}
	switch n, err := strconv.Atoi(strings.Join(words, " ")); {
	case p.section == "*matrix":
		p.announced = cmp.Or(p.firstMode, len(p.nodes)) * (len(p.nodes) - p.firstMode)
	case err == nil && !strings.HasSuffix(p.section, "list"):
		p.announced = n
	}
}

// index returns the index of the vertex that has a number.
func (p *pajek) index(word string) int32 {
	n, err := strconv.Atoi(word)
	if err != nil || n < 1 || n > len(p.nodes) {
		p.failf("expected a vertex from 1 to %d but found %.40q: correct it, or the number after *Vertices", len(p.nodes), word)
		return 0
	}
	return int32(n - 1)
}

func (p *pajek) vertex(words []string) {
	v := &p.nodes[p.index(words[0])]
	if v.declared {
		p.failf("vertex %s is listed twice: remove one, or put *Edges before the edges", words[0])
	}
	v.declared = true
	if len(words) == 1 {
		return
	}
	label := words[1]
	if len(label) > 1 && label[0] == '"' && label[len(label)-1] == '"' {
		label = strings.ReplaceAll(label[1:len(label)-1], `\"`, `"`)
	}
	if label != "" {
		v.labels = []string{p.decode(label)}
	}
	p.hasTimes = p.hasTimes || slices.ContainsFunc(words[2:], pajekTimes.MatchString)
}

func isNumber(word string) bool {
	_, err := strconv.ParseFloat(word, 64)
	return err == nil
}

// edge reads two vertices, perhaps a weight, and perhaps named parameters such as "c Blue".
func (p *pajek) edge(words []string) {
	p.entries++
	if relation, ok := strings.CutSuffix(words[0], ":"); ok {
		p.relations[relation] = true
		words = words[1:]
	}
	switch {
	case len(words) < 2:
		p.failf("expected two vertices: complete the line, or fetch the file again if it is cut off")
	case len(words) > 3 && isNumber(words[2]) && isNumber(words[3]):
		p.failf("there are more numbers than two vertices and a weight: if they are neighbours, name the section %slist", p.section)
	default:
		p.addEdge(p.index(words[0]), p.index(words[1]), pajekLinks[p.section], cmp.Or(words[2:]...))
		p.hasTimes = p.hasTimes || slices.ContainsFunc(words[2:], pajekTimes.MatchString)
	}
}

// matrixCells reads cells, which come row by row. A two-mode matrix has a row for each vertex of
// the first kind, and a column for each of the second.
func (p *pajek) matrixCells(words []string) {
	columns, d := len(p.nodes)-p.firstMode, directed
	if p.firstMode > 0 {
		d = undirected
	}
	for _, word := range words {
		weight, err := strconv.ParseFloat(word, 64)
		if err != nil || p.entries == p.announced {
			p.failf("expected a matrix of %d numbers, which %.40q does not fit: correct it", p.announced, word)
			return
		}
		if weight != 0 {
			p.addEdge(int32(p.entries/columns), int32(p.firstMode+p.entries%columns), d, word)
		}
		p.entries++
	}
}
