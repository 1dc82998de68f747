package main

import (
	"context"
	"math"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patient returns a context that ends only if something is broken.
func patient(t *testing.T) context.Context {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

// The nodes are unseeded, and a busy machine may starve some for an epoch. So the test waits for the
// estimates to be right, and does not say when.
func TestAllEstimatesFollow(t *testing.T) {
	t.Parallel()
	ctx := patient(t)
	members, err := startAll(started)
	require.NoError(t, err)
	defer closeAll(members)
	awaitTheTruth := func(running []*member) {
		for truth := math.Log2(float64(len(running))); ; {
			all := estimates(running)
			if len(all) == len(running) && all[0] > truth-0.5 && all[len(all)-1] < truth+0.5 {
				return
			}
			require.NoError(t, awaitMessages(ctx, running, 1), "the estimates are %v, and the truth is %v", all, truth)
		}
	}
	awaitTheTruth(members)
	for _, m := range members[survivors:] {
		m.stop()
	}
	awaitTheTruth(members[:survivors])
}

func TestItPrintsBothStages(t *testing.T) {
	t.Parallel()
	var out strings.Builder
	require.NoError(t, run(patient(t), &out))
	assert.Regexp(t, `^running.*\n( +50 +\d+ +(\d+|none)\n){5}( +10 +\d+ +(\d+|none)\n){5}$`, out.String())
}

// The three internal packages are the protocols' own helpers, which import nothing of the emulator.
func TestItLinksNothingOfTheEmulator(t *testing.T) {
	t.Parallel()
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", "{{if and .DepOnly (not .Standard)}}{{.ImportPath}}{{end}}", ".").Output()
	require.NoError(t, err)
	linked := strings.Fields(string(out))
	assert.Contains(t, linked, "github.com/popemu/popemu/agent/node")
	for _, path := range linked {
		assert.Regexp(t, `^(github\.com/popemu/popemu/(agent(/.+)?|internal/(bitwise|epoch|processor))|golang\.org/x/sys/.+)$`, path)
	}
}
