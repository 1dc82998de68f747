package script

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/invariant"
	hidden "github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/internal/stattest"
)

var testNames = Names{States: []string{"A", "B", "two words", "n"}, Variables: []string{"state", "output"}}

// populationOf has so many agents in each of those states, now and at time 0.
func populationOf(t require.TestingT, counts ...int) *invariant.Population {
	protocol, err := rules.Parse(`A + B -> "two words" + n`, false)
	require.NoError(t, err)
	p := hidden.Of[rules.State](protocol)
	return invariant.Counted(p, hidden.Groups{States: hidden.ListOf(p, []rules.State{0, 1, 2, 3}[:len(counts)]), Counts: counts})
}

func TestAConditionReadsThePopulation(t *testing.T) {
	p := populationOf(t, 5, 3, 2, 1)
	for text, want := range map[string]bool{
		`n == 11 and A == 5 and count("two words") == 2 and count("n") == 1`:   true,
		`total("state") == 10 and least("state") == 0 and most("output") == 3`: true,
		`first.A == A and first.n == n and first.total("state") == 10`:         true,
		`all([count(n) > 2 for n in ["A", "B"]])`:                              true,
		`A < B`:                       false,
		`first.count("B") > 3`:        false,
		`log2(n) < 3 if A else n > 0`: false,
	} {
		c, err := Condition(text, testNames, func() *invariant.Population { return p }, nil)
		require.NoError(t, err)
		assert.Equal(t, want, c.Holds(p), text)
	}
}

func TestABadConditionIsRefusedWithTheNamesThatExist(t *testing.T) {
	trial := func() *invariant.Population { return populationOf(t, 2) }
	for text, want := range map[string]string{
		`AB > 0`:                 `there is no "AB"`,
		`first.C > 0`:            `there is no first.C`,
		`count("a") > 0`:         `there is no state "a" (did you mean A?)`,
		`first.total("lod") > 0`: `there is no variable "lod"`,
		`state > 0`:              `write total("state")`,
		`A + B`:                  `type int, and not True or False`,
		`A = 1`:                  `write == to compare`,
		`1 <= A <= 2`:            `join two comparisons with and`,
		`A > 0 && B > 0`:         `write and`,
		`A > 0 || B > 0`:         `write or`,
		`!A`:                     `write not`,
		``:                       `this is no expression`,
	} {
		_, err := Condition(text, testNames, trial, nil)
		require.ErrorContains(t, err, want, text)
		require.ErrorContains(t, err, `can read n, A, B, count("two words"), count("n"); total, least or most of "state", "output"`)
	}
	c, err := Condition("A / B > 1", testNames, trial, nil)
	require.NoError(t, err)
	assert.PanicsWithValue(t, "floating-point division by zero; "+testNames.help(), func() { c.Holds(populationOf(t, 2)) })
}

func drawNumber(t *rapid.T, depth int) string {
	if depth == 0 {
		return rapid.SampledFrom([]string{"A", "B", "n", "first.A", `total("state")`, `least("output")`, "0", "1", "3", "0.5", "-7", "4503599627370497"}).Draw(t, "leaf")
	}
	form := rapid.SampledFrom([]string{"(%s + %s)", "(%s - %s)", "(%s * %s)", "(%s / %s)", "(%s // %s)", "(%s %% %s)", "min(%s, %s)", "max(%s, abs(%s))"}).Draw(t, "form")
	return fmt.Sprintf(form, drawNumber(t, depth-1), drawNumber(t, rapid.IntRange(0, depth-1).Draw(t, "depth")))
}

func TestTheQuickFormConfirmsOnlyWhatTheInterpreterDoes(t *testing.T) {
	held, confirmed, later := 0, 0, 0
	stattest.Property(t, 2000, func(t *rapid.T) {
		compare := func() string {
			return drawNumber(t, rapid.IntRange(0, 2).Draw(t, "depth")) + rapid.SampledFrom([]string{"==", "!=", "<", "<=", ">", ">="}).Draw(t, "op") + drawNumber(t, 1)
		}
		form := rapid.SampledFrom([]string{"%[1]s", "not %[1]s", "%s and %s", "%s or %s", "(%s) == (%s)", "(%s) != (%s)"}).Draw(t, "logic")
		counts := rapid.SliceOfN(rapid.IntRange(0, 60), 2, 2).Draw(t, "counts")
		text, p := fmt.Sprintf(form, compare(), compare()), populationOf(t, counts...)
		c, expression, err := compileCondition(text, testNames)
		require.NoError(t, err)
		holds, err := c.evaluate(p)
		if holds {
			held++
		}
		sure, safe := quickForm(expression, testNames, p)()
		if !sure {
			return
		}
		confirmed++
		require.True(t, holds, "%s: %v", text, err)
		if moved := rapid.IntRange(-2*min(safe, 99), 2*min(safe, 99)).Draw(t, "moved"); moved != 0 && !strings.Contains(text, "first") && counts[0] >= moved && counts[1] >= -moved {
			later++
			holds, err = c.evaluate(populationOf(t, counts[0]-moved, counts[1]+moved))
			require.True(t, holds, "%s, when %d have moved: %v", text, moved, err)
		}
	})
	assert.Greater(t, confirmed, held*3/4)
	assert.Greater(t, later, held/100)
}

func FuzzCondition(f *testing.F) {
	for _, text := range []string{`A - B == first.A - first.B`, `not count("two words") > 0.5 * n`, `[x for x in first]`, `most(`} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p := populationOf(t, 5, 3)
		c, expression, err := compileCondition(text, testNames)
		if err != nil {
			return
		}
		if quick := quickForm(expression, testNames, p); quick != nil {
			sure, _ := quick()
			require.True(t, !sure || c.holds(p))
		}
	})
}
