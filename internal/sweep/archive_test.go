package sweep

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"io/fs"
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
)

var compiler = scenario.Compiler{Catalog: catalog.New(), Memory: 1 << 30}

// doSweep brings the sweep of a scenario file to its end, and returns how many runs that took.
// Paths in the file are relative to the examples.
func doSweep(t *testing.T, dir, file string) int {
	t.Helper()
	examples, err := filepath.Abs("../../examples")
	require.NoError(t, err)
	s, err := scenario.Parse(file, "the test's scenario", examples)
	require.NoError(t, err)
	grid, err := New(s, compiler, Shard{})
	require.NoError(t, err)
	open, err := Open(grid, dir, false)
	require.NoError(t, err)
	defer open.Close()
	jobs := open.Pending()
	require.NoError(t, Do(t.Context(), Local{Compiler: compiler, Workers: 2, Logger: zap.NewNop()}, jobs, nil))
	_, err = Tabulate(dir, open.Manifest, 0)
	require.NoError(t, err)
	return len(jobs)
}

func read(t *testing.T, dir, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(dir, name))
	require.NoError(t, err)
	return string(content)
}

const (
	tinySweep   = "agents: 5\ntime: 3\nseed: 1\nruns: 3\n"
	packedSweep = tinySweep + "run-folders: false\n"
)

func TestASweepGoesOnFromAnArchiveThatWasCutAnywhere(t *testing.T) {
	folders, dir := t.TempDir(), t.TempDir()
	doSweep(t, folders, tinySweep)
	doSweep(t, dir, packedSweep)
	whole := read(t, dir, ArchiveFile)
	index, err := readArchiveIndex(dir)
	require.NoError(t, err)
	require.Len(t, index.runs, 3)
	for size := len(whole); size >= 0; size -= 333 {
		require.NoError(t, results.WriteText(filepath.Join(dir, ArchiveFile), whole[:size]))
		lost := 0
		for _, run := range index.runs {
			if run.offset+run.size > int64(size) {
				lost++
			}
		}
		require.Equal(t, lost, doSweep(t, dir, packedSweep), "cut at %d", size)
		require.Equal(t, read(t, folders, RunsFile), read(t, dir, RunsFile))
		require.Equal(t, read(t, folders, AggregateFile), read(t, dir, AggregateFile))
		require.NoDirExists(t, filepath.Join(dir, runsFolder))
	}
}

func TestTheArchiveUnpacksToTheFoldersThatItReplaced(t *testing.T) {
	dir, want := t.TempDir(), map[string]string{}
	doSweep(t, dir, tinySweep)
	files, err := fs.Glob(os.DirFS(dir), "runs/*/[a-z]*")
	require.NoError(t, err)
	for _, name := range files {
		want[name] = read(t, dir, name)
	}
	require.NoError(t, results.WriteText(filepath.Join(dir, "runs/p001-r002/notes.txt"), "mine"))
	require.Zero(t, doSweep(t, dir, packedSweep))

	got := map[string]string{}
	for archive := tar.NewReader(bytes.NewBufferString(read(t, dir, ArchiveFile))); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		require.NoError(t, err)
		content, err := io.ReadAll(archive)
		require.NoError(t, err)
		got[header.Name] = string(content)
	}
	assert.Len(t, got, 3*4)
	assert.Equal(t, want, got)
	left, err := fs.Glob(os.DirFS(dir), "runs/*/*")
	require.NoError(t, err)
	assert.Equal(t, []string{"runs/p001-r002/notes.txt"}, left)
}

func TestARunWithADamagedSummaryInTheArchiveIsDoneAgain(t *testing.T) {
	dir := t.TempDir()
	doSweep(t, dir, packedSweep)
	want := read(t, dir, RunsFile)
	require.NoError(t, results.WriteText(filepath.Join(dir, ArchiveFile), strings.Replace(read(t, dir, ArchiveFile), `"digest"`, `'digest'`, 1)))
	assert.Equal(t, 1, doSweep(t, dir, tinySweep))
	assert.Equal(t, want, read(t, dir, RunsFile))
}
