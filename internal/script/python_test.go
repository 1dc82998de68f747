package script

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestStatesAreEqualIfTheirFieldsAre(t *testing.T) {
	for _, test := range []string{
		"u == v", "not u != v", "u in [v]", "(u, 1) == (v, 1)", "u in {v: 1}", "{(u, 1): 5}.get((v, 1))", "len(set([u, v])) == 1",
	} {
		for other, want := range map[int64]int64{1: 7, 2: 1} {
			u, err := meet(transitionOf("if "+test+": u.x = 7"), other)
			require.NoError(t, err)
			assert.Equal(t, want, u[0], test)
		}
	}
}

func TestAKeyStaysAsItWasWhenTheAgentChanges(t *testing.T) {
	for _, store := range []string{
		"d = {u: 1}", "d = {}; d[u] = 1", "d = {s: 1 for s in [u]}", "d = set([u])", "d = set(); d.add(u)", "d = dict([(u, 1)])", "d = {}; d.setdefault(u, 1)",
	} {
		u, err := meet(transitionOf(store+"\nu.x = 5\nif v in d and u not in d: u.x = 7"), 1)
		require.NoError(t, err)
		assert.EqualValues(t, 7, u[0], store)
	}
}

func TestLoadIsANameLikeAnyOther(t *testing.T) {
	u, err := meet(transitionOf(`load_ = 1 # it's "load
load = v.load
(u.x, load) = (len("load (") + len('''
load''') + len("\nload\"load") + load_, 3)
u.load = dict(load=load)["load"]`), 1)
	require.NoError(t, err)
	assert.Equal(t, []int64{6 + 7 + 10 + 1, 3}, u[:2])
}

func TestTheFunctionsOnNumbersAgreeWithPython(t *testing.T) {
	for call, want := range map[string]string{
		"round(0.5), round(1.5), round(2.5), round(-2.5), round(7), round(1e20), round(2.5, None)": "0, 2, 2, -2, 7, 100000000000000000000, 2",
		"round(2.675, 2), round(0.125, 2), round(2.5, 0), round(-0.4, 0), round(1250.0, -2)":       "2.67, 0.12, 2.0, -0.0, 1200.0",
		"round(25, -1), round(-35, -1), round(7, 3), round(5, -999999), round(0.1, 999999)":        "20, -40, 7, 0, 0.1",
		"round(pow(2, 70) + 1, ndigits=-1), floor(pow(2, 60) + 1)":                                 "1180591620717411303420, 1152921504606846977",
		"floor(-1.5), ceil(-1.5), ceil(log2(1000)), ceil(log2(1024)), floor(True)":                 "-2, -1, 10, 10, 1",
		"pow(0, 0), pow(-2, 3), pow(2, -2), pow(-2.0, 3), pow(1.1, 10), pow(9, 0.5), pow(8, 1/3)":  "1, -8, 0.25, -8.0, 2.5937424601000023, 3.0, 2.0",
		"pow(3, 200, 7), pow(3, -1, 7), pow(-2, 3, -5), pow(-1, pow(9, 99)), pow(0.5, 5000)":       "2, 5, -3, -1, 0.0",
		"sum([]), sum([1, 2.5]), sum([True, True], 5), sum([[1], [2]], []), sum(range(5))":         "0, 3.5, 7, [1, 2], 10",
		"divmod(-7, 2), divmod(7.5, 2)": "(-4, 1), (3.0, 1.5)",
	} {
		_, err := meet(transitionOf("fail(("+call+"))"), 1)
		require.ErrorContains(t, err, "fail: ("+want+");")
	}
}

func TestPythonThatStarlarkLacksGetsWhatToWrite(t *testing.T) {
	for body, want := range map[string]string{
		"u.x = 2 ** 3": "pow(x, y)", "u.x **= 2": "pow(x, y)", "import math": "no import", "from math import log": "no import",
		"u.x = math.log(2)": "no modules", "fail(f'{u.x}')": "no f-strings", "if u.x is None: pass": "x == None", "if u is not v: pass": "x != None",
		"class A: pass": "no classes", "if 0 < u.x < 2: pass": "join two comparisons", "try: pass": "no exceptions", "assert u.x": "no assert",
		"global k": "keep all that changes", "del u.x": "d.pop", "u.x = sum(i for i in [1])": "square brackets", "u.x = len({1, 2})": "set([1, 2])",
		"u.x = v.x = 0": "one thing at a time", "u.x++": "x += 1", "if u.x = 1: pass": "write ==", "k: int = 1": "annotations",
		"def f(a: int): pass": "annotations", "u.x = 1_000": "underscores", "u.x += v.x > 0": "int(b)", "u.x = true": "write True",
		"u['x'] = 1": "u.name", "u < v": "u.x < v.x", "load('a', 'b')": "one file", "log(8, 2)": "no base", "[1].sort()": "use sorted",
		"pow(0, -1)": "not defined", "pow(-8, 0.5)": "not defined", "pow(10.0, 400)": "too large", "pow(2, -1, 4)": "no inverse",
		"u.x = 'import' 1 # class": "got int literal",
	} {
		_, err := meet(transitionOf(body), 1)
		require.ErrorContains(t, err, "p.star, line 3: ", body)
		require.ErrorContains(t, err, want, body)
	}
}
