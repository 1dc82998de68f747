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

// Each line of the file names a folder that the first release stored, a later time, and a hash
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

// secondRelease has folders that the build of 4e57565478fd stored. They must never change.
const secondRelease = "testdata/release-2"

func copyOfStored(t *testing.T, name string) string {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(filepath.Join(secondRelease, name))))
	require.FileExists(t, filepath.Join(dir, "checkpoint.bin"))
	return dir
}

// Each line of the file is a hash of what the release gave, a command, a folder and some flags.
func TestFoldersOfTheSecondReleaseReplayAndResumeAsTheyDid(t *testing.T) {
	t.Parallel()
	const file = secondRelease + "/expected.txt"
	var updated strings.Builder
	for line := range strings.Lines(read(t, file)) {
		want, command, _ := strings.Cut(strings.TrimSpace(line), " ")
		args := strings.Fields(command)
		stored := copyOfStored(t, args[1])
		args[1] = stored
		out := stored
		if args[0] == "replay" {
			out = t.TempDir()
			released(t, append(args, "--out", out, "--record", filepath.Join(out, "record.jsonl"), "--record-churn")...)
			requireSameRun(t, stored, out)
		} else {
			released(t, args...)
		}
		if *update {
			want = hashOfRun(t, out)
			fmt.Fprintln(&updated, want, command)
		}
		assert.Equal(t, want, hashOfRun(t, out), command)
	}
	if *update {
		require.NoError(t, os.WriteFile(file, []byte(updated.String()), 0o666))
	}
}

func TestAStoredHistoryGrowsWithItsRun(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"handshake", "hosts"} {
		dir, replayed := copyOfStored(t, name), t.TempDir()
		released(t, "resume", dir, "--time", "40", "--engine", "async:in-flight=8")
		assert.Contains(t, read(t, dir, "series.csv"), read(t, secondRelease, name, "series.csv"))
		released(t, "replay", dir, "--out", replayed)
		requireSameRun(t, dir, replayed)
	}
}

func TestFoldersOfTheSecondReleaseReportTheirFigures(t *testing.T) {
	t.Parallel()
	for name, figures := range map[string][]string{
		"handshake": {"1 in A, 11 in B", "324 exchanges, 196 completed", "71 met a busy agent"},
		"hosts":     {"480 exchanges, 479 completed", "lab, process 15369", "lab, process 15370"},
		"counts":    {"706,371 in A, 83,272 in B, 210,357 in U", "300,220 lost"},
		"script":    {"0.26 to 0.94 (median 0.39, mean 0.43)", "15 are in flight"},
	} {
		dir := copyOfStored(t, name)
		released(t, "report", dir)
		for _, figure := range figures {
			assert.Contains(t, read(t, dir, "report.html"), figure, name)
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
