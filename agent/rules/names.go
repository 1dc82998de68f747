package rules

import (
	"regexp"
	"strings"
)

const (
	timesSigns = "*×·⋅∗"
	rateAdvice = "write a rate at the end of the line, as in S + I -> 2I @ 0.3, and give every rule one"
)

var (
	// numbered matches 2B, which may be two agents in B or a name.
	numbered        = regexp.MustCompile(`^(\d+)(\pL.*)$`)
	fractionalCount = regexp.MustCompile(`^(\d*\.\d+|\d+/\d+|\d+[eE]-\d+|[½⅓⅔¼¾²³])\pL`)
	decimal         = regexp.MustCompile(`^\d*\.\d+$`)
	// product matches k*A and A*2, but not A*, which is a common name.
	product = regexp.MustCompile(`[*×∗][\pL\d.]|^[` + timesSigns + `]$|[·⋅]\d|\d[·⋅]`)
	// attachedRate matches B{0.5}, B|0.5 and B~0.5.
	attachedRate = regexp.MustCompile(`\{[^}]*\d*\.\d|[|~&]\d*\.\d`)
	// subscript matches the _{1} of x_{1}, with the character before it.
	subscript = regexp.MustCompile(`[^_^{][_^]\{[^{}]*\}([_^]\{[^{}]*\})?`)
	// indexed matches q{1}, and set matches {a}.
	indexed = regexp.MustCompile(`^[^{}]+\{[^{}]*\}$`)
	set     = regexp.MustCompile(`^\{[^{}]*\}$`)
)

func (t token) misplacedRate() error {
	return t.errorf("%q looks like a rate; %s", t.text, rateAdvice)
}

// A vocabulary holds what a whole file shows about its names. It decides whether a word such as
// 1s or q{1} is a name or reaction notation.
type vocabulary struct {
	// uses counts each word. doubled counts, under A, the sides that are just the word 2A.
	uses, doubled map[string]int
	// numbers has the numbers that precede each name. A rule 0s + 1s -> ... gives s the numbers 0 and 1.
	numbers map[string]map[string]bool
	// hasIndexes says that a word such as q{1} stands before a plus, where no rate is written.
	hasIndexes bool
}

func newVocabulary(text string, withRates bool) vocabulary {
	v := vocabulary{uses: map[string]int{}, doubled: map[string]int{}, numbers: map[string]map[string]bool{}}
	for line := range strings.SplitSeq(text, "\n") {
		tokens, _ := lex([]rune(line), 0, withRates) // the parser reports a mistake when it comes to the line
		for i, t := range tokens {
			if t.kind == word {
				v.add(t.text, i > 0 && tokens[i-1].kind == plus, tokens[i+1].kind == plus)
			}
		}
	}
	return v
}

func (v *vocabulary) add(text string, afterPlus, beforePlus bool) {
	v.uses[text]++
	v.hasIndexes = v.hasIndexes || beforePlus && indexed.MatchString(text)
	if !afterPlus && !beforePlus {
		name, doubled := strings.CutPrefix(text, "2")
		if !doubled {
			return
		}
		v.doubled[name]++
		text = name
	}
	if m := numbered.FindStringSubmatch(text); m != nil {
		if v.numbers[m[2]] == nil {
			v.numbers[m[2]] = map[string]bool{}
		}
		v.numbers[m[2]][m[1]] = true
	}
}

func (v *vocabulary) has(name string) bool { return v.uses[name]+v.doubled[name] > 0 }

// hasCount reports whether a word starts with a number of agents. In 2B it usually does. It does not
// if the file has a family of names such as 0B, 1B and 2B, or has 1B and 2B but no state B.
func (v *vocabulary) hasCount(text string) bool {
	m := numbered.FindStringSubmatch(text)
	if m == nil || m[1][0] == '0' && len(m[1]) > 1 {
		return false
	}
	numbers := v.numbers[m[2]]
	isFamily := numbers["0"] || numbers["00"] || numbers["1"] && len(numbers) > 1 && !v.has(m[2])
	// The side 20A was recorded as two agents in 0A. That alone is no evidence of a family.
	return !isFamily || numbers["0"] && len(numbers) == 1 && v.uses["0"+m[2]] == 0
}

// hasTimesLetter reports whether the xA of 2xA is more likely A than a state of its own.
func (v *vocabulary) hasTimesLetter(name string) bool {
	rest, found := strings.CutPrefix(name, "x")
	return found && v.uses[name] == 0 && startsWithLetter.MatchString(rest) && (v.has(rest) || rest != strings.ToLower(rest))
}

// endsInRate reports whether a word that touches an arrow is the B-0.5 or B-k of A + B-k-> C + D.
func (v *vocabulary) endsInRate(text string) bool {
	i := strings.IndexAny(text, "-=")
	if i < 1 {
		return false
	}
	rate := strings.TrimLeft(text[i:], "-=")
	return text[i] == '-' && decimal.MatchString(rate) || strings.Contains(text, "--") || v.has(text[:i]) && v.uses[text] == 1
}

// checkName refuses an unquoted name that holds reaction notation.
func (v *vocabulary) checkName(t token) error {
	switch {
	case t.kind != word:
		return nil
	case attachedRate.MatchString(t.text) || v.hasStrayBraces(t.text):
		return t.errorf("%q seems to hold a rate; %s. If it is a state's name, put it in quotes", t.text, rateAdvice)
	case product.MatchString(t.text):
		return t.errorf("%q has a * or a like sign that follows no number of agents: write 2*A for two agents, "+
			"a rate at the end of the line (@ 0.5), a rule for each state in place of a wildcard, and a name in quotes", t.text)
	case fractionalCount.MatchString(t.text):
		return t.errorf("%q starts with a rate, or a number of agents that is not whole; %s. If it is a state's name, put it in quotes", t.text, rateAdvice)
	case v.hasCount(t.text):
		return t.errorf("%s starts with a number of agents: leave that out or, if it is part of a state's name, write %[1]q", t.text)
	case strings.Contains(t.text, "//"):
		return t.errorf("%q seems to hold a comment: start a comment with #, or put the name in quotes", t.text)
	}
	return nil
}

// hasStrayBraces reports whether a word has braces that make no subscript, index or set.
func (v *vocabulary) hasStrayBraces(text string) bool {
	if set.MatchString(text) || v.hasIndexes && indexed.MatchString(text) {
		return false
	}
	return strings.ContainsAny(subscript.ReplaceAllString(text, ""), "{}")
}
