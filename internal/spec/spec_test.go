package spec_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/spec"
)

func TestParse(t *testing.T) {
	s, err := spec.Parse(` exec: command="say ""a,b""" , dir='C:\x',state=random:max=3`)
	require.NoError(t, err)
	assert.Equal(t, spec.Spec{Name: "exec", Args: []spec.Arg{{Key: "command", Value: `say "a,b"`}, {Key: "dir", Value: `C:\x`}, {Key: "state", Value: "random:max=3"}}}, s)
	for text, want := range map[string]string{"k=1": "does not start with a name", "a:k=1,000": "in quotes", "a:k=1,k=2": "twice", `a:k="1`: "never closed"} {
		_, err := spec.Parse(text)
		require.ErrorContains(t, err, want)
	}
}

func TestNumbersInEverySpelling(t *testing.T) {
	for _, text := range []string{"1000000", "1e6", "1_000_000", "1,000,000", " 1 000 000"} {
		n, err := spec.Int(text, 0, 1e9)
		require.NoError(t, err)
		assert.Equal(t, 1_000_000, n)
	}
	for _, text := range []string{"", "-1", "1.5", "NaN", "1e10", "1,5", "1.000"} {
		_, err := spec.Int(text, 0, 1e9)
		require.Error(t, err, text)
	}
}

func FuzzStringUndoesParse(f *testing.F) {
	f.Add(`counts:"a=b"=1,'c''d'=" x, "`)
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := spec.Parse(text); err == nil {
			again, err := spec.Parse(s.String())
			require.NoError(t, err)
			require.Equal(t, s, again)
		}
	})
}

func TestOnlyANearNameIsSuggested(t *testing.T) {
	known := []string{"rules", "--time", "counting"}
	for wrong, want := range map[string]string{"push-sum": "", "--realtime": "", "--tmie": " (did you mean --time?)", "count": " (did you mean counting?)"} {
		require.Equal(t, want, spec.Suggest(wrong, known), wrong)
	}
}

func TestFormatGivesTheFewestDigits(t *testing.T) {
	for want, x := range map[string]float64{
		"0": 0, "-0": math.Copysign(0, -1), "23": 23, "-1": -1, "1.5": 1.5, "0.000001": 1e-6, "1e-07": 1e-7,
		"999999999999999": 1e15 - 1, "1e+15": 1e15, "NaN": math.NaN(), "-Inf": math.Inf(-1),
	} {
		assert.Equal(t, want, spec.Format(x))
	}
}
