package results_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/results"
)

func TestTextStaysTextInASpreadsheet(t *testing.T) {
	assert.Equal(t, "'=1+1,'@x,-2.5,\"'-a,b\",\"say \"\"x\"\"\"\n", results.Line("=1+1", "@x", "-2.5", "-a,b", `say "x"`))
}

func TestAnOutlineIsBoundedAndKeepsTheExtremes(t *testing.T) {
	o := results.Outline{Limit: 10}
	for i := range 10_001 {
		o.Add(results.Point{Time: float64(i), Max: map[int]float64{4321: 99}[i]})
	}
	points := o.Points()
	assert.LessOrEqual(t, len(points), 11)
	assert.InDelta(t, 10_000, points[len(points)-1].Time, 0)
	assert.True(t, slices.ContainsFunc(points, func(p results.Point) bool { return p.Max == 99 }))
}

func TestAFailedWriteLeavesTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, results.WriteText(path, "old"))
	require.Error(t, results.Replace(path, false, func(w io.Writer) error {
		_, _ = w.Write(make([]byte, 1<<20))
		return errors.New("cut short")
	}))
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, "old", string(text))
	assert.NoFileExists(t, path+".partial")
}
