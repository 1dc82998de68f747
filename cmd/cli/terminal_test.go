package cli

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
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
