package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/internal/stattest"
)

// published returns the path of a data set, as its collectors published it. They are not part of
// the project: docs/inputs.md lists them.
func published(t *testing.T, name string) string {
	t.Helper()
	t.Parallel()
	dir := os.Getenv("POPEMU_DATA")
	if dir == "" {
		dir = "../../../shared/data"
	}
	path := filepath.Join(dir, name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("%s is not here; POPEMU_DATA names a folder with it", name)
	}
	return path
}

func TestRealContactTraces(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]struct {
		source                         string
		agents, contacts, listed, both int
	}{
		"SFHH_tij.dat.gz":               {"1924", 403, 70_261, 372, 399},
		"hospital_lyon_contacts.dat.gz": {"1784", 75, 32_424, 40, 49},
		"out.sociopatterns-infectious":  {"100", 410, 17_298, 28, 353},
	} {
		t.Run(name, func(t *testing.T) {
			path := published(t, name)
			for i, roles := range []string{"listed", "both"} {
				dir := t.TempDir()
				popemu(t, "run", "--protocol", "epidemic", "--start", "source:id="+want.source, "--scheduler", "contacts:roles="+roles+",file="+path, "--out", dir)
				s := summaryOf(t, dir)
				assert.Equal(t, want.agents, s.Agents)
				assert.EqualValues(t, (i+1)*want.contacts, s.Interactions)
				assert.InDelta(t, []int{want.listed, want.both}[i], s.Outputs.Mean*float64(s.Agents), 1e-6)
			}
		})
	}
}

func TestRealGraph(t *testing.T) {
	out := popemu(t, "run", "--scheduler", "graph:file="+published(t, "p2p-Gnutella04.txt"), "--time", "1", "--engine", "array", "--out", t.TempDir())
	assert.Contains(t, out, "10876 agents, 39994 edges")
}

func agentsAt(series, time string) string {
	_, row, _ := strings.Cut(series, "\n"+time+",")
	return strings.Split(row, ",")[1]
}

func TestRealSessions(t *testing.T) {
	dir := t.TempDir()
	out := popemu(t, "run", "--adversary", "sessions:unit=600,file="+published(t, "SKYPE.avt"), "--engine", "array", "--out", dir)
	assert.Contains(t, out, "2081 nodes, 29217 sessions")
	series := read(t, dir, "series.csv")
	assert.Equal(t, []string{"873", "660"}, []string{agentsAt(series, "100"), agentsAt(series, "2000")})
	assert.InDelta(t, 2_478_200.0/600, summaryOf(t, dir).Time.Float(), 1e-6)
}

func TestRealSizes(t *testing.T) {
	path, dir := published(t, "networksize.csv"), t.TempDir()
	stattest.Slow(t)
	popemu(t, "run", "--adversary", "sizes:column=relays,step=1,file="+path, "--engine", "array", "--out", dir)
	series := read(t, dir, "series.csv")
	assert.Equal(t, []string{"1528", "1494", "6567"}, []string{agentsAt(series, "0"), agentsAt(series, "101"), agentsAt(series, "3521")})
	assert.Contains(t, popemu(t, "run", "--adversary", "sizes:column=bridges,file="+path, "--time", "1", "--out", t.TempDir()), "39 of 3521 rows have an empty cell")

	popemu(t, with("run --protocol steady --engine array --seed 1 --every 10 --time 12000 --force --out", dir, "--adversary", "sizes:column=relays,step=10,file="+path)...)
	assert.LessOrEqual(t, summaryOf(t, dir).Accuracy.MeanError, 0.25)
}
