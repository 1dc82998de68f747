package cli_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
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
		variants := []string{flags + " --engine array", flags + " --engine goroutine"}
		if strings.Contains(flags, "--engine") {
			variants = []string{flags}
		}
		for i, variant := range variants {
			dir := t.TempDir()
			released(t, with("sweep -n 60 --time 150 --seed 1 --runs 1 "+variant, "--out", dir, "--quiet")...)
			dir += "/runs/p001-r001"
			got := fmt.Sprintf("%.8x", sha256.Sum256([]byte(read(t, dir, "series.csv")+summaryOf(t, dir).Digest)))
			if *update && i == 0 {
				want = got
				fmt.Fprintln(&updated, got, flags)
			}
			assert.Equal(t, want, got, variant)
		}
	}
	if *update {
		require.NoError(t, os.WriteFile(file, []byte(updated.String()), 0o666))
	}
}
