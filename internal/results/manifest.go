package results

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
)

// A manifest lists the files that popemu has written in one folder. Its file has a [Head], and then
// an entry a line, all in JSON.
//
// It is a write-ahead log: an entry is appended before its file gets its name. So a kill can leave
// an entry without a file, but no file without an entry. An entry describes the content too, so that
// it does not cover a file that a user later puts under the same name.
type manifest struct {
	kind    string
	entries []entry
	inSweep bool
}

// An entry is one version of a file. It has either the file's hash or its first bytes.
type entry struct {
	Name    string `json:"name"`
	SHA256  string `json:"sha256,omitempty"`
	Opening []byte `json:"opening,omitempty"`
}

// openingSize is the most bytes of a file that an entry has.
const openingSize = 64

// startManifest gives a folder an empty manifest.
func startManifest(dir, kind string) error {
	head, _ := json.Marshal(NewHead(kind))
	return WriteText(filepath.Join(dir, ManifestFile), string(head))
}

// MakeRunFolder creates the folder of one run of a sweep, with its manifest, unless it exists.
func MakeRunFolder(dir string) error {
	if _, err := os.Stat(dir); err == nil {
		return nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Explain(err)
	}
	return startManifest(dir, "run")
}

// readManifest reports false if a folder has none. It skips a line that a kill has cut short.
func readManifest(dir string) (manifest, bool) {
	data, _ := os.ReadFile(filepath.Join(dir, ManifestFile))
	first, rest, _ := bytes.Cut(data, []byte("\n"))
	var head Head
	if json.Unmarshal(first, &head) != nil || head.Kind == "" {
		return manifest{}, false
	}
	m := manifest{kind: head.Kind, inSweep: InSweep(dir)}
	for line := range bytes.Lines(rest) {
		var e entry
		if json.Unmarshal(line, &e) == nil {
			m.entries = append(m.entries, e)
		}
	}
	return m, true
}

// vouchesFor reports whether a file with a result's name is one that popemu wrote.
func (m manifest) vouchesFor(n resultName, file string) bool {
	// A sweep must be able to repeat a run whose files are damaged.
	if n.scratch || isEmpty(file) || m.inSweep && n.sniff == nil {
		return true
	}
	versions := slices.DeleteFunc(slices.Clone(m.entries), func(e entry) bool { return e.Name != filepath.Base(file) })
	if len(versions) == 0 {
		return false
	}
	if n.byOpening {
		return slices.ContainsFunc(versions, func(e entry) bool { return len(e.Opening) > 0 && BeginsWith(file, string(e.Opening)) })
	}
	if hash, err := hashOf(file); err == nil && slices.ContainsFunc(versions, func(e entry) bool { return e.SHA256 == hash }) {
		return true
	}
	// Changing a value in the scenario, and running it again into its folder, is ordinary use.
	return n.pattern == ScenarioFile && isRecordedScenario(file)
}

// lists reports whether popemu has ever written a file of that name, whatever it holds now.
func (m manifest) lists(file string) bool {
	return slices.ContainsFunc(m.entries, func(e entry) bool { return e.Name == filepath.Base(file) })
}

func hashOf(file string) (string, error) {
	f, err := os.Open(file)
	if err != nil {
		return "", err
	}
	defer f.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, f)
	return hex.EncodeToString(hash.Sum(nil)), err
}

// resultNameOf returns the result's name that a file has, if it has one.
func resultNameOf(file string) (resultName, bool) {
	for _, n := range resultNames {
		if matches, _ := path.Match(n.pattern, filepath.Base(file)); matches {
			return n, true
		}
	}
	return resultName{}, false
}

// Announce lists a file that is about to be created with the given first bytes, and will then grow.
// A file that is written with [Replace] or [Move] needs no announcement.
func Announce(file string, opening []byte) error {
	if _, ok := resultNameOf(file); !ok {
		return nil
	}
	e := entry{Name: filepath.Base(file), Opening: opening[:min(len(opening), openingSize)]}
	return Explain(e.appendTo(filepath.Dir(file), false))
}

// Move renames a file, and lists it under its new name.
func Move(from, to string) error { return move(from, to, false) }

func move(from, to string, durable bool) (err error) {
	if n, ok := resultNameOf(to); ok {
		e := entry{Name: filepath.Base(to)}
		if n.byOpening {
			head, readable := firstBytes(from)
			if !readable { // there is nothing to list, and the rename says why
				return os.Rename(from, to)
			}
			e.Opening = []byte(head[:min(len(head), openingSize)])
		} else if e.SHA256, err = hashOf(from); err != nil {
			return err
		}
		if err := e.appendTo(filepath.Dir(to), durable); err != nil {
			return err
		}
	}
	return os.Rename(from, to)
}

// appendTo adds the entry to a folder's manifest, unless it is there. A folder with no manifest gets
// none, since its earlier files would be missing from it.
func (e entry) appendTo(dir string, durable bool) error {
	f, err := os.OpenFile(filepath.Join(dir, ManifestFile), os.O_RDWR|os.O_APPEND, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	line, _ := json.Marshal(e)
	listed, err := io.ReadAll(f)
	if err == nil && !bytes.Contains(listed, line) {
		// The line break comes first, to end a line that a kill has cut short.
		_, err = f.Write(append([]byte("\n"), line...))
	}
	if err == nil && durable {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}
