package cluster

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
)

// This file has how a scenario and its input files get to another machine.

var (
	validHash = regexp.MustCompile(`^sha256:[0-9a-f]{64}$`)
	errHash   = errors.New("an input file is not the one that the scenario recorded")
)

// portable writes a scenario whose inputs have paths of the form HASH/NAME.
func portable(s scenario.Scenario) string {
	return s.Relocated(func(path string) string {
		return strings.TrimPrefix(s.Inputs[path], "sha256:") + "/" + filepath.Base(path)
	})
}

// receiveScenario undoes portable, with the inputs in a folder. The text is not trusted to name a path.
func receiveScenario(text, dir string) (scenario.Scenario, error) {
	inputs, _ := filepath.Abs(filepath.Join(dir, "inputs"))
	s, err := scenario.Parse(text, "the run's scenario", inputs)
	for path, hash := range s.Inputs {
		if !validHash.MatchString(hash) || filepath.Dir(path) != filepath.Join(inputs, strings.TrimPrefix(hash, "sha256:")) {
			return s, errors.New("the run names an input file outside the folder for those")
		}
	}
	return s, err
}

// receiveInput writes an input file, and removes it again unless it has its hash.
func receiveInput(path, hash string, content io.Reader) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return results.Explain(err)
	}
	if err := results.Copy(path, content); err != nil {
		return err
	}
	if got, _ := input.File(path, catalog.Hash); got != hash {
		return errors.Join(errHash, os.Remove(path))
	}
	return nil
}

// onlyInputsOf returns a catalog.Access.Locate that finds nothing but a received scenario's inputs.
func onlyInputsOf(s scenario.Scenario) func(string) (string, error) {
	return func(path string) (string, error) {
		if s.Inputs[path] == "" {
			return "", errors.New("only the files that came with the run may be read")
		}
		return path, nil
	}
}
