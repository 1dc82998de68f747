package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/cmd/cli"
)

// printedWith runs a command on a script, and returns what it printed and its folder.
func printedWith(t *testing.T, script, command string) (text, dir string) {
	t.Helper()
	var out, log strings.Builder
	dir = filepath.Join(t.TempDir(), "out")
	args := append(strings.Fields(command), "--out", dir, "--protocol", "script:file="+scriptFile(t, script))
	require.Zero(t, cli.Run(t.Context(), args, &out, &log), log.String())
	return out.String() + log.String(), dir
}

func TestRoundingAbove53BitsIsNamed(t *testing.T) {
	t.Parallel()
	const ids = "fresh = {'id': 0}\ndef start(s, index, n, coins): s.id = base + index\ndef interact(u, v, coins): pass\n"
	const outputs, quiet = "def output(s): return s.id\n", "def output(s): return 0\n"
	for _, c := range []struct{ script, command, where string }{
		{outputs + "base = 1 << 53", "run -n 2 --time 1 --until consensus", "the outputs"},
		{outputs + "base = -1 << 60", "sweep -n 2 --time 1 --runs 1", "the outputs"},
		{outputs + "base = 1 << 60", "check -n 2 --always n>0", "the outputs"},
		{quiet + "base = 1 << 60", "run -n 2 --time 1 --histogram id", "the histogram of id"},
		{outputs + "base = (1 << 53) - 2", "run -n 2 --time 1 --histogram id", ""},
		{quiet + "base = 1 << 60", "run -n 2 --time 1", ""},
	} {
		text, _ := printedWith(t, ids+c.script, c.command)
		assert.Equal(t, c.where != "", strings.Contains(text, "2^53 are rounded in "+c.where), "%v: %s", c, text)
	}
}

func TestTheLargestOutputsAreSummedUpAndDrawn(t *testing.T) {
	t.Parallel()
	const script = "fresh = {'x': 0.0}\ndef start(s, index, n, coins): s.x = 1.7e308 if index else -1.7e308\n" +
		"def interact(u, v, coins): pass\ndef output(s): return s.x\n"
	text, dir := printedWith(t, script, "run -n 4 --time 2 --histogram x")
	assert.Contains(t, text, "-1.7e+308 to 1.7e+308 (median 1.7e+308, mean 8.5e+307)")
	page, err := os.ReadFile(filepath.Join(dir, "report.html"))
	require.NoError(t, err)
	assert.NotRegexp(t, `\bNaN\b|[+-]Inf\b`, string(page))
}

func TestTicksWithoutARoundLengthAreNamed(t *testing.T) {
	t.Parallel()
	const script = "fresh = {'x': 0}\ndef output(s): return 0\ndef interact(u, v, coins): return "
	for rest, warns := range map[string]bool{"True": true, "False": false, "True\ndef round_length(s): return 5": false} {
		text, _ := printedWith(t, script+rest, "run -n 2 --time 1")
		assert.Equal(t, warns, strings.Contains(text, "add def round_length(s)"), rest)
	}
}
