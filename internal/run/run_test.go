package run

import (
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // thousands of short runs make much garbage and keep little
	goleak.VerifyTestMain(m)
}

func compile(tb testing.TB, text string) *scenario.Plan {
	tb.Helper()
	s, err := scenario.Parse(text, "test", "")
	require.NoError(tb, err)
	plan, err := scenario.Compiler{Catalog: catalog.New(), Memory: 8 << 30}.Compile(s)
	require.NoError(tb, err)
	return plan
}

const busy = "{agents: 40, time: 900, seed: 1, every: 0.7, histogram: max, expect: {recovery: 50}, " +
	"adversary: ['crash:at=300,until=350,rate=0.01,down=9'], fault: ['delay:mean=0.5,at=290,until=340', 'partition:at=100,until=400']}"

// outcome returns all that a run leaves but for what depends on the host.
func outcome(t *testing.T, r *Run) []string {
	t.Helper()
	summary, err := r.Complete(t.Context())
	require.NoError(t, err)
	summary.Host = results.Host{}
	require.NoError(t, results.WriteJSON(filepath.Join(r.Dir(), results.SummaryFile), summary))
	var files []string
	for _, name := range append([]string{"record"}, results.RunFiles...) {
		if name == results.HistoryFile || name == results.OverlayFile { // this run has neither
			continue
		}
		text, err := os.ReadFile(filepath.Join(r.Dir(), name))
		require.NoError(t, err)
		files = append(files, string(text))
	}
	return files
}

// crashAfter begins a run, writes checkpoints at some times, goes on a little and leaves it as a kill would.
func crashAfter(t *testing.T, times ...float64) Options {
	t.Helper()
	dir := t.TempDir()
	options := Options{Dir: dir, Lean: true, CheckpointEvery: time.Hour, Record: Recording{Path: filepath.Join(dir, "record"), Agents: []string{"3"}, From: 50 * parallel.Unit, To: 400 * parallel.Unit, Churn: true}}
	r, err := Begin(compile(t, busy), options)
	require.NoError(t, err)
	for _, at := range times {
		require.NoError(t, r.Advance(t.Context(), parallel.Units(at)))
		require.NoError(t, r.checkpoint())
	}
	require.NoError(t, r.Advance(t.Context(), r.sim.Now()+20*parallel.Unit))
	require.NoError(t, r.tables.flush())
	require.NoError(t, r.release())
	return options
}

func resumed(t *testing.T, options Options) *Run {
	t.Helper()
	r, err := Resume(compile(t, busy), options)
	require.NoError(t, err)
	return r
}

func damage(t *testing.T, dir, name string) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	require.NoError(t, err)
	data[len(data)/2] ^= 1
	require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o666))
}

func TestAResumedRunLeavesTheSameFilesAndMeasurements(t *testing.T) {
	want := outcome(t, resumed(t, crashAfter(t)))
	for _, at := range []float64{0, 0.7, 5.123, 100, 300, 321.5, 345, 899} {
		r := resumed(t, crashAfter(t, at))
		assert.Equal(t, parallel.Units(at), r.sim.Now())
		assert.Equal(t, want, outcome(t, r), "from time %v", at)
	}

	options := crashAfter(t, 120, 310)
	damage(t, options.Dir, results.CheckpointFile)
	r := resumed(t, options)
	assert.Equal(t, 120*parallel.Unit, r.sim.Now(), "a damaged checkpoint falls back on the one before")
	assert.Equal(t, want, outcome(t, r))
}

func TestACheckpointThatDoesNotFitIsRefused(t *testing.T) {
	for name, want := range map[string]string{results.CheckpointFile: "its checksum is wrong", results.SeriesFile: "has been cut or changed"} {
		options := crashAfter(t, 310)
		damage(t, options.Dir, name)
		_, err := Resume(compile(t, busy), options)
		require.ErrorIs(t, err, ErrUnusable)
		require.ErrorContains(t, err, want)
	}
	_, err := Resume(compile(t, "{agents: 40, seed: 2}"), crashAfter(t, 10))
	require.ErrorContains(t, err, "the scenario or an input file has changed")
}

func TestAFolderHasOneWriter(t *testing.T) {
	options := crashAfter(t, 10)
	r := resumed(t, options)
	_, err := Resume(compile(t, busy), options)
	require.ErrorContains(t, err, "another popemu is writing")
	require.NoError(t, r.release())
}

func BenchmarkCheckpoint(b *testing.B) {
	r, err := Begin(compile(b, "{agents: 1e6, seed: 1, engine: array}"), Options{Dir: b.TempDir(), CheckpointEvery: time.Hour})
	require.NoError(b, err)
	require.NoError(b, r.Advance(b.Context(), 60*parallel.Unit))
	var running, saving time.Duration
	for b.Loop() {
		began := time.Now()
		require.NoError(b, r.Advance(b.Context(), r.sim.Now()+10*parallel.Unit))
		running, began = running+time.Since(began), time.Now()
		require.NoError(b, r.checkpoint())
		saving += time.Since(began)
	}
	b.ReportMetric(10*float64(saving)/float64(running), "units")
	require.NoError(b, r.release())
}

func TestARecordOfAStretchIsThatPartOfTheWholeRecord(t *testing.T) {
	record := func(from, to float64, churn bool) (lines []string) {
		dir := t.TempDir()
		recording := Recording{Path: filepath.Join(dir, "record"), From: parallel.Units(from), To: parallel.Units(to), Churn: churn}
		r, err := Begin(compile(t, "{agents: 4, time: 9, every: 4, seed: 1, adversary: ['change:at=2.5,by=1', 'change:at=6.5,by=-1']}"), Options{Dir: dir, Lean: true, Record: recording})
		require.NoError(t, err)
		_, err = r.Complete(t.Context())
		require.NoError(t, err)
		text, err := os.ReadFile(recording.Path)
		require.NoError(t, err)
		return strings.Split(strings.TrimSpace(string(text)), "\n")
	}
	whole := record(0, 0, true)
	// Ten interactions come before the join, and twenty between that and the leave.
	assert.JSONEq(t, `{"time":2.5,"event":"join","agent":4,"state":{"max":1,"time":6,"lastMax":1,"interactions":0}}`, whole[10])
	assert.Contains(t, whole[31], `{"time":6.5,"event":"leave"`)
	assert.Equal(t, whole[9:32], record(2.5, 6.5, true))
	assert.Equal(t, whole[11:30], record(2.6, 6.4, true))
	assert.Equal(t, slices.Concat(whole[:10], whole[11:31], whole[32:]), record(0, 0, false))
}
