package reproduce

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/internal/sweep"
)

func TestTheWarningsOfASweepAreThoseOfTheReproduction(t *testing.T) {
	var s Summary
	s.addSweep("sweeps/a", &sweep.Summary{})
	s.addSweep("sweeps/b", &sweep.Summary{Warnings: []string{"2 of 8 runs had a warning"}})
	assert.Equal(t, []string{"in sweeps/b, 2 of 8 runs had a warning"}, s.Warnings)
}
