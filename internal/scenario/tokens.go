package scenario

import (
	"regexp"
	"strings"

	"github.com/goccy/go-yaml/token"
)

// onlyDocument returns the tokens of the one document that is not empty, without comments. The
// YAML library cannot be left to split documents, since it drops all that follows an empty one.
func (l *loader) onlyDocument(tokens token.Tokens) (token.Tokens, error) {
	var document token.Tokens
	ended, directiveLine := false, 0
	for _, t := range tokens {
		switch {
		case t.Type == token.DocumentHeaderType || t.Type == token.DocumentEndType:
			ended = len(document) > 0
		case t.Type == token.DirectiveType && (ended || len(document) == 0):
			directiveLine = t.Position.Line
		case t.Type == token.CommentType || t.Position.Line == directiveLine:
		case ended:
			return nil, Badf("%s, line %d: a second document starts here: put each further document in a file of its own", l.name, t.Position.Line)
		default:
			document = append(document, t)
		}
	}
	return document, nil
}

var (
	specWithArgs = regexp.MustCompile(`^[\w-]+:[^=]+=`)
	specArg      = regexp.MustCompile(`^[^:=]+=`)
)

// joinSpecs makes one token again of each unquoted SPEC within brackets or braces. The YAML
// library cuts one at its colon, and YAML itself at its commas.
func joinSpecs(tokens token.Tokens) token.Tokens {
	var joined token.Tokens
	// inValue says, for each open bracket or brace, that no key is expected. After a key, a colon
	// needs no space, as in {k:16}.
	var inValue []bool
	var brackets []token.Type
	for i := 0; i < len(tokens); i++ {
		t, top := tokens[i], len(brackets)-1
		if top >= 0 && inValue[top] && i+1 < len(tokens) {
			if before, after := joined[len(joined)-1], tokens[i+1]; continuesValue(before, t, after) {
				before.Type, before.Value = token.StringType, before.Value+t.Value+after.Value
				i++
				continue
			}
		}
		switch {
		case t.Type == token.SequenceStartType || t.Type == token.MappingStartType:
			brackets, inValue = append(brackets, t.Type), append(inValue, t.Type == token.SequenceStartType)
		case top < 0:
		case t.Type == token.SequenceEndType || t.Type == token.MappingEndType:
			brackets, inValue = brackets[:top], inValue[:top]
		case t.Type == token.MappingValueType:
			inValue[top] = true
		case t.Type == token.CollectEntryType:
			inValue[top] = brackets[top] == token.SequenceStartType
		}
		joined.Add(t)
	}
	return joined
}

// continuesValue reports whether a colon or a comma, and the text after it, belong to the value before it.
func continuesValue(before, separator, after *token.Token) bool {
	if before.Indicator != token.NotIndicator || after.Indicator != token.NotIndicator || after.Type == token.InvalidType {
		return false
	}
	if separator.Type == token.MappingValueType {
		return strings.HasPrefix(after.Origin, after.Value)
	}
	return separator.Type == token.CollectEntryType && specWithArgs.MatchString(before.Value) && specArg.MatchString(after.Value)
}
