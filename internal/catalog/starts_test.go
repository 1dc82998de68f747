package catalog

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/internal/input/graphfile"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/internal/state"
)

var labels = []graphfile.Label{
	{Node: 0, Text: "twin"}, {Node: 0, Text: "elm"}, {Node: 1, Text: "twin"}, {Node: 2, Text: "Oakby, Kent"},
	{Node: 2, Text: "elm/0"}, {Node: 3, Text: "Zoë"}, {Node: 3, Text: "Zoë"},
}

// firstStates returns a letter for each of five agents. A newcomer is S, and a source is I.
func firstStates(t *testing.T, text string, ids []string) (string, error) {
	t.Helper()
	protocol, err := rules.Parse("S + I -> I + R", false)
	require.NoError(t, err)
	model := NewModel[rules.State](protocol)
	model.protocol.Source = func(to state.Ref) { *state.Pointer[rules.State](to) = 1 }
	setup := NewSetup(New(), Access{})
	setup.Model, setup.Agents = model, 5
	if ids != nil {
		setup.nodes = &input.Nodes{IDs: ids, Labels: labels}
	}
	given, err := spec.Parse(text)
	require.NoError(t, err)
	start, _, err := setup.catalog.Starts.Build(given, "", setup)
	if err != nil {
		return "", err
	}
	fill, err := model.filler(start)
	if err != nil {
		return "", err
	}
	states := make([]rules.State, setup.Agents)
	fill(state.ListOf(model.protocol, states), nil)
	letters := make([]byte, len(states))
	for i, s := range states {
		letters[i] = "SIR"[s]
	}
	return string(letters), nil
}

func TestNamedAgentsStartWhereTheyAreTold(t *testing.T) {
	ids := []string{"ash", "elm", "ash/elm", "Oak, Jr", "0"}
	for _, c := range []struct {
		text string
		ids  []string
		want string
	}{
		{"source:count=2", nil, "IISSS"},
		{"source:id=3", nil, "SSSIS"},
		{"source:id=4/1", nil, "SISSI"},
		{`source:count=2,id="4, 1"`, nil, "SISSI"},
		{"source:id=elm/0", ids, "SISSI"},
		{"source:id=ash/elm", ids, "SSISS"},
		{`source:id="Oak, Jr"`, ids, "SSSIS"},
		{`source:id="ash/elm,'Oak, Jr'"`, ids, "SSIIS"},
		{"source:id=elm", ids, "SISSS"},
		{"source:id=Zoe\u0308/ash", ids, "ISSIS"},
		{`source:id="Oakby, Kent"`, ids, "SSISS"},
		{"named:I=1/2,R=4", nil, "SIISR"},
		{"named:S=0,I=elm,others=R", ids, "RIRRS"},
	} {
		got, err := firstStates(t, c.text, c.ids)
		require.NoError(t, err, c.text)
		assert.Equal(t, c.want, got, c.text)
	}
}

func TestALabelMustNameOneNode(t *testing.T) {
	ids := []string{"a", "b", "c", "d", "e"}
	_, err := firstStates(t, "source:id=twin", ids)
	require.ErrorContains(t, err, `2 nodes have the label "twin": give an id, such as "a" or "b"`)
	_, err = firstStates(t, "source:id=twinn", ids)
	require.ErrorContains(t, err, "did you mean twin?")
}

func TestBadListsOfAgents(t *testing.T) {
	for text, want := range map[string]string{
		"source:id=ash/elk":         `no id "elk"`,
		"source:id=ash/":            `no id ""`,
		"source:id=ash/ash":         "named twice",
		"source:id=ash/elm,count=3": "leave out count",
		"named:I=ash,R=elm/ash":     "named twice",
		"named:X=ash":               `unknown state "X"`,
		"named:I=ash,others=X":      `unknown state "X"`,
		"named:I=ash,others=":       "is empty",
		"named:others=S":            "no agents are named",
		"named:S=ash":               "every agent would start in it",
	} {
		_, err := firstStates(t, text, []string{"ash", "elm"})
		require.ErrorContains(t, err, want, text)
	}
	_, err := firstStates(t, "named:I=1/5", nil)
	require.ErrorContains(t, err, "5")
}
