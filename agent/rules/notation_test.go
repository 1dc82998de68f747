package rules_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent/rules"
)

const bothWays = "A + B -> C + D\nC + D -> A + B"

// equivalentNotation maps a spelling to the plain rules that it means.
var equivalentNotation = map[string]string{
	"A + B -> 2*U":             "A + B -> U + U",
	"2 * A -> 2 *U":            "A + A -> U + U",
	"2×A ==> 2· U":             "A + A -> U + U",
	`1*A + 1 B ⟶ 2*"u v"`:      `A + B -> "u v" + "u v"`,
	"A+B--->C+D":               "A + B -> C + D",
	"A+B->>C+D":                "A + B -> C + D",
	"A+B<->C+D":                bothWays,
	"A+B<=>C+D":                bothWays,
	"A + B <--> C + D":         bothWays,
	"A+B⇌C+D":                  bothWays,
	"2A<->2B : 0.5,0.25":       "A + A -> B + B : 0.5\nB + B -> A + A : 0.25",
	"2A ↔ B + C (1/2, 10%)":    "A + A -> B + C : 0.5\nB + C -> A + A : 0.1",
	"2A <-> 2B : 0,5; 0,25":    "A + A -> B + B : 0.5\nB + B -> A + A : 0.25",
	"0 + 1 -> 1 + 2 0.5":       `"0" + "1" -> "1" + "2" : 0.5`,
	"2 0 -> 1 + 2 p=0.5":       `"0" + "0" -> "1" + "2" : 0.5`,
	"0s + 1s -> 20s":           `"0s" + "1s" -> "0s" + "0s"`,
	`A + "2B" -> "{0.5}" + A*`: `"A" + "2B" -> "{0.5}" + "A*"`,
}

// refusedNotation maps a mistake to what its message must say.
var refusedNotation = map[string]string{
	"X + Y ->{k1}X + B":      "rate",
	"X + Y ->{0,5}X + B":     "rate",
	"X + Y ->_{k}X + B":      "rate",
	"X + Y -> {2} X + B":     "rate",
	"X + Y -> 0.5 X + B":     "rate",
	"X + Y ->0.5X + B":       "rate",
	"X + Y -> X + B{2}":      "rate",
	"X + Y -> X + B {0.5}":   "rate",
	"X + Y -> X + B*0.5":     "rate",
	"X + Y -> X + B : 20":    "@ 0.3",
	"X + Y -0.5-> X + B":     "rate",
	"X+Y-0.5->X+B":           "rate",
	"X+Y--k-->X+B":           "rate",
	"X+Y-k->Y+B":             "rate",
	"X+Y-{k}->X+B":           "rate",
	"A + 2B -> C + D":        `column 1: the left side has three agents`,
	"2A + B -> C + D":        `write "2A"`,
	"2B + A -> 3B + C":       "three agents",
	"A + B -> C + 2 D":       "the right side has three agents",
	"A + B + C -> 3*D":       "steps of two",
	"A + B -> 3C":            "three agents",
	"A + B -> 20C":           "20 agents",
	"A + B -> 2.5C":          "not whole",
	"A -> B":                 "the left side has one agent",
	"A + B -> C : 0.5":       "A + B -> C + W",
	"A + B -> ∅":             "no agents",
	"-> A + B":               "no agents",
	"1A + 1B -> 2C":          `write A or "1A"`,
	"0*A + 2*B -> 2C":        "leave it out",
	"A + B -> 2xU":           "could mean times",
	"A + B -> U*2":           "write 2*A",
	"A + * -> 2A":            "wildcard",
	"A+B< ->C+D":             "half an arrow",
	"A + B <- C + D":         "expected ->",
	"A + B <-> C + D : 0.5":  "two probabilities",
	"2A <-> 2B\n2B -> 2C":    "B + B add up to 2",
	"A + B -> C + D//note":   "comment",
	"2A -> 2B\noutput 1: 2B": "number of agents",
	"2A -> 2B : 0.5, 0.1":    "expected the end of the line",
	"A + B -> C + D<->E + F": "expected a probability",
}

func TestReactionNotationMeansThePlainRules(t *testing.T) {
	for text, plain := range equivalentNotation {
		assert.Equal(t, parse(t, plain, false), parse(t, text, false), text)
	}
}

func TestOtherReactionNotationIsRefusedWithAdvice(t *testing.T) {
	for text, want := range refusedNotation {
		t.Run(text, func(t *testing.T) {
			_, err := rules.Parse(text, false)
			assert.ErrorContains(t, err, want)
		})
	}
}

func TestUnusualNamesNeedNoQuotes(t *testing.T) {
	for _, list := range []string{
		"A* A' B** ⊥", "0 1 2 10", "0s 1s 0w 1w", "1a 2a 1b 2b", "x_{1} x_{2} y^{a} x_{1}^{2}", "q{1} q{2} q{3} q{4}",
		"{a} {b} {0} {}", "-1 q-1 0.5 x=1", "< > x<=3 ↑", "0* 1* ? _",
	} {
		n := strings.Fields(list)
		assert.Equal(t, n, parse(t, n[0]+" + "+n[1]+" -> "+n[2]+" + "+n[3], false).Classes())
	}
}
