package child

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
)

func TestStandardErrorIsLoggedByLineWithinLimits(t *testing.T) {
	core, logged := observer.New(zap.InfoLevel)
	e := &errorLog{log: zap.New(core)}
	for _, piece := range []string{"one ", "line\r\n\n", strings.Repeat("x", 3*lineBytes)} {
		fmt.Fprint(e, piece)
	}
	e.flush()
	assert.Equal(t, "one line", logged.All()[0].ContextMap()["line"])
	assert.Len(t, logged.All()[1].ContextMap()["line"], lineBytes)

	fmt.Fprint(e, strings.Repeat("more\n", 2*loggedLines), "the end")
	assert.Equal(t, loggedLines+1, logged.Len())
	assert.Contains(t, logged.All()[loggedLines].Message, "left out")
	assert.True(t, strings.HasSuffix(e.lastWords(), "more\nthe end"))
}
