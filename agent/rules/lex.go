package rules

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A SyntaxError is a mistake in a set of rules. Lines and columns count characters from 1.
type SyntaxError struct {
	Line, Column int
	Message      string
}

func (e *SyntaxError) Error() string {
	return fmt.Sprintf("line %d, column %d: %s", e.Line, e.Column, e.Message)
}

type kind uint8

const (
	end kind = iota
	word
	quoted
	plus
	arrow
	mark    // punctuation around a probability, or after an output
	onArrow // the {0.3} of ->{0.3}
)

type token struct {
	kind         kind
	text         string
	line, column int
}

func (t token) isName() bool { return t.kind == word || t.kind == quoted }

// touches reports whether next follows the unquoted t with no space between them.
func (t token) touches(next token) bool {
	return next.column == t.column+utf8.RuneCountInString(t.text)
}

func (t token) errorf(format string, args ...any) error {
	return &SyntaxError{t.line, t.column, fmt.Sprintf(format, args...)}
}

// want reports that something else was expected in t's place.
func (t token) want(what string) error {
	found := fmt.Sprintf("%q", t.text)
	if t.kind == end {
		found = "the end of the line"
	}
	return t.errorf("expected %s but found %s; a rule looks like A + B -> U + U : 0.5", what, found)
}

const marks = ":,;@()[]"

const (
	shafts        = "-=−–—"
	oneWayArrows  = "→⟶⇒⟹"
	twoWayArrows  = "⇌⇋⇄⇆↔⟷⇔⟺"
	maxArrowShaft = 16
)

// arrowAt returns the length of the arrow that starts text, such as ->, ==> or <->, or else 0.
func arrowAt(text []rune) int {
	if strings.ContainsRune(oneWayArrows+twoWayArrows, text[0]) {
		return 1
	}
	start := 0
	if text[0] == '<' {
		start = 1
	}
	i := start
	for i < min(len(text), maxArrowShaft) && strings.ContainsRune(shafts, text[i]) {
		i++
	}
	if i == start || i == len(text) || text[i] != '>' {
		return 0
	}
	if i+1 < len(text) && text[i+1] == '>' {
		return i + 2
	}
	return i + 1
}

// isReversible reports whether an arrow points both ways.
func (t token) isReversible() bool { return strings.ContainsAny(t.text, "<"+twoWayArrows) }

func endsWord(text []rune) bool {
	return unicode.IsSpace(text[0]) || strings.ContainsRune(marks+`+#"`, text[0]) || arrowAt(text) > 0
}

// bracedAt returns the length of the {0.3}, _{0.3} or [0.3] that starts text, or else 0.
func bracedAt(text []rune) int {
	start := 0
	if text[0] == '_' && len(text) > 1 {
		start = 1
	}
	closing, opens := map[rune]rune{'{': '}', '[': ']'}[text[start]]
	if !opens {
		return 0
	}
	return slices.Index(text, closing) + 1
}

// lex splits one line into tokens, the last of which is an end. Only in rules with rates is there any on an arrow.
func lex(text []rune, line int, withRates bool) ([]token, error) {
	var tokens []token
	i := 0
	for i < len(text) && text[i] != '#' {
		t, size := token{line: line, column: i + 1}, 1
		switch rest := text[i:]; {
		case unicode.IsSpace(rest[0]):
			i++
			continue
		case withRates && endsInArrow(tokens, t) && bracedAt(rest) > 0:
			t.kind, size = onArrow, bracedAt(rest)
		case rest[0] == '+':
			t.kind = plus
		case strings.ContainsRune(marks, rest[0]):
			t.kind = mark
		case arrowAt(rest) > 0:
			t.kind, size = arrow, arrowAt(rest)
		case rest[0] == '"':
			for size < len(rest) && rest[size] != '"' {
				size++
			}
			if size == len(rest) || size == 1 {
				return nil, t.errorf("a quoted name must have at least one character and a closing quote")
			}
			t.kind, size = quoted, size+1
		default:
			for t.kind = word; size < len(rest) && !endsWord(rest[size:]); {
				size++
			}
		}
		t.text = string(text[i : i+size])
		if t.kind == quoted {
			t.text = t.text[1 : len(t.text)-1]
		}
		if strings.ContainsFunc(t.text, unicode.IsControl) {
			return nil, t.errorf("a name may not hold a control character; is this a text file?")
		}
		tokens, i = append(tokens, t), i+size
	}
	return append(tokens, token{line: line, column: i + 1}), nil
}

// endsInArrow reports whether next directly follows an arrow, or a rate that is on one.
func endsInArrow(tokens []token, next token) bool {
	if len(tokens) == 0 {
		return false
	}
	last := tokens[len(tokens)-1]
	return (last.kind == arrow || last.kind == onArrow) && last.touches(next)
}
