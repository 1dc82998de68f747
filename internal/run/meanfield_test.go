package run

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
)

var meanFieldFiles = map[string]string{
	"rates.rules":   "S + I -> 2I @ 0.9\nI -> R @ 0.2\n2R -> R + S @ 0.3\n",
	"chances.rules": "S + I -> I + I : 0.5\nI + I -> I + R : 0.25\nR + S -> S + S : 0.1\n",
	"coins.star": `fresh = {"kind": "S"}
classes = ["S", "I"]
def output(s):
    return 0
def interact(u, v, coins):
    if v.kind == "I" and coins.flip() and coins.flip():
        u.kind = "I"
`,
	"real.star": `fresh = {"kind": "S"}
classes = ["S", "I"]
def output(s):
    return 0
def interact(u, v, coins):
    if coins.float() < 0.3:
        u.kind = "I"
`,
	"merged.star": `fresh = {"kind": "S"}
classes = ["S"]
def output(s):
    return 0
def classify(s):
    return "S"
def member(s, name):
    s.kind = "S"
def arbitrary(s, limit, coins):
    s.kind = "secret"
def interact(u, v, coins):
    pass
`,
	"hidden.star": `params = {"step": 0, "first": 0}
fresh = {"x": 0}
classes = ["S", "I"]
def output(s):
    return 0
def classify(s):
    return "I" if s.x else "S"
def member(s, name):
    s.x = 1 if name == "I" else 0
def start(s, index, n, coins):
    s.x = params["first"]
def interact(u, v, coins):
    u.x = v.x + params["step"]
`,
}

// compileMeanField compiles some keys of a scenario that has --mean-field, beside those files.
func compileMeanField(t *testing.T, keys string) (*scenario.Plan, error) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range meanFieldFiles {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	s, err := scenario.Parse("{mean-field: true, seed: 1, time: 12, "+keys+"}", "test", dir)
	require.NoError(t, err)
	return scenario.Compiler{Catalog: catalog.New(), Memory: 8 << 30}.Compile(s)
}

func meanFieldOf(t *testing.T, keys string) *results.MeanField {
	t.Helper()
	plan, err := compileMeanField(t, keys)
	require.NoError(t, err)
	r, err := Begin(plan, Options{Dir: t.TempDir(), Lean: true})
	require.NoError(t, err)
	summary, err := r.Complete(t.Context())
	require.NoError(t, err)
	return summary.MeanField
}

func TestLargeRunsFollowTheirEquations(t *testing.T) {
	const (
		large     = "engine: counts, agents: 1e6, start: 'counts:S=80%,I=20%', "
		disturbed = ", fault: ['loss:p=0.6,at=0.5,until=3.5'], adversary: ['replace:rate=0.1,at=2.5,until=9', 'resize:at=5,to=2e6', 'change:at=7.5,by=-5e5']"
	)
	for _, protocol := range []string{"rules:file=rates.rules", "rules:file=rates.rules,volume=2e6,join=R", "rules:file=chances.rules", "rules:file=chances.rules,ordered=true"} {
		found := meanFieldOf(t, large+"protocol: '"+protocol+"'"+disturbed)
		// A share's standard error is about 1/√n at most, from a start that is far from any threshold.
		assert.Less(t, found.LargestGap.Share, 5/math.Sqrt(1e6), protocol)
		assert.Equal(t, []parallel.Time{6 * parallel.Unit, 8 * parallel.Unit}, found.Restarts, protocol)
		assert.Empty(t, found.LeftOut, protocol)
	}
}

func TestAScriptFollowsItsEquationsAroundAStrike(t *testing.T) {
	found := meanFieldOf(t, "engine: array, agents: 2e4, start: 'counts:S=80%,I=20%', protocol: 'script:file=coins.star', adversary: ['corrupt:at=4,share=0.5,state=S']")
	assert.Less(t, found.LargestGap.Share, 5/math.Sqrt(2e4))
	assert.Equal(t, []parallel.Time{5 * parallel.Unit}, found.Restarts)
}

func TestARingDoesNotFollowTheEquations(t *testing.T) {
	found := meanFieldOf(t, "engine: array, agents: 1e4, start: 'counts:S=99%,I=1%', protocol: 'rules:file=rates.rules', scheduler: ring")
	g := found.LargestGap
	assert.Greater(t, g.Share, 0.3)
	assert.InDelta(t, math.Abs(float64(g.Run)-g.Solution)/1e4, g.Share, 1e-12)
	assert.Equal(t, []string{"the scheduler ring"}, found.LeftOut)
}

func TestTheEquationsSayWhatTheyLeaveOut(t *testing.T) {
	plan, err := compileMeanField(t, "protocol: 'rules:file=chances.rules', engine: async, fault: [delay, 'loss:p=0.1', 'delay:at=3', 'partition:at=99']")
	require.NoError(t, err)
	assert.Equal(t, []string{"the engine async", "the fault delay", "the fault loss"}, plan.MeanField.LeftOut)
}

func TestWhatHasNoEquationsIsRefused(t *testing.T) {
	for keys, reason := range map[string]string{
		"protocol: 'script:file=merged.star', adversary: [corrupt]": "no name of their own",
		"protocol: 'script:file=merged.star', start: random":        "S stands for both",
		"protocol: 'rules:file=rates.rules', delivery: random":      "does not keep the time of the rates",
		"protocol: counting":                                                                 "need named states",
		"protocol: 'script:file=real.star'":                                                  "coins.float cannot be listed",
		"protocol: 'script:file=hidden.star,step=1'":                                         "I stands for both",
		"protocol: 'script:file=hidden.star,first=7'":                                        "I stands for both",
		"protocol: 'script:file=hidden.star', adversary: ['assign:at=1,variable=x,value=5']": "no name of their own",
		"protocol: 'rules:file=rates.rules', adversary: [arrivals]":                          "no term for the adversary arrivals",
		"protocol: 'rules:file=rates.rules', adversary: ['crash:count=3,at=1']":              "no term for the adversary crash",
		"protocol: 'rules:file=rates.rules', adversary: ['corrupt:every=2']":                 "no term for the adversary corrupt",
	} {
		_, err := compileMeanField(t, keys)
		require.ErrorContains(t, err, reason, keys)
	}
	_, err := compileMeanField(t, "protocol: 'script:file=hidden.star', adversary: ['arrivals:at=12']")
	assert.NoError(t, err)
}
