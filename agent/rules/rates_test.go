package rules_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/rules"
)

// reactions lists a protocol's reactions by the names of their states.
func reactions(p *rules.Protocol) string {
	side := func(states []rules.State) (text string) {
		for _, s := range states {
			text += p.Classes()[s]
		}
		return text
	}
	var all []string
	for _, r := range p.Reactions() {
		all = append(all, fmt.Sprintf("%s>%s %g", side(r.From), side(r.To), r.Rate))
	}
	return strings.Join(all, ", ")
}

const sir = "SI>II 0.15, IS>II 0.15, I>R 0.1"

var ratesNotation = map[string]string{
	"S + I -> 2I @ 0.3\nI -> R @ 0.1":                            sir,
	"S+I->I+I@3e-1 # infection\r\nI→R @ 1/10\r\n":                sir,
	"S + I -> 2I [k = 0.3]\nI -> R [k = 0.1]":                    sir,
	"S + I -> 2I, k=0.3\nI -> R (k=0.1)":                         sir,
	"S + I -> 2I ; rate = 0.3\nI -> R rate = 0.1":                sir,
	"S + I ->{0.3} 2I\nI ->{0.1}R":                               sir,
	"S + I ->[0.3] 2I\nI ->_{gamma} R\ngamma = 0.1":              sir,
	"beta = 0.3\nrate g=0.1\nS + I -> 2I @ beta\nI -> R [k = g]": sir,
	"S + I -> 2I @ beta = 0.3\nI -> R @ gamma=0.1":               sir,
	"S + I -> 2I @ 3 * half/5\nI -> R @ 0.05/half\nhalf = 1/2":   sir,
	"A + B -> C + D @ 1e+9":                                      "AB>CD 5e+08, BA>DC 5e+08",
	"A + B -> C + D @ 0.5\nvolume = n":                           "AB>CD 0.25, BA>DC 0.25",
	"2A -> B + C @ 4":                                            "AA>BC 2",
	"A + B -> 2A @ 2\nB + A -> 2A @ 4":                           "AB>AA 1, BA>AA 1, BA>AA 2, AB>AA 2",
	"A <-> B @ 2, 3":                                             "A>B 2, B>A 3",
	"A <->{2}{3} B":                                              "A>B 2, B>A 3",
	"A <=>{2,3} B":                                               "A>B 2, B>A 3",
	"A ⇌ B [kf = 2, kr = 3]":                                     "A>B 2, B>A 3",
	"2A <-> B + C @ (4, 6)":                                      "AA>BC 2, BC>AA 3, CB>AA 3",
	"A -> B @ 0\nB -> B @ 1\n\"a @ b\" -> 0 @ 2\noutput 1: A, B": "a @ b>0 2",
}

func TestEachWayToWriteARateGivesItsReactions(t *testing.T) {
	for text, want := range ratesNotation {
		assert.Equal(t, want, reactions(parse(t, text, false)), text)
	}
	assert.Equal(t, "AB>CD 4, AA>BB 2", reactions(parse(t, "A + B -> C + D @ 4\n2A -> 2B @ 4", true)))
}

