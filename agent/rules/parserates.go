package rules

import (
	"errors"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// ParseRates reads a set of rules with rates. A mistake is a [*SyntaxError].
//
//	I -> R @ 0.1             happens 0.1·i times in a unit of time, with i agents in I
//	S + I -> 2I @ 0.3        happens 0.3·s·i/V times, where V is the volume
//	2A -> B + C @ 0.3        happens 0.3·a·(a − 1)/(2V) times
//	A + B <-> C + D @ 3, 1   a rule each way
//	A -> B [k = 0.3]         another way to write a rate, as is A ->{0.3} B
//	beta = 0.3               names a rate, for a rule such as S + I -> 2I @ 2*beta
//	volume = 1000            V, which is the number of agents n unless this line gives another
//
// The rest is as for [Parse]. The rates of rules for the same agents add up, in whichever order those are
// written. If ordered is set, a rule keeps its rate, but only its first agent initiates it.
func ParseRates(text string, ordered bool) (*Protocol, error) {
	p := newParser(text, true)
	if err := p.lines(text); err != nil {
		return nil, err
	}
	values, err := p.namedRates()
	if err != nil {
		return nil, err
	}
	c := &Protocol{Volume: p.volume, names: p.names, outputs: p.outputList(), rated: &ratedRules{p.rated, ordered, values}}
	if err := c.rated.check(); err != nil {
		return nil, err
	}
	return c, nil
}

const (
	ratesNotProbabilities = "give every rule a rate, as in S + I -> 2I @ 0.3 and I -> R @ 0.1"
	namePattern           = `[\pL_][\pL\d_]*`
)

var (
	// definition matches beta = 0.3, and a word before that such as "rate".
	definition = regexp.MustCompile(`^(?:(?:rate|param|parameter|let)\s+)?(` + namePattern + `)\s*=\s*(.*)$`)
	rateName   = regexp.MustCompile(`^` + namePattern + `$`)
	// namedRate matches the k = of [k = 0.3]. A probability may be written p=0.3.
	namedRate    = regexp.MustCompile(`(?:^|[^\pL\d_])(?:[^p\PL]|[\pL_][\pL\d_]+)\s*=`)
	operator     = regexp.MustCompile(`[/` + timesSigns + `]`)
	decimalComma = regexp.MustCompile(`(?:^|[^\d.])0,\d+(?:$|[^\d.])`)
)

// showsRates reports whether any line has notation that only rates have. A line such as "beta = 0.3" counts.
func showsRates(text string) bool {
	for line := range strings.SplitSeq(text, "\n") {
		tokens, _ := lex([]rune(line), 0, true)
		p := parser{line: []rune(line), tokens: tokens}
		if len(tokens) > 0 && (p.hasAhead(onArrow) || !p.hasAhead(arrow) && definition.MatchString(p.rest())) {
			return true
		}
		for ; len(p.tokens) > 1; p.take() {
			if p.tokens[0].kind == mark && isRateText(p.rest()) {
				return true
			}
		}
	}
	return false
}

// isRateText tells a rate from a probability, by what follows a rule's agents.
func isRateText(text string) bool { return strings.Contains(text, "@") || namedRate.MatchString(text) }

// rest returns what is left of the line, without a comment.
func (p *parser) rest() string {
	return strings.TrimSpace(string(p.line[p.tokens[0].column-1 : p.tokens[len(p.tokens)-1].column-1]))
}

// An expression is a number times some named rates, divided by others.
type expression struct {
	number      float64
	times, over []string
	at          token
	// naming is nil unless the rule itself gives the name a value, as in [k = 0.3].
	naming *naming
}

func (e expression) value(named map[string]float64) float64 {
	x := e.number
	for _, name := range e.times {
		x *= named[name]
	}
	for _, name := range e.over {
		x /= named[name]
	}
	return x
}

// expression reads a token whose text is 0.3, 1/3, beta or 2*beta.
func (t token) expression() (expression, error) {
	e, operators := expression{number: 1, at: t}, operator.FindAllString(t.text, -1)
	for i, factor := range operator.Split(t.text, -1) {
		factor = strings.TrimSpace(factor)
		x, err := strconv.ParseFloat(strings.ReplaceAll(factor, "−", "-"), 64)
		isNumber, divides := err == nil || errors.Is(err, strconv.ErrRange), i > 0 && operators[i-1] == "/"
		switch {
		case isNumber && x < 0:
			return e, t.notARate(x)
		case isNumber && divides:
			e.number /= x
		case isNumber:
			e.number *= x
		case !rateName.MatchString(factor):
			return e, t.errorf("%q is not a rate: write a number such as 0.3 or 1e-9, a name, or a product such as 2*beta", t.text)
		case divides:
			e.over = append(e.over, factor)
		default:
			e.times = append(e.times, factor)
		}
	}
	return e, nil
}

// A naming gives a name a value, on a line of its own or within a rule.
type naming struct {
	name   string
	value  float64
	inRule bool
	at     token
}

// naming reads a token such as "beta = 0.3".
func (t token) naming() (name string, value expression, err error) {
	m := definition.FindStringSubmatch(t.text)
	t.text = m[2]
	value, err = t.expression()
	return m[1], value, err
}

func (e expression) hasNames() bool { return len(e.times)+len(e.over) > 0 }

// define reads a line such as "beta = 0.3" or "volume = 1000".
func (p *parser) define() error {
	t := p.tokens[0]
	t.text = p.rest()
	m := definition.FindStringSubmatch(t.text)
	if !strings.EqualFold(m[1], "volume") {
		return p.defineRate(t)
	}
	if p.hasVolume {
		return t.errorf("the volume has been given before: keep one line")
	}
	p.hasVolume = true
	if strings.EqualFold(m[2], "n") {
		return nil
	}
	p.volume, _ = strconv.ParseFloat(m[2], 64)
	if p.volume == 0 || !isRate(p.volume) {
		return t.errorf("%q is not a volume: give n, or a number from %g to %g", m[2], MinRate, MaxRate)
	}
	return nil
}

func (p *parser) defineRate(t token) error {
	name, e, err := t.naming()
	switch {
	case err != nil:
		return err
	case e.hasNames():
		return t.errorf("the value of %s must be a number: write a product of names in the rule, as in @ r0*gamma", name)
	case !isRate(e.number):
		return e.at.notARate(e.number)
	}
	p.namings = append(p.namings, naming{name: name, value: e.number, at: t})
	return nil
}

// ratedRule reads the rest of a rule, after its arrow.
func (p *parser) ratedRule(from []State, direction token) error {
	var written []token
	for p.tokens[0].kind == onArrow {
		t := p.take()
		t.text = strings.TrimPrefix(t.text, "_")
		written = append(written, t)
	}
	right := p.tokens[0]
	to, err := p.side("right")
	if err != nil {
		return err
	}
	if len(from) != len(to) {
		return right.unequalSides(len(from), len(to))
	}
	tail := p.tokens[0]
	switch tail.text = p.rest(); {
	case len(written) > 0 && tail.kind != end:
		return tail.errorf("the rate is on the arrow, and %q follows the rule: keep one of them", tail.text)
	case len(written) > 0:
	case !isRateText(tail.text):
		return tail.mixesProbability(len(from))
	default:
		written = []token{tail}
	}
	rates, err := p.rates(written, direction)
	if err != nil {
		return err
	}
	p.rated = append(p.rated, ratedRule{from, to, rates[0]})
	if direction.isReversible() {
		p.rated = append(p.rated, ratedRule{to, from, rates[1]})
	}
	return nil
}

// mixesProbability refuses what follows a rule for so many agents, in a file with rates.
func (t token) mixesProbability(agents int) error {
	found, advice := "a probability", ""
	if t.kind == end {
		found = "no rate"
	}
	if agents == 2 {
		advice = ". A rule for two agents with the probability p happens as often as one with the rate 2p"
	}
	return t.errorf("this rule has %s, and a file has either rates or probabilities: %s%s", found, ratesNotProbabilities, advice)
}

// rates reads a rate for each way that an arrow points.
func (p *parser) rates(written []token, direction token) (all []expression, err error) {
	for _, t := range written {
		if decimalComma.MatchString(t.text) {
			return nil, t.errorf("%q may have a decimal comma: write a point in a rate, and a space after the comma between two", t.text)
		}
		for item := range strings.FieldsFuncSeq(t.text, func(r rune) bool { return strings.ContainsRune(",;@[]{}", r) }) {
			if t.text = trimMarks(item); t.text == "" {
				continue
			}
			e, err := p.rate(t)
			if err != nil {
				return nil, err
			}
			all = append(all, e)
		}
	}
	switch {
	case direction.isReversible() && len(all) != 2:
		return nil, written[0].errorf("a reversible rule takes two rates, forward and back, as in A + B <-> C + D @ 3, 1")
	case !direction.isReversible() && len(all) != 1:
		return nil, written[0].errorf("a rule takes one rate, as in I -> R @ 0.1; one with the arrow <-> takes two")
	}
	return all, nil
}

// trimMarks takes the punctuation off both ends of a rate.
func trimMarks(text string) string { return strings.Trim(text, " \t\r\u00a0:()") }

// rate reads an expression, or a name together with its value.
func (p *parser) rate(t token) (expression, error) {
	if !definition.MatchString(t.text) {
		return t.expression()
	}
	name, e, err := t.naming()
	if err != nil || e.hasNames() { // the k of [k = 2*beta] is only a label
		return e, err
	}
	n := naming{name: name, value: e.number, inRule: true, at: t}
	p.namings = append(p.namings, n)
	return expression{number: 1, times: []string{name}, at: e.at, naming: &n}, nil
}

// namedRates returns the value of each name, and checks that those are the names which the rules use.
// A name that rules give several values, as they often do k, is only a label.
func (p *parser) namedRates() (map[string]float64, error) {
	values, spellings, labels := map[string]float64{}, map[string]string{}, map[string]bool{}
	hasLine := map[string]bool{}
	for _, n := range p.namings {
		if other, seen := spellings[strings.ToLower(n.name)]; seen && other != n.name {
			return nil, n.at.errorf("the rates %s and %s differ only in case, which a SPEC ignores: rename one", other, n.name)
		}
		hasLine[n.name] = hasLine[n.name] || !n.inRule
		if earlier, seen := values[n.name]; seen && earlier != n.value {
			labels[n.name] = true
		}
		if labels[n.name] && hasLine[n.name] {
			return nil, n.at.errorf("%s has another value on an earlier line: give each rate a name of its own", n.name)
		}
		values[n.name], spellings[strings.ToLower(n.name)] = n.value, n.name
	}
	maps.DeleteFunc(values, func(name string, _ float64) bool { return labels[name] })
	used := map[string]bool{}
	for i := range p.rated {
		e := &p.rated[i].rate
		if e.naming != nil && labels[e.naming.name] {
			e.number, e.times = e.naming.value, nil
		}
		for _, name := range slices.Concat(e.times, e.over) {
			if _, known := values[name]; !known {
				return nil, e.at.errorf("the rate %s has no value, or several: give it one on a line such as %[1]s = 0.3", name)
			}
			used[name] = true
		}
	}
	for _, n := range p.namings {
		if !used[n.name] && !labels[n.name] {
			return nil, n.at.errorf("no rule has the rate %s: write @ %[1]s after one, or remove this line", n.name)
		}
	}
	return values, nil
}
