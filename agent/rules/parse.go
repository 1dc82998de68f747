package rules

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// Parse reads a set of rules. A mistake is a [*SyntaxError].
//
// Each line is blank, a rule or an output, and # starts a comment.
//
//	A + B -> C + D        the agent in A goes to C, and the agent in B to D
//	A + B -> C + D : 0.3  the same, with that probability; 1/3 and 30% are read too
//	2A -> A + B           short for A + A, as are 2 A and 2*A
//	A + B <-> C + D       a rule each way; ": 0.3, 0.1" gives them their probabilities
//	output 1: A, C        these states output 1
//
// A name goes in double quotes if it has spaces or punctuation, or could be taken for a number of
// agents or a rate, as 2B and {0.5} could. Rules for the same pair are
// alternatives, and their probabilities may add up to 1 at most. Unless ordered is set, the
// rules for A + B also serve for B + A, if that has none of its own.
//
// Rules with rates are read as by [ParseRates]. But if a text can be read with probabilities, it is, even
// where those follow an @. [Protocol.Warnings] then says so.
func Parse(text string, ordered bool) (*Protocol, error) {
	p := newParser(text, false)
	err := p.lines(text)
	switch {
	case err == nil:
		return p.compile(ordered), nil
	case showsRates(text):
		return ParseRates(text, ordered)
	}
	return nil, err
}

type parser struct {
	vocabulary vocabulary
	withRates  bool

	line    []rune
	tokens  []token // the rest of the line
	names   []string
	numbers map[string]State
	outputs map[State]float64

	// These are for probabilities. firstAt is the line of the first that follows an @, or 0.
	rules   map[pair][]outcome
	firstAt int

	// These are for rates.
	rated     []ratedRule
	namings   []naming
	volume    float64
	hasVolume bool
}

func newParser(text string, withRates bool) *parser {
	return &parser{
		vocabulary: newVocabulary(text, withRates), withRates: withRates,
		numbers: map[string]State{}, rules: map[pair][]outcome{}, outputs: map[State]float64{},
	}
}

func (p *parser) lines(text string) (err error) {
	for i, line := range strings.Split(text, "\n") {
		p.line = []rune(line)
		if p.tokens, err = lex(p.line, i+1, p.withRates); err != nil {
			return err
		}
		switch first := p.tokens[0]; {
		case first.kind == end:
		case p.withRates && !p.hasAhead(arrow) && definition.MatchString(p.rest()):
			err = p.define()
		case first.kind == word && strings.EqualFold(first.text, "output") && p.tokens[1].kind == word:
			err = p.output()
		default:
			err = p.rule()
		}
		if err != nil {
			return err
		}
	}
	if len(p.rules)+len(p.rated) == 0 {
		return &SyntaxError{1, 1, "there are no rules; write one a line, such as A + B -> U + U"}
	}
	return nil
}

func (p *parser) take() token {
	t := p.tokens[0]
	if t.kind != end {
		p.tokens = p.tokens[1:]
	}
	return t
}

func (p *parser) state(t token) (State, error) {
	if !t.isName() {
		return 0, t.want("the name of a state")
	}
	if _, known := p.numbers[t.text]; !known {
		if len(p.names) == MaxStates {
			return 0, t.errorf("%q is one state too many: the limit is %d; write a larger protocol in Go", t.text, MaxStates)
		}
		p.numbers[t.text], p.names = State(len(p.names)), append(p.names, t.text)
	}
	return p.numbers[t.text], nil
}

func (p *parser) rule() error {
	first := p.tokens[0]
	left, err := p.side("left")
	if err != nil {
		return err
	}
	direction := p.take()
	if direction.kind != arrow {
		if p.hasAhead(arrow) {
			return direction.misplacedRate()
		}
		return direction.want("->")
	}
	if t := p.tokens[0]; t.kind == mark && (t.text == "(" || t.text == "[") {
		return t.misplacedRate()
	}
	if p.withRates {
		return p.ratedRule(left, direction)
	}
	after := p.tokens[0]
	right, err := p.side("right")
	switch {
	case err != nil:
		return err
	case len(left) != len(right):
		return after.unequalSides(len(left), len(right))
	case len(left) == 1:
		return first.errorf("the left side has one agent, and such a reaction has a rate and no probability: %s", ratesNotProbabilities)
	}
	from, to := pair{left[0], left[1]}, pair{right[0], right[1]}
	chances, err := p.probabilities(direction, first)
	if err != nil {
		return err
	}
	if err := p.add(from, to, chances[0]); err != nil || !direction.isReversible() || from == to {
		return err
	}
	return p.add(to, from, chances[1])
}

func (p *parser) hasAhead(k kind) bool {
	return slices.ContainsFunc(p.tokens, func(t token) bool { return t.kind == k })
}

// A probability is a rule's chance, and the token to blame if the chances add up to too much.
type probability struct {
	chance float64
	at     token
}

