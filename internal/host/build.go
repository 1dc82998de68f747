package host

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
)

// Version returns popemu's version as the Go tool recorded it, or "devel".
func Version() string {
	const module = "github.com/popemu/popemu"
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" && m.Version != "(devel)" && m.Replace == nil {
				return m.Version
			}
		}
	}
	return "devel"
}

// Build identifies this program's code. Builds of one clean commit are the same on any
// platform. Any other build is known by the hash of its executable.
var Build = sync.OnceValues(func() (string, error) {
	hash := sha256.New()
	commit := ""
	if info, ok := debug.ReadBuildInfo(); ok {
		commit = cleanCommit(info)
	}
	if commit != "" {
		hash.Write([]byte(commit))
	} else if err := hashExecutable(hash); err != nil {
		return "", fmt.Errorf("identifying this build: %w", err)
	}
	return hex.EncodeToString(hash.Sum(nil)[:8]), nil
})

// pseudoVersion matches the version that the Go tool makes up for a commit with no tag.
var pseudoVersion = regexp.MustCompile(`\d{14}-([0-9a-f]{12})$`)

// cleanCommit names the commit that a program was built from, or returns "" if it has other code too.
// A build from a clone records the commit and the version, and one from a URL only the version.
func cleanCommit(info *debug.BuildInfo) string {
	settings := map[string]string{}
	for _, s := range info.Settings {
		settings[s.Key] = s.Value
	}
	replaced := slices.ContainsFunc(info.Deps, func(dep *debug.Module) bool { return dep.Replace != nil })
	revision, version := settings["vcs.revision"], info.Main.Version
	switch match := pseudoVersion.FindStringSubmatch(version); {
	case replaced || info.Main.Replace != nil || settings["vcs.modified"] == "true" || strings.HasSuffix(version, "+dirty"):
		return ""
	case match != nil:
		return info.Path + "@" + match[1]
	case strings.HasPrefix(version, "v"):
		return info.Path + "@" + version
	case revision != "":
		return fmt.Sprintf("%s@%.12s", info.Path, revision)
	}
	return ""
}

func hashExecutable(w io.Writer) error {
	path, err := os.Executable()
	if err != nil {
		return err
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	_, err = io.Copy(w, f)
	return err
}
