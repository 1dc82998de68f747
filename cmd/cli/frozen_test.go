package cli_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/sweep"
)

// A seed gives the same run in every release and on every machine. Each line of the file is a
// hash of a run's series and final states, and its flags. A line that names no engine holds for both
// array and goroutine. Use -update only to add a line, or after correcting a wrong result.
func TestFrozenRuns(t *testing.T) {
	t.Parallel()
	const file = "testdata/frozen.txt"
	var updated strings.Builder
	for line := range strings.Lines(read(t, file)) {
		want, flags, _ := strings.Cut(strings.TrimSpace(line), " ")
		dir := t.TempDir()
		// A sweep's engine is the array, unless the flags name another.
		released(t, with("sweep -n 60 --time 150 --seed 1 --runs 1 "+flags, "--out", dir, "--quiet")...)
		dir += "/runs/p001-r001"
		if *update {
			want = frozenHash(t, dir)
			fmt.Fprintln(&updated, want, flags)
		}
		assert.Equal(t, want, frozenHash(t, dir), flags)
		if !strings.Contains(flags, "--engine") {
			require.Equal(t, "array", summaryOf(t, dir).Host.Engine)
			assert.Equal(t, want, frozenHash(t, repeatOnGoroutines(t, dir)), "%s on goroutines", flags)
		}
	}
	if *update {
		require.NoError(t, os.WriteFile(file, []byte(updated.String()), 0o666))
	}
}

func frozenHash(t *testing.T, dir string) string {
	t.Helper()
	return fmt.Sprintf("%.8x", sha256.Sum256([]byte(read(t, dir, "series.csv")+summaryOf(t, dir).Digest)))
}

// repeatOnGoroutines does a sweep's run again, with no plots and no report, and returns its folder.
func repeatOnGoroutines(t *testing.T, dir string) string {
	t.Helper()
	s, err := scenario.Load(filepath.Join(dir, results.ScenarioFile))
	require.NoError(t, err)
	job := sweep.Job{Dir: t.TempDir(), Scenario: s.With("engine", "goroutine")}
	local := sweep.Local{Compiler: scenario.Compiler{Catalog: catalog.New(), Memory: 8 << 30}, Logger: zap.NewNop()}
	require.NoError(t, local.RunJob(t.Context(), job, func(float64) {}))
	require.Equal(t, "goroutine", summaryOf(t, job.Dir).Host.Engine)
	return job.Dir
}
