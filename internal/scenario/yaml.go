package scenario

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// A loader walks the syntax tree itself, so that values keep their spelling and their lines.
type loader struct {
	name, dir string
	anchors   map[string]ast.Node
	expanded  int
}

type entry struct {
	key   string
	at    ast.Node
	value ast.Node
}

func (l *loader) value(n ast.Node, text string) Value {
	at := n.GetToken().Position
	return Value{Text: text, Origin: fmt.Sprintf("%s, line %d", l.name, at.Line), Dir: l.dir}
}

func (l *loader) errorf(n ast.Node, format string, args ...any) error {
	return l.value(n, "").Errorf(format, args...)
}

func (l *loader) parse(text string) (ast.Node, error) {
	tokens, depth, dashes := lexer.Tokenize(text), 0, 0
	for _, t := range tokens {
		if t.Type != token.SequenceEntryType && t.Type != token.MappingKeyType || t.Prev != nil && t.Prev.Position.Line != t.Position.Line {
			dashes = 0
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			depth++
		case token.SequenceEndType, token.MappingEndType:
			depth--
		case token.SequenceEntryType, token.MappingKeyType:
			dashes++
		default:
		}
		if depth+dashes > maxDepth {
			return nil, Badf("%s, line %d: the nesting is deeper than the limit of %d; a scenario needs three levels at most", l.name, t.Position.Line, maxDepth)
		}
	}
	tokens, err := l.onlyDocument(tokens)
	if err != nil || len(tokens) == 0 {
		return nil, err
	}
	file, err := parser.Parse(joinSpecs(tokens), 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok && syntax.GetToken() != nil {
		at := syntax.GetToken().Position
		return nil, Badf("%s, line %d, column %d: this is not valid YAML (%s): %s",
			l.name, at.Line, at.Column, syntax.GetMessage(), syntaxAdvice(text))
	}
	if err != nil {
		return nil, Badf("%s is not valid YAML: %v", l.name, err)
	}
	return file.Docs[0].Body, nil
}

// syntaxAdvice names the likeliest cure for text that is not YAML.
func syntaxAdvice(text string) string {
	switch {
	case strings.HasPrefix(strings.TrimSpace(text), "```"):
		return "remove the ``` lines of the Markdown fence"
	case strings.Contains(text, "\u00a0"):
		return "replace the file's no-break spaces (U+00A0) with plain ones"
	}
	return `indent with spaces, and quote a value that has ": " in it`
}

// resolve looks through anchors, aliases and tags.
func (l *loader) resolve(n ast.Node) (ast.Node, error) {
	for {
		l.expanded += 16 + len(n.GetToken().Value)
		if l.expanded > maxExpanded {
			return nil, l.errorf(n, "the aliases expand beyond the limit of %d KiB: write the values out", maxExpanded>>10)
		}
		switch node := n.(type) {
		case *ast.AnchorNode:
			l.anchors[node.Name.GetToken().Value], n = node.Value, node.Value
		case *ast.TagNode:
			n = node.Value
		case *ast.AliasNode:
			n = l.anchors[node.Value.GetToken().Value]
			if n == nil {
				return nil, l.errorf(node, "no anchor &%s comes before this alias", node.Value.GetToken().Value)
			}
		default:
			return n, nil
		}
	}
}

// scalar returns a node's text, or complains with the hint.
func (l *loader) scalar(n ast.Node, hint string) (string, error) {
	n, err := l.resolve(n)
	if err != nil {
		return "", err
	}
	switch node := n.(type) {
	case *ast.NullNode:
		return "", l.errorf(n, "a value is missing: %s", hint)
	case *ast.LiteralNode:
		return strings.TrimSpace(node.Value.Value), nil
	case ast.ScalarNode:
		return restoreBytes(n.GetToken().Value), nil
	}
	return "", l.errorf(n, "%s", hint)
}

func (l *loader) mapping(n ast.Node, hint string) ([]entry, error) {
	n, err := l.resolve(n)
	if err != nil {
		return nil, err
	}
	m, ok := n.(*ast.MappingNode)
	if !ok {
		return nil, l.errorf(n, "%s", hint)
	}
	var entries, merged []entry
	for _, pair := range m.Values {
		if pair.Key.IsMergeKey() {
			if merged, err = l.mapping(pair.Value, "<< takes one mapping"); err != nil {
				return nil, err
			}
			continue
		}
		key, err := l.scalar(pair.Key, "a key is a plain word")
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry{key, pair.Key, pair.Value})
	}
	merged = slices.DeleteFunc(merged, func(m entry) bool {
		return slices.ContainsFunc(entries, func(e entry) bool { return e.key == m.key })
	})
	return append(merged, entries...), nil
}
