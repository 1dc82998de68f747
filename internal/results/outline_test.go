package results_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/results"
)

func TestPercentilesAreMatchedToTheSeriesByTime(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	known := func() (all [][]float64) {
		points, err := results.ReadSeries(dir)
		require.NoError(t, err)
		require.Len(t, points, 4)
		for _, p := range points {
			if p.HasPercentiles {
				all = append(all, []float64{p.Time, p.P5, p.P25, p.P75, p.P95})
			}
		}
		return all
	}
	write(results.SeriesFile, strings.Join(results.SeriesColumns, ",")+"\n0,0,9,1,5,9,5,0\n1,9,9,1,5,9,5,0\n2,9,0,,,,,0\n3,9,9,1,5,9,5,0\n")
	assert.Empty(t, known(), "there is no file")

	write(results.PercentilesFile, "time,p5,p25,p75,p95\n1,2,3,6,7\n2,,,,\n2.5,1,1,1,1\n3,3,4,7,8\n4,1,1,1,1\n5,1,1,1,1\n")
	assert.Equal(t, [][]float64{{1, 2, 3, 6, 7}, {3, 3, 4, 7, 8}}, known())

	write(results.PercentilesFile, "time,p5,p25,p75,p95\n1,2\n")
	_, err := results.ReadSeries(dir)
	assert.ErrorContains(t, err, "percentiles.csv is damaged")
}

func TestMergedPointsKeepTheWidestPercentiles(t *testing.T) {
	o := results.Outline{Limit: 2}
	for _, x := range []float64{10, 20, 30} {
		o.Add(results.Point{HasPercentiles: true, P5: -2 * x, P25: -x, P75: x, P95: 2 * x})
	}
	assert.Equal(t, results.Point{HasPercentiles: true, P5: -40, P25: -20, P75: 20, P95: 40}, o.Points()[0])
}
