package cli_test

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/cmd/cli"
	"github.com/popemu/popemu/internal/stattest"
)

func ExampleRunText() {
	result, err := cli.RunText(context.Background(), "{agents: 200, time: 300, seed: 1, protocol: census, expect: {in-band-by: 1}}")
	if err != nil {
		panic(err)
	}
	fmt.Println(len(result.Series), "snapshots;", result.Broken[0].Name, "did not hold")
	// Output: 301 snapshots; in-band-by did not hold
}

// halfInfected is an epidemic with a stop condition of its own.
type halfInfected struct{ toolbox.Epidemic }

func (halfInfected) Done(counts map[float64]int) bool { return counts[1] >= counts[0] }

func ExampleRunText_stopCondition() {
	plugin := cli.Protocol("half", "Stops halfway", func(*cli.Params) (agent.Protocol[toolbox.Value], error) { return halfInfected{}, nil })
	result, _ := cli.RunText(context.Background(), "{agents: 100, protocol: half, start: source, until: done}", plugin)
	fmt.Println(result.Stopped, result.Last().Mean)
	// Output: true 0.5
}

func ExampleRunFile() {
	result, err := cli.RunFile(context.Background(), "../../examples/discrete-averaging.yaml")
	if err != nil {
		panic(err)
	}
	fmt.Println(result.Last().Min, "to", result.Last().Max)
	// Output: 50 to 51
}

// boundless outputs +Inf.
type boundless struct{ toolbox.Epidemic }

func (boundless) Output(toolbox.Value) float64 { return math.Inf(1) }

func TestAnInfiniteOutputIsNotTakenForAnEmptyPopulation(t *testing.T) {
	t.Parallel()
	var out bytes.Buffer
	plugin := cli.Protocol("boundless", "", func(*cli.Params) (agent.Protocol[toolbox.Value], error) { return boundless{}, nil })
	require.Equal(t, 1, cli.Run(t.Context(), with("run -n 5 --protocol boundless --out", t.TempDir()), &out, &out, plugin))
	assert.Contains(t, out.String(), "must be a finite number")
	assert.NotContains(t, out.String(), "No agents are left")
}

func runText(tb testing.TB, format string, args ...any) *cli.Result {
	tb.Helper()
	result, err := cli.RunText(tb.Context(), fmt.Sprintf(format, args...))
	require.NoError(tb, err)
	return result
}

func scriptFile(tb testing.TB, text string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "p.star")
	require.NoError(tb, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func TestAlgorithm2AsAScriptIsCounting(t *testing.T) {
	t.Parallel()
	const scenario = "agents: 40\ntime: 500\nseed: 1\nadversary: [replace, 'assign:at=200,variable=interactions,value=999']\nprotocol: %s\nengine: %s"
	want := runText(t, scenario, "counting:k=4", "array")
	for _, engine := range []string{"array", "goroutine", "async:in-flight=1,timeout=1h"} {
		got := runText(t, scenario, "script:k=4,file=../../examples/algorithm-2.star", engine)
		require.Equal(t, want.Series, got.Series, engine)
		require.Equal(t, want.Digest, got.Digest, engine)
	}
}

func TestTheJuntasClockTicksOnceARoundAndElectsOneLeader(t *testing.T) {
	t.Parallel()
	clock := runText(t, "{agents: 100, time: 600, seed: 1, engine: array, protocol: 'script:file=../../examples/junta-clock.star'}").Clock
	assert.True(t, clock.EveryAgentOnce, "%+v", clock)
	election, err := cli.RunFile(t.Context(), "../../examples/junta-election.yaml")
	require.NoError(t, err)
	assert.Equal(t, []int{1, 299}, election.Last().Classes)
}

func TestAScriptsMistakesAreNamed(t *testing.T) {
	t.Parallel()
	const form = "seen = []\ncount = 0\nfresh = {'x': 1, 'name': 'a', 'r': 0.5}\ndef output(s):\n    return s.r / s.x * s.r\ndef interact(u, v, coins):\n    %s\n"
	const states = `.*; u was \{x=1 name="a" r=0.5\}; v was \{x=1`
	for line, want := range map[string]string{
		"u.y = 1":                        `p.star, line 7: unknown field "y"` + states,
		"u.x = v.y":                      `line 7: unknown field "y"`,
		"u.x = 1 / 2":                    "line 7: x has the type int in fresh, so it cannot hold the float 0.5",
		"u.x = 1 << 63":                  "line 7: x overflows" + states,
		"u.r = float('nan')":             "must stay finite",
		"u.r = 1e300":                    `line 4: output returned \+inf, but must return a finite number; s was`,
		"u.name = u.name + 'b'":          `name cannot hold "ab"`,
		"v.x = 2":                        "unless the script has two_way = True",
		"seen.append(1)":                 "line 7: .*a script can change no global",
		"count += 1":                     "line 7: .*a function can assign no global",
		"while True: pass":               "line [67]: .*endless loop" + states,
		"max(range(1 << 60))":            "line 7: .*too many steps",
		"return 3":                       "interact returned 3, but must return True, False or nothing",
		"coins.int(0)":                   "give a number from 1",
		"open('/etc/passwd')":            "line 7: undefined: open",
		"pass\nload('other.star', 'a')":  "a script is one file",
		"u.x = = 1":                      "p.star, line 7: ",
		"pass\ndef done(): pass":         `write def done\(counts\)`,
		"pass\nclasses = ['a', 'b']":     "classes needs def classify",
		"pass\ndef start(s,i,n,c): 1//0": "line 8: floored division by zero",
	} {
		_, err := cli.RunText(t.Context(), "agents: 2\ntime: 2\nprotocol: script:file="+scriptFile(t, fmt.Sprintf(form, line)))
		require.Error(t, err, line)
		assert.Regexp(t, want, err.Error())
	}
}

const majorityScript = `
fresh = {"opinion": "U"}
classes = ["A", "B", "U"]
two_way = True

def interact(u, v, coins):
    if u.opinion == "U" or v.opinion == "U":
        u.opinion = v.opinion if u.opinion == "U" else u.opinion
        v.opinion = u.opinion
    elif u.opinion != v.opinion:
        u.opinion, v.opinion = "U", "U"

def output(s):
    return classes.index(s.opinion)
`

func TestAScriptWithNamedStatesIsItsRuleFile(t *testing.T) {
	t.Parallel()
	const scenario = "seed: 1\nstart: counts:A=60,B=40\nuntil: silent\nprotocol: %s"
	want := runText(t, scenario, "rules:file=../../examples/approximate-majority.rules")
	got := runText(t, scenario, "script:file="+scriptFile(t, majorityScript))
	assert.True(t, got.Stopped)
	assert.Equal(t, want.Last().Time, got.Last().Time)
	assert.Equal(t, want.Last().Classes, got.Last().Classes)
}

func BenchmarkScript(b *testing.B) {
	rate := func(units int, protocol, start string) float64 {
		began := time.Now()
		runText(b, "agents: 1e5\nengine: array\ntime: %d\nprotocol: %s\nstart: %s", units, protocol, start)
		return 1e5 * float64(units) / time.Since(began).Seconds()
	}
	const start = "counts:A=50%,B=50%"
	script := "script:file=" + scriptFile(b, majorityScript)
	b.ReportMetric(stattest.Median(5, func() float64 {
		return rate(200, script, start) / rate(200, "rules:file=../../examples/approximate-majority.rules", start)
	}), "of-the-rule-file")
	b.ReportMetric(rate(40, "script:file=../../examples/algorithm-2.star", "fresh")/1e6, "algorithm-2-M/s")
}
