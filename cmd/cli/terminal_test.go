package cli

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
)

func TestLinesBreakBetweenWords(t *testing.T) {
	assert.Equal(t, "  one två\n    three\n    overlong-word", wrap("  one två three overlong-word", 9))
	assert.Equal(t, "one two", wrap("one two", 0))
}

func TestTheLogOnATerminalIsPlainWords(t *testing.T) {
	var out strings.Builder
	log := zap.New(plainLog{LevelEnabler: zap.InfoLevel, console: newConsole(&out)})
	log.Debug("hidden")
	log.Info("running", zap.Int("agents", 5), zap.String("folder", "a\x1bb"))
	assert.Regexp(t, "^running: agents 5, folder a[^\x1b]*b\n$", out.String())
}

func TestAllHelpFitsIn80Columns(t *testing.T) {
	var out strings.Builder
	root := newApp(&out, &out, false).rootCommand()
	root.SetOut(&out)
	wrapFlagHelp(root, 80)
	for _, command := range append(root.Commands(), root) {
		if command.Name() != "completion" { // its text is cobra's
			require.NoError(t, command.Help())
		}
	}
	assert.Contains(t, out.String(), "--checkpoint-every")
	for line := range strings.SplitSeq(out.String(), "\n") {
		assert.LessOrEqual(t, utf8.RuneCountInString(line), 80, line)
	}
}
