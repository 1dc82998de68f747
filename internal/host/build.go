package host

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"runtime/debug"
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
	if commit := cleanCommit(); commit != "" {
		hash.Write([]byte(commit))
	} else if err := hashExecutable(hash); err != nil {
		return "", fmt.Errorf("identifying this build: %w", err)
	}
	return hex.EncodeToString(hash.Sum(nil)[:8]), nil
})

func cleanCommit() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return ""
	}
	settings := map[string]string{}
	for _, s := range info.Settings {
		settings[s.Key] = s.Value
	}
	for _, dep := range info.Deps {
		if dep.Replace != nil { // its code is not part of the commit
			return ""
		}
	}
	if settings["vcs.modified"] != "false" {
		return ""
	}
	return info.Path + "@" + settings["vcs.revision"]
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
