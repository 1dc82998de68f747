package cli_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/cmd/cli"
)

// Each line of the file names a folder that an earlier release stored, a later time, and a hash
// of what that release gave when it resumed the folder to that time. Neither the folders nor the
// hashes may change, but for a hash when a wrong result is corrected.
func TestStoredRunsResumeAsInTheirRelease(t *testing.T) {
	t.Parallel()
	for line := range strings.Lines(read(t, "testdata/format-1/resumed.txt")) {
		fields := strings.Fields(line)
		name, end, want := fields[0], fields[1], fields[2]
		for _, engine := range []string{"array", "goroutine"} {
			dir := t.TempDir()
			require.NoError(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata/format-1", name))))
			// Without its checkpoint the run would start again, to the same result.
			require.FileExists(t, filepath.Join(dir, "checkpoint.bin"))
			var output bytes.Buffer
			status := cli.Run(t.Context(), []string{"resume", dir, "--time", end, "--engine", engine}, &output, &output)
			require.Equal(t, min(1, len(summaryOf(t, dir).Broken())), status, &output)
			assert.Equal(t, want, hashOfRun(t, dir), "%s on the %s engine", name, engine)
		}
	}
}

// hashOfRun covers a run's final states, its counts of messages, and its tables and record.
func hashOfRun(t *testing.T, dir string) string {
	t.Helper()
	summary, hash := summaryOf(t, dir), sha256.New()
	fmt.Fprintln(hash, summary.Digest, summary.Time, summary.Messages, summary.Ticks, summary.Turnover)
	for _, name := range []string{"series.csv", "parts.csv", "histogram.csv", "record.jsonl"} {
		if content, err := os.ReadFile(filepath.Join(dir, name)); err == nil {
			hash.Write(content)
		}
	}
	return fmt.Sprintf("%.8x", hash.Sum(nil))
}