func (p *parser) add(from, to pair, given probability) error {
	chance, blame := given.chance, given.at
	bound, earlier := chance, p.rules[from]
	if len(earlier) > 0 {
		bound += earlier[len(earlier)-1].bound
	}
	if bound > 1+1e-9 {
		return blame.errorf("the probabilities of the rules for %s + %s add up to %.6g; lower them to 1 at most",
			p.names[from.u], p.names[from.v], bound)
	}
	p.rules[from] = earlier
	if chance > 0 {
		p.rules[from] = append(earlier, outcome{to, bound})
	}
	return nil
}

// probabilities reads the rest of the line: nothing, or a number for each way that the arrow
// points, with any punctuation around them.
func (p *parser) probabilities(direction, first token) ([]probability, error) {
	ways := 1
	if direction.isReversible() {
		ways = 2
	}
	if p.tokens[0].kind == end {
		return slices.Repeat([]probability{{1, first}}, ways), nil
	}
	all := make([]probability, ways)
	p.skipMarks()
	for i := range all {
		if i > 0 && p.tokens[0].kind == end {
			return nil, all[0].at.errorf("a reversible rule takes two probabilities, forward and back: write A + B <-> C + D : 0.5, 0.1")
		}
		var err error
		if all[i], err = p.probability(); err != nil {
			return nil, err
		}
		p.skipMarks()
	}
	if rest := p.take(); rest.kind != end {
		return nil, rest.want("the end of the line")
	}
	return all, nil
}

func (p *parser) skipMarks() {
	for p.tokens[0].kind == mark {
		if t := p.take(); t.text == "@" && p.firstAt == 0 {
			p.firstAt = t.line
		}
	}
}

func (p *parser) probability() (probability, error) {
	t := p.take()
	text, scale := strings.TrimPrefix(t.text, "p="), 1.0
	if rest := p.tokens; len(rest) > 2 && rest[0].text == "," && rest[1].kind == word && t.touches(rest[0]) && rest[0].touches(rest[1]) &&
		!strings.Contains(text+rest[1].text, ".") && !strings.Contains(text, "%") {
		text, p.tokens = text+"."+rest[1].text, rest[2:] // a decimal comma
	}
	if top, bottom, fraction := strings.Cut(text, "/"); fraction {
		text = top
		scale, _ = strconv.ParseFloat(bottom, 64)
	} else if percent, ok := strings.CutSuffix(text, "%"); ok {
		text, scale = percent, 100
	}
	x, err := strconv.ParseFloat(text, 64)
	switch {
	case t.kind == end:
		return probability{}, t.want("a probability")
	case t.kind != word || err != nil:
		return probability{}, t.errorf("expected a probability but found %q; %s", t.text, rateAdvice)
	}
	x /= scale
	if !(x >= 0 && x <= 1) {
		return probability{}, t.errorf("the probability %s is not between 0 and 1; %s", t.text, rateAdvice)
	}
	return probability{x, t}, nil
}

func (p *parser) output() error {
	p.take()
	t := p.take()
	value, err := strconv.ParseFloat(t.text, 64)
	if err != nil || !(math.Abs(value) <= 1e15) || p.take().text != ":" {
		return t.errorf("an output line looks like output 1: A, B")
	}
	for t = p.take(); t.kind != end; t = p.take() {
		if t.kind == mark {
			continue
		}
		if _, known := p.numbers[t.text]; !known {
			if err := p.vocabulary.checkName(t); err != nil {
				return err
			}
		}
		s, err := p.state(t)
		if err != nil {
			return err
		}
		if _, given := p.outputs[s]; given {
			return t.errorf("%s already has an output; give each state one", t.text)
		}
		p.outputs[s] = value
	}
	return nil
}

// outputList returns each state's output.
func (p *parser) outputList() []float64 {
	all := make([]float64, len(p.names))
	for s := range all {
		all[s] = p.outputs[State(s)]
		if len(p.outputs) == 0 {
			all[s] = float64(s)
		}
	}
	return all
}

func (p *parser) compile(ordered bool) *Protocol {
	n := len(p.names)
	c := &Protocol{names: p.names, outputs: p.outputList(), table: make([]pair, n*n), chances: map[pair][]outcome{}, firstAt: p.firstAt}
	for u := range State(n) {
		for v := range State(n) {
			outcomes, own := p.rules[pair{u, v}]
			if !own && !ordered {
				outcomes = slices.Clone(p.rules[pair{v, u}])
				for i, o := range outcomes {
					outcomes[i].pair = pair{o.v, o.u}
				}
			}
			switch {
			case len(outcomes) == 0:
				*c.entry(u, v) = pair{u, v}
			case outcomes[0].bound >= 1:
				*c.entry(u, v) = outcomes[0].pair
			default:
				*c.entry(u, v), c.chances[pair{u, v}] = pair{u: byChance}, outcomes
			}
		}
	}
	return c
}
