package scenario_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/scenario"
)

var compiler = scenario.Compiler{Catalog: catalog.New(), Memory: 1 << 30}

func compile(text string) (*scenario.Plan, error) {
	s, err := scenario.Parse(text, "s.yaml", "/nowhere")
	if err != nil {
		return nil, err
	}
	return compiler.Compile(s)
}

const plain = "agents: 1e3\nseed: 7\nprotocol: counting:k=4\nadversary:\n  - resize:at=5,to=9\n  - resize:at=6,to=9\n"

func TestEveryWayToWriteAScenarioMeansTheSame(t *testing.T) {
	want, err := compile(plain)
	require.NoError(t, err)
	for _, text := range []string{
		"Agents: 1,000\nseed: '7'\nprotocol: {name: Counting, K: 4}\nadversary: [&r {name: resize, at: 5, to: 9}, {<<: *r, at: 6}]",
		"---\nagents: 1_000 # a comment\nseed: 7\nprotocol:\n  counting:\n    k: 4\nadversary:\n- 'resize: at=5, to=9'\n- resize: {at: 6.0, to: 9}\nfault:\n",
		`{"agents": 1000, "seed": 7, "protocol": "counting:k=4", "adversary": ["resize:at=5,to=9", "resize:to=9,at=6"]}`,
		want.Scenario.YAML("/nowhere"),
	} {
		got, err := compile(text)
		require.NoError(t, err, text)
		assert.Equal(t, want.Scenario.Identity(), got.Scenario.Identity())
	}
}

func TestBadScenarios(t *testing.T) {
	for text, want := range map[string]string{
		"seed: 1\nagnets: 5":                  `s.yaml, line 2: unknown key "agnets" (did you mean agents?)`,
		"agents: [1, 2]":                      "takes a single value",
		"```yaml\nseed: 1\n```":               "Markdown fence",
		"seed: 1\nagents:\u00a05\ntime: 2":    "no-break spaces",
		"# nothing":                           "s.yaml is empty",
		"agents:":                             "a value is missing",
		"time: .nan":                          "is not a time",
		"agents: 1\n---\nagents: 2":           "a second document",
		"allow-exec: true":                    "a file cannot give itself allow-exec",
		"format: 2":                           "use a newer popemu",
		"scheduler: exec:command=true":        "add --allow-exec",
		"agents: " + strings.Repeat("[", 100): "deeper than the limit",
		"agents: 1e6":                         "--engine array would fit",
		"adversary: resize:at=9,to=1e9":       "the adversary: 1000000000 agents need about",
		"adversary: [&a \"" + strings.Repeat("x", 9000) + "\"" + strings.Repeat(", *a", 200) + "]": "aliases expand beyond the limit",
	} {
		_, err := compile(text)
		var bad *scenario.Error
		require.ErrorAs(t, err, &bad, text)
		require.ErrorContains(t, err, want)
	}
}

func FuzzScenario(f *testing.F) {
	f.Add(plain)
	f.Add("protocol: {name: steady, registers: 16}\nexpect: {share: 0.5}\nfault: [partition:weights=1/2]\nband: [-1, 1]\nvary: {agents: [1, 2]}")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(strings.ToLower(text), "file") { // it must not read whatever it names
			t.Skip()
		}
		if plan, err := compile(text); err == nil {
			again, err := compile(plan.Scenario.YAML("/nowhere"))
			require.NoError(t, err)
			require.Equal(t, plan.Scenario.Identity(), again.Scenario.Identity())
		}
	})
}
