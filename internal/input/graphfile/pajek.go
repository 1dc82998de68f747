package graphfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// A Pajek file is a series of sections, each of which starts with a line such as *Vertices 5.
type pajek struct {
	b *builder

	section   string // in lower case
	announced int    // how many entries the section must have, or -1
	entries   int

	vertices  int // -1 before *Vertices
	firstMode int // the vertices of the first kind in a two-mode network, or 0
	labels    map[int32]string
	relations map[string]bool
	hasLinks  bool
}

// otherData stands for the sections of a project file that are not part of the network.
const otherData = "other data"

var (
	pajekWord  = regexp.MustCompile(`"(?:\\"|[^"])*"|\S+`)
	pajekTimes = regexp.MustCompile(`^\[[\d*]`)
)

func readPajek(t *text, b *builder) error {
	p := &pajek{b: b, announced: -1, vertices: -1, labels: map[int32]string{}, relations: map[string]bool{}}
	scanner := bufio.NewScanner(t)
	scanner.Buffer(nil, 2*maxToken) // t has the limit
	scanner.Split(scanLine)
	number := 0
	for scanner.Scan() {
		t.startToken()
		number++
		if err := p.line(strings.TrimSpace(scanner.Text())); err != nil {
			return atLine(number, err)
		}
	}
	if err := errors.Join(scanner.Err(), p.endSection()); err != nil {
		return atLine(number, err)
	}
	if !p.hasLinks {
		return errors.New("there is no *Edges, *Arcs or *Matrix section: check that this is a Pajek network, and not cut off")
	}
	if len(p.relations) > 1 {
		b.warn("%d relations were merged into one graph", len(p.relations))
	}
	b.labelsAreNames = true
	b.nodes = make([]node, p.vertices)
	for i := range b.nodes {
		b.nodes[i] = node{id: strconv.Itoa(i + 1), label: p.labels[int32(i)], declared: true}
	}
	return nil
}

// scanLine splits at LF, CRLF and CR.
func scanLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 && i+1 < len(data) && data[i] == '\r' && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

func (p *pajek) line(line string) error {
	if line == "" || line[0] == '%' || line[0] == '#' {
		return nil
	}
	words := strings.Fields(line)
	if strings.Contains(line, `"`) {
		words = pajekWord.FindAllString(line, -1)
	}
	if line[0] == '*' {
		return p.startSection(strings.ToLower(words[0]), words[1:])
	}
	d := undirected
	if strings.HasPrefix(p.section, "*arcs") {
		d = directed
	}
	switch p.section {
	case "*vertices":
		return p.vertex(words)
	case "*arcs", "*edges":
		return p.edge(words, d)
	case "*arcslist", "*edgeslist":
		return p.neighbours(words, d)
	case "*matrix":
		return p.matrixCells(words)
	case otherData:
		return nil
	}
	return errors.New("expected *Vertices and their number: add that line, or check the format of the file")
}

func (p *pajek) endSection() error {
	if p.announced >= 0 && p.entries != p.announced {
		return fmt.Errorf("the section %s should have %d entries but has %d: correct it, or fetch the file again if it is cut off", p.section, p.announced, p.entries)
	}
	return nil
}

func (p *pajek) startSection(name string, words []string) error {
	if err := p.endSection(); err != nil {
		return err
	}
	p.announced, p.entries = -1, 0
	previous := p.section
	p.section = name
	switch name {
	case "*partition", "*vector", "*permutation", "*cluster", "*hierarchy":
		p.b.note("the section %s is not used", name)
		p.section = otherData
		return nil
	case "*network", "*vertices":
		switch {
		case name == "*vertices" && previous == otherData:
			p.section = otherData
		case p.vertices >= 0:
			return errSeveralGraphs
		case name == "*vertices":
			return p.startVertices(words)
		}
		return nil
	case "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix":
		return p.startLinks(words)
	}
	return fmt.Errorf("the section %.40q is not read: save the network with *Vertices and *Edges or *Arcs", name)
}

func (p *pajek) startVertices(words []string) error {
	var counts [2]int
	for i, word := range words[:min(len(words), 2)] {
		n, err := strconv.Atoi(word)
		if err != nil {
			n = -1
		}
		counts[i] = n
	}
	p.vertices, p.firstMode = counts[0], counts[1]
	switch {
	case p.vertices > maxNodes:
		return errTooManyNodes
	case p.vertices < 1, p.firstMode < 0, p.firstMode > p.vertices:
		return errors.New("expected the number of vertices after *Vertices, and perhaps that of the first mode: correct the line")
	}
	return nil
}

