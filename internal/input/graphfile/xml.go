package graphfile

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
)

// An xmlParser walks a document one element at a time.
type xmlParser struct {
	text    *text
	decoder *xml.Decoder
	depth   int
}

type element xml.StartElement

func (e element) attribute(name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name && a.Name.Space == "" {
			return a.Value
		}
	}
	return ""
}

var (
	xmlDeclaration = regexp.MustCompile(`^\s*<\?xml\s[^>]*\?>`)
	xmlEncoding    = regexp.MustCompile(`encoding\s*=\s*["']([^"']*)`)
)

// decodeXML returns the document as UTF-8. It drops the declaration, because encoding/xml refuses
// version 1.1, which some GEXF files declare.
func decodeXML(t *text) (io.Reader, error) {
	r := bufio.NewReader(t)
	head, _ := r.Peek(512) // t keeps any error
	declaration := string(xmlDeclaration.Find(head))
	_, _ = r.Discard(len(declaration)) // just peeked
	rest := io.MultiReader(strings.NewReader(strings.Repeat("\n", strings.Count(declaration, "\n"))), r)
	match := xmlEncoding.FindStringSubmatch(declaration)
	// If a declaration of UTF-16 or UTF-32 can be read as ASCII, the text is converted already.
	if match == nil || strings.HasPrefix(strings.ToLower(match[1]), "utf") {
		return rest, nil
	}
	encoding, err := htmlindex.Get(match[1])
	if err != nil {
		return nil, fmt.Errorf("the encoding %.40q is unknown: save the file as UTF-8", match[1])
	}
	return encoding.NewDecoder().Reader(rest), nil
}

// readXML calls visit for each child of the document's only root, which must have the given name.
func readXML(t *text, root string, visit func(*xmlParser, element) error) error {
	r, err := decodeXML(t)
	if err != nil {
		return err
	}
	p := &xmlParser{text: t, decoder: xml.NewDecoder(r)}
	roots := 0
	outside, err := p.content(func(e element) error {
		roots++
		if roots > 1 {
			return errSeveralGraphs
		}
		if e.Name.Local != root {
			return fmt.Errorf("expected <%s> but found <%.40s>: check the format of the file", root, e.Name.Local)
		}
		return p.children(func(child element) error { return visit(p, child) })
	})
	if err == nil && (roots == 0 || outside != "") {
		return fmt.Errorf("expected one <%s> element and no text outside it: check the format of the file", root)
	}
	line, _ := p.decoder.InputPos()
	return atLine(line, err)
}

// content reads to the end of the current element, or of the document, and returns its own text.
// It calls visit for each child, and visit must read to the end of that child.
func (p *xmlParser) content(visit func(element) error) (string, error) {
	p.depth++
	defer func() { p.depth-- }()
	if p.depth > maxDepth {
		return "", errTooDeep
	}
	var own []byte
	for {
		if len(own) == 0 {
			p.text.startToken()
		}
		token, err := p.decoder.Token()
		var syntax *xml.SyntaxError
		switch {
		case errors.Is(err, io.EOF): // only outside the root
			return strings.TrimSpace(string(own)), nil
		case errors.As(err, &syntax) && strings.HasPrefix(syntax.Msg, "unexpected EOF"):
			return "", errCutOff
		case errors.As(err, &syntax):
			return "", fmt.Errorf("the XML is not well formed (%.100s): correct it, or export the graph again", syntax.Msg)
		case err != nil:
			return "", err
		}
		switch token := token.(type) {
		case xml.StartElement:
			if err := visit(element(token)); err != nil {
				return "", err
			}
		case xml.EndElement:
			return strings.TrimSpace(string(own)), nil
		case xml.CharData:
			if len(own) > 0 || strings.TrimSpace(string(token)) != "" {
				own = append(own, token...)
			}
		}
	}
}

func (p *xmlParser) children(visit func(element) error) error {
	_, err := p.content(visit)
	return err
}

// skip reads to the end of an element. Nodes and edges must not be lost that way.
func (p *xmlParser) skip(e element) error {
	if e.Name.Local == "node" || e.Name.Local == "edge" {
		return fmt.Errorf("this <%s> is not where the format has it: correct the file, or export the graph again", e.Name.Local)
	}
	return p.children(p.skip)
}

// ignore reads to the end of an element that may hold any XML.
func (p *xmlParser) ignore(element) error { return p.children(p.ignore) }
