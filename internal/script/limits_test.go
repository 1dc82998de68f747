package script

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.starlark.net/starlark"
	"go.starlark.net/syntax"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/invariant"
)

const (
	fields   = "fresh = {'x': 0, 'load': 0}\n"
	reports  = "def output(s): return s.x\n"
	doesNone = "def interact(u, v, coins): pass\n"
)

// transitionOf returns a script whose transition has these lines, from line 3 on.
func transitionOf(body string) string {
	return fields + "def interact(u, v, coins):\n  " + strings.ReplaceAll(body, "\n", "\n  ") + "\n" + reports
}

// meet loads a script, and lets an agent whose x is 1 meet one whose x is other.
func meet(text string, other int64) (u []int64, err error) {
	s, err := Load("p.star", text, nil, nil)
	if err != nil {
		return nil, err
	}
	defer catch(&err)
	u, v := make([]int64, MaxFields), make([]int64, MaxFields)
	u[0], v[0] = 1, other
	s.interact(u, v, agent.NewCoins(1, 1))
	return u, nil
}

// spent uses up nearly all bytes at once, with no memory taken, so that the tests are quick.
const spent = "_ = [any(range(1, 1000000)) for _ in range(4)]\n"

func TestEveryWayToDoMuchInOneStepMeetsALimit(t *testing.T) {
	const shared = "a = (1, 2)\nfor i in range(60): a = (a, a)\n"
	const long = "s = 'x' * 100000\nl = [0] * 10000\n"
	loop := func(step string) string { return long + "for i in range(5000): " + step }
	for _, body := range []string{
		"[0] * 1000000000", "1000000000 * 'ab'", "a = [[0]]\na[0] *= 1000000000",
		"a = 'x'\nfor i in range(40): a = a + a", "a = [0]\nfor i in range(40): a += a", "a = [0]\nfor i in range(40): a.extend(a)",
		"a = 3\nfor i in range(40): a *= a", "a = 3\nfor i in range(9999): a = a << 500", "pow(3, pow(9, 30))", "int('9' * 1000000)",
		"a = 'x'\nfor i in range(40): a = '%s%s' % (a, a)", "a = 'x'\nfor i in range(40): a = '{0}{0}'.format(a)",
		"list(range(1000000000))", "sorted(range(999999))", "set(range(999999))", "sum([[0] * 1000] * 1000, [])",
		long + "s.replace('x', s)", long + "s.join([''] * 10000)", long + "getattr(s, 'replace')('', s)", long + "('%(a)s' * 9999) % {'a': s}",
		long + "sorted(range(999), key=lambda i: l)", long + "(lambda: l * 100000)()", long + "def f(a=l * 100000): pass",
		loop("s.upper()"), loop("l[1:]"), loop("l == l"), loop("1 in l"), loop("'y' in s"), loop("max(*l)"), loop("{s: 1}"), loop("l.index(0)"),
		loop("coins.grv(1000000)"), loop("l.insert(0, 1)"), loop("print(l)"), loop("l[len(l * 9) * 0] = 1"), "a = pow(2, 60000)\n[-a for i in range(9999)]",
		shared + "str(a)", shared + "{a: 1}", shared + "a in {}", shared + "fail(a)", "a = []\na.append(a)\nstr(a)",
	} {
		_, err := meet(transitionOf(spent+body), 1)
		require.Error(t, err, body)
		assert.Regexp(t, `^p\.star, line \d: .*(the limit is|too many steps)`, err.Error(), body)
	}
	_, err := meet(transitionOf(spent+long), 1)
	require.NoError(t, err)
	_, err = meet(transitionOf(shared+"return a"), 1)
	require.ErrorContains(t, err, "returned a large tuple")
}

func TestATransitionThatWentOverALimitIsNotTriedAgain(t *testing.T) {
	s, err := Load("p.star", transitionOf("while u.x: pass"), nil, nil)
	require.NoError(t, err)
	interact := func(x int64) (err error) {
		defer catch(&err)
		s.interact([]int64{x, 0}, []int64{0, 0}, agent.Coins{})
		return nil
	}
	first, overrun := interact(1), s.oversight.overrun.Load()
	require.ErrorContains(t, first, "too many steps")
	require.Equal(t, first, interact(1))
	assert.Same(t, overrun, s.oversight.overrun.Load())
	require.NoError(t, interact(0))
}

func TestTheLimitsHoldWhileAScriptLoads(t *testing.T) {
	for _, top := range []string{
		"a = [0] * 1000000000", "a = [[[0] * 9999] * 9999] * 9999",
		"def f():\n  a = ()\n  for i in range(60): a = (a, a)\n  return lambda: a\ng = f()",
		"def f():\n  def g(): return g\n  return g\nh = f()", "a = 1" + strings.Repeat("+1", 30000),
	} {
		_, err := Load("p.star", fields+doesNone+reports+top, nil, nil)
		require.Error(t, err)
		assert.Regexp(t, `^p\.star.*(the limit is|too long)`, err.Error())
	}
	_, err := Load("p.star", fields+doesNone+reports+"a = []\na.append(a)", nil, nil)
	require.NoError(t, err, "a list may hold itself")
}

