package cluster

import (
	"archive/tar"
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/sweep"
)

// The tests with real processes and servers are in cmd/cli.

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func carry(t *testing.T, dir, text string, try uint64) error {
	t.Helper()
	local := sweep.Local{Compiler: scenario.Compiler{Catalog: catalog.New(), Memory: 1 << 30}, Logger: zap.NewNop()}
	job := &task{Worker: &Worker{Dir: dir, Local: local, memory: host.NewBudget(1)}, try: try, job: sweep.Job{Dir: filepath.Join(dir, "run")}}
	data, err := json.Marshal(jobMessage{Scenario: "agents: 2\ntime: 1\n" + text})
	require.NoError(t, err)
	return job.runJob(t.Context(), data)
}

func TestAWorkerKeepsToItsFolder(t *testing.T) {
	outside, dir := t.TempDir(), t.TempDir()
	rules := filepath.Join(outside, "rules")
	require.NoError(t, os.WriteFile(rules, []byte("A + A -> A + B"), 0o666))
	for text, want := range map[string]string{
		"protocol: rules:file=" + rules:                                     "only the files that came with the run",
		"inputs: {" + rules + ": 'sha256:" + strings.Repeat("0", 64) + "'}": "outside the folder for those",
		"inputs: {../x: 'sha256:..'}":                                       "outside the folder for those",
		"delivery: exec:command=true":                                       "--allow-exec",
		"scheduler: exec:command=true":                                      "--allow-exec",
	} {
		require.ErrorContains(t, carry(t, dir, text, 1), want)
	}
	require.NoError(t, carry(t, dir, "out: "+filepath.Join(outside, "out")+"\nrecord: "+filepath.Join(outside, "record"), 1))
	left, err := os.ReadDir(outside)
	require.NoError(t, err)
	require.Len(t, left, 1)
}

func TestARunThatKeepsKillingItsWorkersIsGivenUp(t *testing.T) {
	require.NoError(t, carry(t, t.TempDir(), "", maxDeliveries))
	require.ErrorContains(t, carry(t, t.TempDir(), "", maxDeliveries+1), "were not heard from again")
}

func TestAResultHoldsOnlyARunsFiles(t *testing.T) {
	var b bytes.Buffer
	archive := tar.NewWriter(&b)
	require.NoError(t, archive.WriteHeader(&tar.Header{Name: "../series.csv"}))
	require.NoError(t, archive.Close())
	_, err := unpack(&b, t.TempDir())
	require.ErrorIs(t, err, errBadResult)
}

func TestOneTrustedProgramDoesNotVouchForAnother(t *testing.T) {
	for text, want := range map[string]bool{
		"delivery: exec:command=a":                            true,
		"scheduler: exec:command=a\ndelivery: exec:command=b": false,
		"scheduler: exec:command=b\ndelivery: exec:command=a": false,
	} {
		s, err := scenario.Parse(text, "scenario", "")
		require.NoError(t, err)
		own := &task{Worker: &Worker{trusted: map[string]bool{"exec:command=a": true}}}
		own.job.Scenario = s
		require.Equal(t, want, own.confined().Compiler.Access.AllowExec, text)
	}
}
