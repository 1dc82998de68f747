package rules

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// A term is a state on one side of a rule, and the number of agents in it.
type term struct {
	name  token
	count int
	// joined is the word, such as 2B, if nothing stood between the number and the name.
	joined string
}

var (
	wholeNumber = regexp.MustCompile(`^\d+$`)
	// multiple matches 2*A, and 2* before a space.
	multiple = regexp.MustCompile(`^(\d+)[` + timesSigns + `](.*)$`)
	// timesName matches what follows the 2 in "2 * A" and "2 *A".
	timesName = regexp.MustCompile(`^[` + timesSigns + `](.*)$`)
	// startsWithLetter tells the name in "2 A" from the probability in "A + 2 0.5".
	startsWithLetter = regexp.MustCompile(`^\pL`)
)

// side reads the two agents on the left or the right of an arrow.
func (p *parser) side(which string) (pair, error) {
	first := p.tokens[0]
	if first.kind == arrow || first.kind == end {
		return pair{}, first.errorf("the %s side has no agents; %s", which, sideAdvice(0))
	}
	var terms []term
	for {
		t := p.term(len(terms) == 0)
		if err := p.checkTerm(t); err != nil {
			return pair{}, err
		}
		terms = append(terms, t)
		if p.tokens[0].kind != plus {
			break
		}
		p.take()
	}
	if err := p.checkTwoAgents(terms, first, which); err != nil {
		return pair{}, err
	}
	u, err := p.state(terms[0].name)
	if err != nil {
		return pair{}, err
	}
	v, err := p.state(terms[len(terms)-1].name)
	return pair{u, v}, err
}

// term reads A, 2A, 2 A or 2*A.
func (p *parser) term(isFirst bool) term {
	t := p.take()
	if t.kind != word {
		return term{name: t, count: 1}
	}
	next := p.tokens[0]
	isAlone := isFirst && next.kind != plus
	if m := multiple.FindStringSubmatch(t.text); m != nil && (m[2] != "" || next.isName()) {
		return p.counted(m[1], t, m[2])
	}
	if wholeNumber.MatchString(t.text) {
		if m := timesName.FindStringSubmatch(next.text); m != nil && next.kind == word {
			return p.counted(t.text, p.take(), m[1])
		}
		if next.kind == quoted || startsWithLetter.MatchString(next.text) && !strings.HasPrefix(next.text, "p=") ||
			isAlone && t.text == "2" && next.isName() {
			return p.counted(t.text, t, "")
		}
	}
	if name, doubled := strings.CutPrefix(t.text, "2"); doubled && isAlone && name != "" &&
		!p.vocabulary.hasCount(name) && !fractionalCount.MatchString(t.text) {
		doubledTerm := p.counted("2", t, name)
		doubledTerm.joined = t.text
		return doubledTerm
	}
	if p.vocabulary.hasCount(t.text) {
		m := numbered.FindStringSubmatch(t.text)
		joinedTerm := p.counted(m[1], t, m[2])
		joinedTerm.joined = t.text
		return joinedTerm
	}
	return term{name: t, count: 1}
}

// counted makes a term whose name is the end of t, or the next token if that end is empty.
func (p *parser) counted(number string, t token, name string) term {
	count, _ := strconv.ParseInt(number, 10, 24) // too large a number gives the largest, which is refused too
	if name == "" {
		return term{name: p.take(), count: int(count)}
	}
	t.column, t.text = t.column+len([]rune(t.text))-len([]rune(name)), name
	return term{name: t, count: int(count)}
}

// checkTerm looks at the term that was just read.
func (p *parser) checkTerm(t term) error {
	name, next := t.name, p.tokens[0]
	switch {
	case !name.isName():
		return name.want("the name of a state")
	case t.count == 0:
		return name.errorf("no agents are in %s: leave it out", name.text)
	case t.count == 1 && t.joined != "":
		return name.errorf("%s could be one agent in %s, or a state's name: write %[2]s or %[1]q", t.joined, name.text)
	case t.joined != "" && p.vocabulary.hasTimesLetter(name.text):
		return name.errorf("the x in %s could mean times, or start a state's name: write 2%s or 2%q", t.joined, name.text[1:], name.text)
	case name.kind == word && next.kind == arrow && name.touches(next) && p.vocabulary.endsInRate(name.text):
		return name.misplacedRate()
	case name.kind == word && next.kind == arrow && len(name.text) > 1 && strings.HasSuffix(name.text, "<"):
		return name.errorf("%q ends in half an arrow: write <-> with no space in it, or put the name in quotes", name.text)
	}
	return p.vocabulary.checkName(name)
}

func (p *parser) checkTwoAgents(terms []term, first token, which string) error {
	agents, quoteAdvice := 0, ""
	for _, t := range terms {
		agents += t.count
		if t.joined != "" {
			quoteAdvice = fmt.Sprintf(". If %s is a state's name, write %[1]q", t.joined)
		}
	}
	next := p.tokens[0]
	switch {
	case agents == 2:
		return nil
	case agents == 1 && which == "right" && next.isName() && (p.hasAhead(plus) || decimal.MatchString(first.text)):
		return first.misplacedRate()
	case agents == 1 && which == "left" && next.kind != arrow:
		return next.want("+ and a second state")
	case agents == 1 && which == "right" && startsWithLetter.MatchString(next.text) && !strings.Contains(next.text, "="):
		return next.want("+ and a second state")
	}
	amount := fmt.Sprint(agents, " agents")
	switch {
	case agents == 1 && (first.text == "∅" || first.text == "Ø"):
		amount = "no agents"
	case agents == 1:
		amount = "one agent"
	case agents == 3:
		amount = "three agents"
	}
	return first.errorf("the %s side has %s; %s%s", which, amount, sideAdvice(agents), quoteAdvice)
}

// sideAdvice says what to write in place of a side with so many agents.
func sideAdvice(agents int) string {
	const rule = "a rule takes two agents and leaves two: "
	if agents > 2 {
		return rule + "split the reaction into steps of two, such as A + B -> AB + W and AB + C -> D + D, with a state W for unused agents"
	}
	return rule + "write A -> B as A + X -> B + X for each state X that A may meet, and A + B -> C as A + B -> C + W, with a state W for unused agents"
}
