package graphfile

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
)

// An element knows the elements around it, but not those within, so memory does not grow with a file.
type element struct {
	name       string
	attributes []xml.Attr
	text       []byte // its own, without that of its children
	parent     *element
	depth      int
	labels     []string // of a GraphML node, which its children add
}

func (e *element) attribute(name string) string {
	for _, a := range e.attributes {
		if a.Name == (xml.Name{Local: name}) {
			return a.Value
		}
	}
	return ""
}

func (e *element) content() string { return string(bytes.TrimSpace(e.text)) }

// within returns the nearest element around e that has a name, or nil.
func (e *element) within(name string) *element {
	if e.parent == nil || e.parent.name == name {
		return e.parent
	}
	return e.parent.within(name)
}

const misplaced = "this <%s> is not where the format has it: correct the file, or export the graph again"

var xmlDeclaration = regexp.MustCompile(`^\s*<\?xml\s(?:[^>]*encoding\s*=\s*["']([^"']*))?[^>]*\?>`)

// decodeXML returns the document as UTF-8. It drops the declaration, because encoding/xml refuses
// version 1.1, which some GEXF files declare.
func decodeXML(t *text) io.Reader {
	r := bufio.NewReader(t)
	head, _ := r.Peek(r.Size()) // t keeps any error
	match := xmlDeclaration.FindStringSubmatch(string(head))
	if match == nil {
		return r
	}
	_, _ = r.Discard(len(match[0])) // just peeked
	rest := io.MultiReader(strings.NewReader(strings.Repeat("\n", strings.Count(match[0], "\n"))), r)
	// If a declaration of UTF-16 or UTF-32 can be read as ASCII, the text is converted already.
	if match[1] == "" || strings.HasPrefix(strings.ToLower(match[1]), "utf") {
		return rest
	}
	encoding, err := htmlindex.Get(match[1])
	if err != nil {
		t.failf("the encoding %.40q is unknown: save the file as UTF-8", match[1])
		return rest
	}
	return encoding.NewDecoder().Reader(rest)
}

// readXML reads GraphML or GEXF, as the root says. It visits each element at its end.
func readXML(b *builder) {
	g := &graphML{builder: b, weightKeys: map[string]bool{}, labelKeys: map[string]bool{}}
	visitors := map[string]func(*element){"graphml": g.visit, "gexf": gexf{b}.visit}
	decoder := xml.NewDecoder(decodeXML(&b.text))
	e, graphs := &element{}, 0 // the document, and then the innermost element that is open
	for b.err == nil {
		token, err := decoder.Token()
		b.line, _ = decoder.InputPos()
		switch token := token.(type) {
		case xml.StartElement:
			e = &element{name: token.Name.Local, attributes: token.Attr, parent: e, depth: e.depth + 1}
			if e.depth == 1 {
				b.Format = e.name
			} else if e.depth == 2 && e.name == "graph" {
				graphs++
			}
			switch {
			case visitors[b.Format] == nil:
				b.failf("expected <graphml> or <gexf> but found <%.40s>: check the format of the file", e.name)
			case graphs > 1:
				b.failf(severalGraphs)
			case e.depth >= maxDepth:
				b.failf(tooDeep, maxDepth)
			}
		case xml.EndElement:
			visitors[b.Format](e)
			e = e.parent
		case xml.CharData:
			if len(e.text) > 0 || len(bytes.TrimSpace(token)) > 0 {
				e.text = append(e.text, token...)
			}
		}
		if len(e.text) == 0 {
			b.startRecord()
		}
		switch syntax, isSyntax := errors.AsType[*xml.SyntaxError](err); {
		case errors.Is(err, io.EOF) && len(e.text) == 0:
			return
		case errors.Is(err, io.EOF):
			b.failf("expected one <%s> element and no text outside it: check the format of the file", b.Format)
		case isSyntax && strings.HasPrefix(syntax.Msg, "unexpected EOF"):
			b.failf(cutOff)
		case isSyntax:
			b.failf("the XML is not well formed (%.100s): correct it, or export the graph again", syntax.Msg)
		case err != nil:
			b.failf("%w", err)
		}
	}
}
