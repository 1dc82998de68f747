package rules

import (
	"fmt"
	"regexp"
	"slices"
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

// side reads the agents on the left or the right of an arrow. They are two, or with rates one or two.
func (p *parser) side(which string) ([]State, error) {
	first := p.tokens[0]
	if first.kind == arrow || first.kind == end || first.kind == mark && first.text == "@" {
		return nil, first.errorf("the %s side has no agents; %s", which, noAgentsAdvice)
	}
	var terms []term
	for {
		t := p.term(len(terms) == 0)
		if err := p.checkTerm(t); err != nil {
			return nil, err
		}
		terms = append(terms, t)
		if p.tokens[0].kind != plus {
			break
		}
		p.take()
	}
	if err := p.checkAgents(terms, first, which); err != nil {
		return nil, err
	}
	var agents []State
	for _, t := range terms {
		s, err := p.state(t.name)
		if err != nil {
			return nil, err
		}
		agents = append(agents, slices.Repeat([]State{s}, t.count)...)
	}
	return agents, nil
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

func (p *parser) checkAgents(terms []term, first token, which string) error {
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
	case agents > 2:
		return first.errorf("the %s side has %s; %s%s", which, agentsInWords(agents), manyAgentsAdvice, quoteAdvice)
	case which == "right" && next.isName() && (p.hasAhead(plus) || decimal.MatchString(first.text)):
		return first.misplacedRate()
	case which == "left" && next.kind != arrow:
		return next.want("+ and a second state")
	case which == "right" && startsWithLetter.MatchString(next.text) && !strings.Contains(next.text, "=") && !p.withRates:
		return next.want("+ and a second state")
	case first.kind == word && (first.text == "∅" || first.text == "Ø"):
		return first.errorf("the %s side has no agents; %s", which, noAgentsAdvice)
	}
	return nil
}

func agentsInWords(count int) string {
	if words := []string{"no agents", "one agent", "two agents", "three agents"}; count < len(words) {
		return words[count]
	}
	return fmt.Sprint(count, " agents")
}

// These say what to write in place of a rule that changes the number of agents, or takes too many.
const (
	keepsAgents    = "a rule keeps the number of agents: "
	noAgentsAdvice = keepsAgents + "write the end of an agent as A -> W, with a state W for unused agents, and let new ones join with --adversary arrivals. " +
		"Both W and the newcomers count in n, so give a volume to keep the rates of pairs"
	manyAgentsAdvice = "a rule takes at most two: split the reaction into steps of two, such as A + B <-> AB + W and AB + C -> D + D, " +
		"with a state W for unused agents. That is another model, which comes close only if the first step is much the faster"
)

// unequalSides refuses a rule with one agent on a side and two on the other.
func (t token) unequalSides(left, right int) error {
	advice := "write A + B -> C as A + B -> C + W, with a state W for unused agents"
	if left < right {
		advice = "write A -> B + C as A + W -> B + C, with a state W for unused agents. " +
			"That keeps the rate only while W has about as many agents as the volume, so start nearly all there"
	}
	return t.errorf("the left side has %s and the right side has %s; %s%s", agentsInWords(left), agentsInWords(right), keepsAgents, advice)
}
