package script_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/script"
)

// source returns a script with one field, x, and some lines from line 2 on. It adds the
// functions that every script needs, unless the lines have them.
func source(lines ...string) string {
	text := "fresh = {'x': 0}\n" + strings.Join(lines, "\n") + "\n"
	if !strings.Contains(text, "def interact") {
		text += "def interact(u, v, coins): pass\n"
	}
	if !strings.Contains(text, "def output") {
		text += "def output(s): return s.x\n"
	}
	return text
}

func protocolOf(t *testing.T, lines ...string) *script.Protocol[state] {
	t.Helper()
	s, err := script.Load("p.star", source(lines...), nil, nil)
	require.NoError(t, err)
	p, err := script.New[state](s)
	require.NoError(t, err)
	return p
}

func TestEnabledHeedsCoins(t *testing.T) {
	// Whichever way the coin falls when Enabled tries the transition, one of these changes nothing.
	for _, side := range []string{"True", "False"} {
		p := protocolOf(t, "def interact(u, v, coins):", "  if v.x == 1 and coins.flip() == "+side+": u.x = 1")
		assert.True(t, p.Enabled(state{0}, state{1}), side)
		assert.True(t, p.Enabled(state{0}, state{1}), "asked again")
		assert.False(t, p.Enabled(state{0}, state{0}), "no coin is tossed")
	}
}

func TestEnabledSeesAChangeOfEitherAgentUnlessTheScriptSays(t *testing.T) {
	const transition = "two_way = True\ndef interact(u, v, coins):\n  if u.x == 1: u.x = 0\n  if v.x == 2: v.x = 0"
	p := protocolOf(t, transition)
	assert.True(t, p.Enabled(state{1}, state{0}))
	assert.True(t, p.Enabled(state{0}, state{2}))
	assert.False(t, p.Enabled(state{2}, state{1}))

	p = protocolOf(t, transition, "def enabled(u, v): return u.x > v.x")
	assert.False(t, p.Enabled(state{0}, state{2}))
	assert.True(t, p.Enabled(state{2}, state{1}))
}

func TestATransitionWithCoinsIsDrawnAnewAndAlikeForBothAgents(t *testing.T) {
	p := protocolOf(t, "two_way = True", "def interact(u, v, coins):", "  u.x = coins.int(1000)", "  v.x = -u.x")
	for turn := range uint64(20) {
		coins := agent.NewCoins(1, turn)
		u, _ := p.Interact(state{}, state{}, coins)
		v, _ := p.Respond(state{}, state{}, coins)
		want := int64(coins.IntN(1000))
		require.Equal(t, [2]state{{want}, {-want}}, [2]state{u, v})
	}
	assert.Zero(t, p.Shortcut(make([]state, 2), []agent.Pair{{Responder: 1}}))
}

func TestTheShortcutLeavesATickToInteract(t *testing.T) {
	p := protocolOf(t, "def interact(u, v, coins): return True")
	_, ticked := p.Interact(state{}, state{}, agent.Coins{})
	assert.True(t, ticked)
	assert.Zero(t, p.Shortcut(make([]state, 2), []agent.Pair{{Responder: 1}}))
}

func TestDoneGetsTheCountsInOrderWithWholeOutputsAsInts(t *testing.T) {
	p := protocolOf(t, "def done(counts): return str(counts) == '{-1: 4, 0.5: 2, 3: 1}'")
	assert.True(t, p.Done(map[float64]int{3: 1, 0.5: 2, -1: 4}))
	assert.False(t, p.Done(map[float64]int{3: 7}))
}

func TestAScriptHasOnlyTheMethodsThatItDefines(t *testing.T) {
	bare := protocolOf(t)
	for method, definition := range map[string]string{
		"Respond": "two_way = True", "Band": "band = (-1, 1)", "Class": "classes = ['A']\ndef classify(s): return 'A'",
		"Round": "def round_length(s): return 1", "Source": "def source(s): pass", "Done": "def done(counts): pass",
	} {
		assert.False(t, bare.Has(method), method)
		assert.True(t, protocolOf(t, definition).Has(method), method)
	}
}

func TestAFailedCallNamesItsLineAndItsStates(t *testing.T) {
	for body, want := range map[string]string{
		"u.x = 9; fail('no')": "p.star, line 3: fail: no; u was",
		"v.x = 9":             "only u changes",
		"u.x = 'text'":        "p.star, line 3",
		"return 7":            "line 2: interact returned 7, but must return True, False or nothing",
		"coins.int(0)":        "coins.int(0): give a number from 1",
		"fresh['x'] = 1":      "a script can change no global",
		"while True: pass":    "it may be in an endless loop",
	} {
		p := protocolOf(t, "def interact(u, v, coins):", "  "+body)
		err := failureOf(func() { p.Interact(state{41}, state{42}, agent.Coins{}) })
		require.ErrorContains(t, err, want)
		assert.Regexp(t, "u was .*41.*; v was .*42", err.Error())
	}
	p := protocolOf(t, "def output(s): return float('nan') if s.x else 0")
	require.ErrorContains(t, failureOf(func() { p.Output(state{1}) }), "must return a finite number")
}

// failureOf returns the error that a call panics with.
func failureOf(call func()) (err error) {
	defer func() { err, _ = recover().(error) }()
	call()
	return nil
}

func TestABadScriptIsRefusedWithTheWayOut(t *testing.T) {
	for text, want := range map[string]string{
		"fresh = {'x': 0}":                  "add def interact(u, v, coins)",
		source("def interact(u, v): pass"):  "line 2: write def interact(u, v, coins)",
		source("two_way = 1"):               "two_way must be True or False",
		source("band = (1, -1)"):            "the lower first",
		source("classes = ['A', 'A']"):      "different names",
		source("classes = ['A', 'B']"):      "classes needs def classify(s)",
		source("y = z"):                     "p.star, line 2: undefined: z",
		source("def output(s): return 'a'"): "must return a finite number",
	} {
		s, err := script.Load("p.star", text, nil, nil)
		if err == nil {
			_, err = script.New[state](s)
		}
		require.ErrorContains(t, err, want)
	}
}