func TestTheLimitsHoldForEachJudgementOfACondition(t *testing.T) {
	c, _, err := compileCondition("len([0] * (A * 1000)) > 0", testNames)
	require.NoError(t, err)
	_, err = c.evaluate(populationOf(t, 1e6))
	require.EqualError(t, err, errBytes.Error())
	holds, err := c.evaluate(populationOf(t, 1))
	require.NoError(t, err)
	assert.True(t, holds)
}

func TestALongCallEndsSoonAfterAnInterrupt(t *testing.T) {
	interrupt := make(chan struct{})
	close(interrupt)
	s, err := Load("p.star", transitionOf("for i in range(u.x): pass"), nil, interrupt)
	require.NoError(t, err)
	loop := func(times int64) (err error) {
		defer catch(&err)
		s.interact([]int64{times, 0}, []int64{0, 0}, agent.Coins{})
		return nil
	}
	s.oversight.interruptSeen.Store(new(time.Now().Add(time.Hour)))
	require.NoError(t, loop(10000))
	s.oversight.interruptSeen.Store(new(time.Now().Add(-2 * patience)))
	require.NoError(t, loop(10))
	require.ErrorContains(t, loop(10000), errInterrupted.Error())
}

func TestALongCallThatWaitedSharesAnOverrunAndALaterOneDoesNot(t *testing.T) {
	o, queue := new(oversight), make(chan struct{}, 1)
	first, second := newMeter(o, queue), newMeter(o, queue)
	first.begin()
	second.begin()
	require.NoError(t, first.charge(maxBytes/2))
	var waiting sync.WaitGroup
	waiting.Go(func() { assert.Equal(t, failure("too much"), second.charge(maxBytes/2)) })
	o.overrun.Store(new(failure("too much")))
	first.end()
	waiting.Wait()
	second.end()
	second.begin()
	require.NoError(t, second.charge(maxBytes/2))
}

func TestMeteringChangesNoResultAndHardlyAnyStep(t *testing.T) {
	const text = `
def f(a, b=[1] + [2], *rest, **named):
    l, d, calls = [1], {"a": 1}, []
    same, also = l, d
    def at():
        calls.append(1)
        return 0
    l += (2, 3); l[at()] -= 5; l *= 2; d |= {"b": 2}; d["a"] <<= 70; d["b"] /= 4
    s = "%d" ; s %= 7
    for i in range(1000):
        a = (a * 31 + i) % 1009 ^ (i & 3 | 8) >> 1
        if a in l or -a < l[0]: a //= 2
    return [a, b, rest, named, l, same, also, calls, s, 3 * "ab", 2 not in l, ~a, l[::-2], set(l) - set([2]), max(1, 1.0), min(2.5, 2),
        sorted(l, key=lambda x: -x), dict(key=1), {k: v for k, v in d.items() if k != "a"}, "a b".split(), 1 if a else 2]
result = f(1, *[2, 3], **{"z": 4})
`
	var results [2]string
	var steps [2]uint64
	for i, given := range []starlark.StringDict{nil, predeclared(nil)} {
		file, err := (&syntax.FileOptions{Set: true}).Parse("p.star", text, 0)
		require.NoError(t, err)
		if given != nil {
			new(rewriter).statements(file.Stmts)
		}
		program, err := starlark.FileProgram(file, given.Has)
		require.NoError(t, err)
		m := newMeter(new(oversight), nil)
		m.begin()
		globals, err := program.Init(&m.thread, given)
		require.NoError(t, err)
		results[i], steps[i] = globals["result"].String(), m.thread.Steps
	}
	assert.Equal(t, results[0], results[1])
	assert.InDelta(t, steps[0], steps[1], 20)
}

func FuzzScript(f *testing.F) {
	for _, body := range []string{
		"u.x = max(u.x, v.load) * 2 + coins.int(3)", "u.load += round(pow(2.5, u.x), -1) // 1", "d = {(u, v): [1] * 9}\nreturn (u, v) in d",
		"for i in range(9):\n  u.x <<= i", "return 'a,b'.replace('a', '%s' % u).split(',')[1:] == sorted(set([u]))", "u.x = 2 ** 3",
	} {
		f.Add(transitionOf(body))
	}
	f.Fuzz(func(t *testing.T, text string) {
		u, err := meet(text, 2)
		again, errAgain := meet(text, 2)
		require.Equal(t, u, again)
		require.Equal(t, fmt.Sprint(err), fmt.Sprint(errAgain))
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "p.star"), err)
			require.NotContains(t, err.Error(), "internal error")
		}
	})
}

// FuzzJudgement is about the conditions that have no quick form too.
func FuzzJudgement(f *testing.F) {
	for _, text := range []string{`sum([count(s) for s in ["A", "B"]]) == n`, `round(total("state") / n, 2) < pow(first.A, 2)`, `len("a" * A) in {5: 1}`} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p := populationOf(t, 5, 3)
		c, err := Condition(text, testNames, func() *invariant.Population { return p }, nil)
		if err != nil {
			return
		}
		defer func() {
			if cause := recover(); cause != nil {
				require.Contains(t, cause, testNames.help())
			}
		}()
		first := c.Holds(p)
		require.Equal(t, first, c.Holds(p))
	})
}

func TestScarceMemoryLowersTheLimit(t *testing.T) {
	m := newMeter(new(oversight), nil)
	m.room = 50e6
	m.begin()
	require.NoError(t, m.charge(40e6))
	require.ErrorContains(t, m.charge(40e6), "the limit is 50 MB here")
}
