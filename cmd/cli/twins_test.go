package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/examples"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
)

// violationOfExample runs an example once, with seed 1 and no other program.
func violationOfExample(t *testing.T, dir, name string) *results.Violation {
	t.Helper()
	s, err := scenario.Load(filepath.Join(dir, name+".yaml"))
	require.NoError(t, err)
	if strings.HasPrefix(s.Text("scheduler"), "exec") {
		s = s.With("scheduler")
	}
	plan, err := scenario.Compiler{Catalog: catalog.New(), Memory: 8 << 30}.Compile(s.With("vary").With("runs").With("seed", "1").With("engine", "array"))
	require.NoError(t, err)
	summary, err := run.Measure(t.Context(), plan)
	require.NoError(t, err)
	return summary.Violation
}

// A twin is an example with one mistake in one of its files.
func TestTheExamplesKeepTheirConditionsAndTheirTwinsDoNot(t *testing.T) {
	t.Parallel()
	const forgetting = "protocol: epidemic\nadversary: ['assign:at=0.5,variable=value,value=0']"
	for _, c := range []struct{ example, extension, right, wrong, broken string }{
		{"leader-election", ".rules", "-> L + F", "-> F + F", "L >= 1"},
		{"leader-election", ".rules", "L + L -> L + F", "L + F -> L + L", "L == 1"},
		{"exact-majority", ".rules", "A + b -> A + a", "A + b -> A + A", "A - B == first.A - first.B"},
		{"exact-majority", ".rules", "A + b -> A + a", "", "A + a == n"},
		{"approximate-majority", ".rules", "A + U -> A + A", "A + U -> A + B", "A > B"},
		{"rock-paper-scissors", ".rules", "paper + rock -> paper + paper", "paper + rock -> rock + rock", "min(rock, paper, scissors) >= 1"},
		{"discrete-averaging", ".star", "total - total // 2", "total // 2", `total("load") == first.total("load")`},
		{"discrete-averaging", ".star", "<= 1", "<= 50", `most("load") - least("load") <= 1`},
		{"junta-election", ".star", `"leader": True`, `"leader": False`, "leader >= 1"},
		{"junta-election", ".star", "counts.get(1) == 1", "counts.get(1) < 200", "leader == 1"},
		{"dynamic-detection", ".yaml", "variable=source,value=0", "variable=source,value=1", "present == 0"},
		{"dynamic-majority", ".yaml", "value=1,share=0.9", "value=2,share=0.9", "A > B"},
		{"contacts", ".yaml", "protocol: epidemic", forgetting, `most("value") == first.most("value")`},
		{"quarantine", ".yaml", "protocol: epidemic", forgetting, `least("value") == 1`},
		{"python-scheduler", ".yaml", "protocol: epidemic", forgetting, `least("value") == 1`},
	} {
		t.Run(c.example, func(t *testing.T) {
			t.Parallel()
			dir, file := t.TempDir(), c.example+c.extension
			require.NoError(t, os.CopyFS(dir, examples.Files))
			assert.Nil(t, violationOfExample(t, dir, c.example))
			text := read(t, dir, file)
			require.Contains(t, text, c.right)
			require.NoError(t, os.WriteFile(filepath.Join(dir, file), []byte(strings.Replace(text, c.right, c.wrong, 1)), 0o666))
			v := violationOfExample(t, dir, c.example)
			require.NotNil(t, v)
			assert.Equal(t, c.broken, v.Condition)
		})
	}
}
