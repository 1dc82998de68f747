package host

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOneCommitIsOneBuildHoweverItWasInstalled(t *testing.T) {
	const revision, pseudo = "0123456789abcdef0123456789abcdef01234567", "v0.0.0-20260101000000-0123456789ab"
	build := func(version, modified string) string {
		info := &debug.BuildInfo{Path: "example.org/cmd", Main: debug.Module{Version: version}}
		if modified != "" { // it is from a clone
			info.Settings = []debug.BuildSetting{{Key: "vcs.revision", Value: revision}, {Key: "vcs.modified", Value: modified}}
		}
		return cleanCommit(info)
	}
	for _, same := range []string{build(pseudo, ""), build(pseudo, "false"), build("(devel)", "false"), build("v1.2.1-0.20260101000000-0123456789ab", "")} {
		assert.Equal(t, "example.org/cmd@0123456789ab", same)
	}
	assert.Equal(t, "example.org/cmd@v1.2.0", build("v1.2.0", ""))
	assert.Equal(t, "example.org/cmd@v1.2.0", build("v1.2.0", "false"))
	assert.Empty(t, build(pseudo+"+dirty", "true"))
	assert.Empty(t, build("(devel)", ""))
}

func TestAnExecutableIsKnownByItsBuildIDOrElseByAllOfIt(t *testing.T) {
	identity := func(executable string) string {
		var b strings.Builder
		require.NoError(t, writeIdentity(&b, strings.NewReader(executable)))
		return b.String()
	}
	id, code := strings.Repeat("/abcdefghij-123456_89", 4)[1:], strings.Repeat("code", 1<<15)
	assert.Equal(t, id, identity("\x7fELF Go\x00\x00"+id+"\x00"+code))
	assert.Equal(t, id, identity("MZ \xff Go build ID: \""+id+"\"\n \xff"+code))
	for _, unnamed := range []string{code, "\x7fELF Go\x00\x00redacted\x00" + code} {
		assert.Equal(t, unnamed, identity(unnamed))
	}
}

func TestThisProgramsBuildIDIsFound(t *testing.T) {
	path, err := os.Executable()
	require.NoError(t, err)
	want, err := exec.Command("go", "tool", "buildid", path).Output()
	require.NoError(t, err)
	var got strings.Builder
	require.NoError(t, identifyExecutable(&got))
	assert.Equal(t, strings.TrimSpace(string(want)), fmt.Sprintf("%.200s", &got))
}

func TestALargeShareIsCollectedBeforeItIsHandedOn(t *testing.T) {
	release, err := NewBudget(largeShare).Reserve(t.Context(), 2*largeShare)
	require.NoError(t, err)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	release()
	runtime.ReadMemStats(&after)
	assert.Greater(t, after.NumForcedGC, before.NumForcedGC)
}
