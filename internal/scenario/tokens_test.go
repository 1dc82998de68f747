package scenario_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/scenario"
)

func TestSpecsNeedNoQuotesWithinBrackets(t *testing.T) {
	for _, c := range []struct {
		text, key string
		want      []string
	}{
		{"vary: {protocol: [steady, counting:k=2]}", "vary", []string{"protocol=steady,counting:k=2"}},
		{"vary: {protocol: [counting:k=1,c=2, steady], agents: [1,2]}", "vary", []string{`protocol="counting:k=1,c=2",steady`, "agents=1,2"}},
		{"vary: {protocol: [\n  counting:k=1, # first\n  counting:k=2\n]}", "vary", []string{"protocol=counting:k=1,counting:k=2"}},
		{"vary: {protocol: [{name: counting, k: 1}, steady]}", "vary", []string{"protocol=counting:k=1,steady"}},
		{"vary: [protocol=counting:k=1, agents=5]", "vary", []string{"protocol=counting:k=1", "agents=5"}},
		{"adversary: [resize:at=5,to=9, resize:at=6, to=8]", "adversary", []string{"resize:at=5,to=9", "resize:at=6,to=8"}},
		{"{adversary: [&a sizes:step=2,file=a:b.csv, *a]}", "adversary", []string{"sizes:step=2,file=a:b.csv", "sizes:step=2,file=a:b.csv"}},
		{"{adversary: [resize: {at: 5}]}", "adversary", []string{"resize:at=5"}},
		{"{start: counts:A=6,B=4, seed: 1}", "start", []string{"counts:A=6,B=4"}},
		{"protocol: {name: counting, k:16}", "protocol", []string{"counting:k=16"}},
	} {
		s, err := scenario.Parse(c.text, "s.yaml", "/nowhere")
		require.NoError(t, err, c.text)
		var got []string
		for _, v := range s.All(c.key) {
			got = append(got, v.Text)
		}
		assert.Equal(t, c.want, got, c.text)
	}
	_, err := scenario.Parse("{adversary: [resize: 5]}", "s.yaml", "/nowhere")
	require.ErrorContains(t, err, "no space after the colon")
}

func TestOnlyOneDocumentMayHaveContent(t *testing.T) {
	for _, text := range []string{
		"---\n---\nagents: 7", "agents: 7\n---\n---\n# no more\n", "%YAML 1.2\n---\nagents: 7\n...\n", "# a\n---\n# b\n---\nagents: 7 # c\n---",
		"agents: |\n  7\n---\n",
	} {
		s, err := scenario.Parse(text, "s.yaml", "/nowhere")
		require.NoError(t, err, text)
		assert.Equal(t, "7", s.Text("agents"), text)
	}
	for _, between := range []string{"---\n---\n---", "---\n# none\n---", "...\n---\n---", "...\n\n", "...\n%YAML 1.2\n---", "--- # a\n...\n---"} {
		_, err := scenario.Parse("agents: 7\n"+between+"\nseed: 1", "s.yaml", "/nowhere")
		require.ErrorContains(t, err, "line 5: a second document", between)
	}
}
