//go:build linux

package cli_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnInputUnderALatin1NameResumes(t *testing.T) {
	t.Parallel()
	rules, dir := filepath.Join(t.TempDir(), "caf\xe9 \u00e9", "swap.rules"), t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Dir(rules), 0o777))
	require.NoError(t, os.WriteFile(rules, []byte("A + B -> B + A\n"), 0o666))
	popemu(t, with("run -n 4 --time 2 --out", dir, "--protocol", "rules:file="+rules)...)
	popemu(t, "resume", dir, "--time", "4")
	popemu(t, with("run -n 4 --time 2 --force --out", dir)...)
}

func TestLocksOnNetworkFileSystems(t *testing.T) {
	t.Parallel()
	if exec.Command("strace", "-o", os.DevNull, "true").Run() != nil {
		t.Skip("this needs strace")
	}
	for refusal, warns := range map[string]bool{"ENOSYS": true, "ENOLCK": true, "EBADF:when=1": false} {
		p := start(t, with("strace -f -o /dev/null --seccomp-bpf -e trace=flock -e inject=flock:error="+refusal+" popemu run -n 2 --time 1")...)
		p.ends(0)
		assert.Equal(t, warns, strings.Contains(p.output(), "has no locks"), refusal)
	}
}

func TestMemoryLimitsAreKnownBeforeTheStart(t *testing.T) {
	t.Parallel()
	for _, command := range []string{
		"ulimit -d 2000000; popemu run -n 1e6",
		"GOMEMLIMIT=400MiB popemu sweep -n 2 --time 1 --runs 1e6",
		"GOMEMLIMIT=400MiB popemu run -n 1e5 --engine array --fault delay:mean=10 --fault duplicate:p=1 --fault duplicate:p=1",
		"GOMEMLIMIT=400MiB popemu run -n 2e4 --engine array --scheduler regular:degree=1000",
	} {
		p := start(t, "sh", "-c", command)
		p.ends(2)
		assert.Contains(t, p.output(), "of memory", command)
	}
}

func TestStarlarkTakesNoAddressSpaceThatIsScarce(t *testing.T) {
	t.Parallel()
	if build, _ := debug.ReadBuildInfo(); slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector needs more address space than the limits leave")
	}
	if exec.Command("sh", "-c", "ulimit -v 3500000 && popemu list").Run() != nil {
		t.Skip("this build cannot start under ulimit -v")
	}
	for _, limit := range []string{"3500000", "6000000"} {
		for _, run := range []string{"popemu run -n 5e4 --time 1", "plugged run -n 10 --time 1 --protocol script:file=" + scriptFile(t, majorityScript)} {
			p := start(t, "sh", "-c", "ulimit -v "+limit+"; GOMAXPROCS=2 "+run)
			p.ends(0)
			assert.NotContains(t, p.output(), "Starlark failed")
		}
	}
}