func (p *pajek) startLinks(words []string) error {
	if p.vertices < 0 {
		return errors.New("the edges come before *Vertices: add that line, with the number of vertices")
	}
	p.hasLinks = true
	if len(words) > 0 && words[0][0] == ':' {
		p.relations[words[0][1:]] = true
	}
	switch {
	case p.section == "*matrix" && p.firstMode > 0:
		p.announced = p.firstMode * (p.vertices - p.firstMode)
	case p.section == "*matrix":
		p.announced = p.vertices * p.vertices
	case len(words) == 1 && !strings.HasSuffix(p.section, "list"):
		if n, err := strconv.Atoi(words[0]); err == nil {
			p.announced = n
		}
	}
	return nil
}

// index returns the index of the vertex that has a number.
func (p *pajek) index(word string) (int32, error) {
	n, err := strconv.Atoi(word)
	if err != nil || n < 1 || n > p.vertices {
		return 0, fmt.Errorf("expected a vertex from 1 to %d but found %.40q: correct it, or the number after *Vertices", p.vertices, word)
	}
	return int32(n - 1), nil
}

func (p *pajek) noticeTimes(words []string) {
	for _, word := range words {
		p.b.hasTimes = p.b.hasTimes || pajekTimes.MatchString(word)
	}
}

func (p *pajek) vertex(words []string) error {
	v, err := p.index(words[0])
	if err != nil {
		return err
	}
	if _, listed := p.labels[v]; listed {
		return fmt.Errorf("vertex %d is listed twice: remove one, or put *Edges before the edges", v+1)
	}
	label := ""
	if len(words) > 1 {
		label = words[1]
		p.noticeTimes(words[2:])
	}
	if len(label) > 1 && label[0] == '"' && label[len(label)-1] == '"' {
		label = strings.ReplaceAll(label[1:len(label)-1], `\"`, `"`)
	}
	p.labels[v] = unescape(label)
	return nil
}

// edge reads two vertices, perhaps a weight, and perhaps named parameters such as "c Blue".
func (p *pajek) edge(words []string, d direction) error {
	p.entries++
	if relation, ok := strings.CutSuffix(words[0], ":"); ok {
		p.relations[relation] = true
		words = words[1:]
	}
	if len(words) < 2 {
		return errors.New("expected two vertices: complete the line, or fetch the file again if it is cut off")
	}
	if len(words) > 3 {
		_, third := parseNumber(words[2])
		if _, fourth := parseNumber(words[3]); third && fourth {
			return fmt.Errorf("there are more numbers than two vertices and a weight: if they are neighbours, name the section %slist", p.section)
		}
	}
	u, err := p.index(words[0])
	if err != nil {
		return err
	}
	v, err := p.index(words[1])
	if err != nil {
		return err
	}
	weight := ""
	if len(words) > 2 {
		weight = words[2]
	}
	p.noticeTimes(words[2:])
	return p.b.addEdge(u, v, d, weight)
}

func (p *pajek) neighbours(words []string, d direction) error {
	u, err := p.index(words[0])
	if err != nil {
		return err
	}
	for _, word := range words[1:] {
		v, err := p.index(word)
		if err != nil {
			return err
		}
		if err := p.b.addEdge(u, v, d, ""); err != nil {
			return err
		}
	}
	return nil
}

// matrixCells reads cells, which come row by row. A two-mode matrix has a row for each vertex of
// the first kind, and a column for each of the second.
func (p *pajek) matrixCells(words []string) error {
	columns, d := p.vertices-p.firstMode, directed
	if p.firstMode > 0 {
		d = undirected
	}
	for _, word := range words {
		weight, ok := parseNumber(word)
		if !ok || p.entries == p.announced {
			return fmt.Errorf("expected a matrix of %d numbers, which %.40q does not fit: correct it", p.announced, word)
		}
		row, column := p.entries/columns, p.firstMode+p.entries%columns
		p.entries++
		if weight == 0 {
			continue
		}
		if err := p.b.addEdge(int32(row), int32(column), d, word); err != nil {
			return err
		}
	}
	return nil
}