var refusedRates = map[string]string{
	"S + I -> 2I : 0.3\nI -> R @ 0.1":     "line 1, column 13: this rule has a probability, and a file has either rates or probabilities",
	"I -> R @ 0.1\nS + I -> 2I p=0.3":     "line 2, column 13: this rule has a probability",
	"I -> R @ 0.1\nS + I -> 2I":           "line 2, column 12: this rule has no rate",
	"S + I -> 2I : 0.3\nI -> R : 0.1":     "line 2, column 1: the left side has one agent, and such a reaction has a rate",
	"A -> B @ -1":                         "the rate -1 is -1",
	"A -> B @ −1":                         "is -1",
	"A -> B @ -1*-1":                      "is -1",
	"A -> B @ inf":                        "is +Inf",
	"A -> B @ 1e999":                      "is +Inf",
	"A -> B @ 1/0":                        "is +Inf",
	"A -> B [k = nan]":                    "is NaN",
	"k = -2\nA -> B @ k":                  "line 1, column 1: the rate -2 is -2",
	"A -> B @ 30%":                        "is not a rate",
	"A -> B @ 1 2":                        "is not a rate",
	"A -> B @ 0,5":                        "decimal comma",
	"A <-> B @ 0,5":                       "decimal comma",
	"A -> B @":                            "takes one rate",
	"A -> B @ 1, 2":                       "takes one rate",
	"A <-> B @ 1":                         "takes two rates",
	"A ->{1} B @ 2":                       "keep one of them",
	"A + B -> C @ 1":                      "A + B -> C + W",
	"A -> 2A @ 1":                         "A + W -> B + C",
	"A -> ∅ @ 1":                          "A -> W",
	"A -> @ 1":                            "A -> W",
	"-> A @ 1":                            "arrivals",
	"A + 2B -> 3B @ 1":                    "steps of two",
	"A -> B @ k":                          "the rate k has no value",
	"A -> B @ k=1\nB -> C @ k=2\nC->A @k": "line 3, column 6: the rate k has no value, or several",
	"k = 1\nA -> B @ k = 2":               "another value",
	"k = 1\nA -> B @ 1":                   "no rule has the rate k",
	"k = 1\nK = 2\nA -> B @ k*K":          "differ only in case",
	"a = 1\nb = a\nA -> B @ b":            "must be a number",
	"volume = 0\nA -> B @ 1":              "not a volume",
	"volume = big\nA -> B @ 1":            "not a volume",
	"volume = 1\nvolume = 1\nA -> B @ 1":  "given before",
	"volume = 1":                          "there are no rules",
}

func TestAMistakeInRatesIsRefusedWithItsLineAndAWayOut(t *testing.T) {
	for text, want := range refusedRates {
		_, err := rules.Parse(text, false)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestWhatCanBeReadWithProbabilitiesStillIsAndWarnsOfAnAt(t *testing.T) {
	const text = "# infection\nS + I -> 2I @ 0.3"
	p := parse(t, text, false)
	assert.False(t, p.HasRates())
	assert.Equal(t, parse(t, "S + I -> 2I : 0.3", false).Outcomes(0, 1), p.Outcomes(0, 1))
	require.Len(t, p.Warnings(), 1)
	assert.Contains(t, p.Warnings()[0], `line 2: the numbers after @ are read as probabilities`)
	assert.Empty(t, parse(t, "S + I -> 2I [0.3]", false).Warnings())

	rated, err := rules.ParseRates(text, false)
	require.NoError(t, err)
	assert.Equal(t, "SI>II 0.15, IS>II 0.15", reactions(rated))
	assert.Empty(t, rated.Warnings())
}

func TestANamedRateCanBeChangedInACopy(t *testing.T) {
	p := parse(t, "volume = 50\nr0 = 3\nS + I -> 2I @ r0*gamma\nI -> R @ gamma = 0.5\nR -> S [k=1]\nR -> I [k=2]", false)
	assert.Equal(t, map[string]float64{"r0": 3, "gamma": 0.5}, p.Rates(), "k is only a label")

	changed, err := p.WithRates(map[string]float64{"gamma": 2})
	require.NoError(t, err)
	assert.Equal(t, "SI>II 3, IS>II 3, I>R 2, R>S 1, R>I 2", reactions(changed))
	assert.Equal(t, "SI>II 0.75, IS>II 0.75, I>R 0.5, R>S 1, R>I 2", reactions(p))
	assert.InDelta(t, 50, changed.Volume, 0)

	_, err = p.WithRates(map[string]float64{"k": 2})
	require.ErrorContains(t, err, "no rate is named k")
	_, err = p.WithRates(map[string]float64{"gamma": math.Inf(1)})
	require.ErrorContains(t, err, "line 3")
}

func TestRulesWithRatesRefuseToBeAPartOfAnotherProtocol(t *testing.T) {
	assert.PanicsWithError(t, "rules with rates have no transition of their own: run them as they are, and not as a part of another protocol",
		func() { meet(parse(t, "A -> B @ 1", false), 0, 1, 0) })
}
