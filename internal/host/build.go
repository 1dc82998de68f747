package host

import (
	"bytes"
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
// platform. Any other build is known by its executable.
var Build = sync.OnceValues(func() (string, error) {
	hash := sha256.New()
	commit := ""
	if info, ok := debug.ReadBuildInfo(); ok {
		commit = cleanCommit(info)
	}
	if commit != "" {
		hash.Write([]byte(commit))
	} else if err := identifyExecutable(hash); err != nil {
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

func identifyExecutable(w io.Writer) error {
	path, err := os.Executable()
	if err != nil {
		return err
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return writeIdentity(w, f)
}

// goBuildID matches the ID that the Go tool puts near the start of an executable: as a note in ELF,
// and as a text in other formats. It has four hashes, of the build's inputs and of its content.
var goBuildID = regexp.MustCompile(`(?:Go\x00\x00|Go build ID: ")((?:[\w-]{20}/){3}[\w-]{20})`)

// writeIdentity writes bytes that tell an executable from all others. Its build ID is enough, and
// saves reading 80 MB. If it was linked without one, those bytes are the whole file.
func writeIdentity(w io.Writer, executable io.Reader) error {
	head, err := io.ReadAll(io.LimitReader(executable, 32<<10))
	if err != nil {
		return err
	}
	if match := goBuildID.FindSubmatch(head); match != nil {
		_, err = w.Write(match[1])
		return err
	}
	_, err = io.Copy(w, io.MultiReader(bytes.NewReader(head), executable))
	return err
}
