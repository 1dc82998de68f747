package run

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler"
)

// This file checks, before anything is written, that a run's outputs harm nothing and fit.

// largeRecord is the size from which a record gets a warning.
const largeRecord = 1e9

func (o Options) target(plan *scenario.Plan) results.Target {
	t := results.Target{Dir: o.Dir, Kind: "run", Force: o.Force, Inputs: plan.Scenario.Inputs, MeanField: plan.MeanField != nil}
	t.Diagrams = len(plan.Config.Always) > 0 || o.Record.Agents != nil
	for _, variable := range plan.Histograms {
		t.Histograms = append(t.Histograms, results.HistogramName(variable))
	}
	return t
}

// Check returns what is wrong with the outputs of a new run. [Begin] checks that too.
func (o Options) Check(plan *scenario.Plan) error {
	_, err := o.checkRoom(plan, 0)
	return cmp.Or(o.Record.check(plan, o.Dir, o.Force), o.target(plan).Check(), err)
}

// checkRoom refuses a run whose outputs from a time on cannot fit. One that may stop early only gets a warning.
func (o Options) checkRoom(plan *scenario.Plan, from parallel.Time) (warnings []string, err error) {
	if o.Lean || plan.End == 0 { // a sweep checks all of its runs together
		return nil, nil
	}
	left := 1 - from.Float()/plan.End.Float()
	err = results.CheckRoom(o.Dir, left*plan.DiskBytes(), plan.DiskAdvice())
	if o.Record.Path != "" {
		const advice = "limit the record with --record-from, --record-to or --record-agents"
		interactions := o.Record.interactions(plan, from)
		bytes := plan.RecordBytes(interactions) + interactions*messageBytes(plan)
		err = cmp.Or(err, results.CheckRoom(o.Record.Path, bytes, advice))
		if bytes >= largeRecord && err == nil {
			warnings = []string{fmt.Sprintf("the record may grow to about %s; to make it smaller, %s", host.Bytes(bytes), advice)}
		}
	}
	if err != nil && plan.Config.Until != "" {
		return []string{"unless the run stops early, " + err.Error()}, nil
	}
	return warnings, err
}

// messageLineBytes is about the length of a message's line in a record, without its state.
const messageLineBytes = 115

// messageBytes estimates what the request and the answer of one exchange add to a record.
func messageBytes(plan *scenario.Plan) float64 {
	if async := plan.Config.Async; !async.Virtual && async.Network == nil {
		return 0
	}
	state := len(`,"state":{}`)
	for _, name := range plan.Model.Variables {
		state += len(name) + 5
	}
	return float64(2*messageLineBytes + state)
}

// interactions estimates how many are recorded from a time on.
func (r Recording) interactions(plan *scenario.Plan, from parallel.Time) float64 {
	each := plan.Config.Agents
	if r.Agents != nil {
		each = min(each, len(r.Agents))
	}
	return float64(each) * max(0, min(cmp.Or(r.To, plan.End), plan.End)-max(r.From, from)).Float()
}

// check returns an error unless the record can be written, and replaces nothing but an earlier record.
func (r Recording) check(plan *scenario.Plan, dir string, force bool) error {
	if r.Path == "" {
		return nil
	}
	if err := plan.Config.Engine.Check("--record", scheduler.SingleAgents); err != nil {
		return scenario.Badf("%w", err)
	}
	parent := filepath.Dir(r.Path)
	absolute, _ := filepath.Abs(dir)
	inOwnFolder := dir != "" && (parent == absolute || results.Same(parent, dir))
	if inOwnFolder && results.IsReserved(filepath.Base(r.Path)) {
		return scenario.Badf("--record: the results need the name %s: choose another, such as record.jsonl", r.Path)
	}
	_, err := os.Lstat(r.Path)
	switch _, missing := os.Stat(parent); {
	case err == nil:
		err = r.checkReplaceable(plan, force)
	case inOwnFolder && missing != nil: // the folder is about to be made
		err = nil
	default:
		err = checkWritable(r.Path, os.O_CREATE|os.O_EXCL)
	}
	if err == nil {
		_, err = newRecorder(plan, r)
	}
	return err
}

func (r Recording) checkReplaceable(plan *scenario.Plan, force bool) error {
	info, err := os.Stat(r.Path)
	isInput := false
	for input := range plan.Scenario.Inputs {
		isInput = isInput || results.Same(input, r.Path)
	}
	switch {
	case err != nil || !info.Mode().IsRegular() || isInput:
		return scenario.Badf("--record: %s is an input, a folder or a device: name a new file", r.Path)
	case !isRecord(r.Path):
		return scenario.Badf("--record: %s exists, and is no record of popemu's: name another file", r.Path)
	case !force:
		return scenario.Badf("--record: %s exists: name another file, or replace it with --force", r.Path)
	}
	return checkWritable(r.Path, 0)
}

// isRecord reports whether a file is empty, or begins with a line of a record.
func isRecord(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	var line struct{ Time, Agent, From *float64 }
	err = json.NewDecoder(io.LimitReader(f, 1<<20)).Decode(&line)
	return errors.Is(err, io.EOF) || line.Time != nil && cmp.Or(line.Agent, line.From) != nil && results.BeginsWith(path, `{"time":`)
}

// checkWritable opens a file, and removes it again if that created it.
func checkWritable(path string, flags int) error {
	f, err := os.OpenFile(path, os.O_WRONLY|flags, 0o666)
	if err != nil {
		return scenario.Badf("--record: %w: name a file in a folder that exists, and that you may write to", err)
	}
	if err := f.Close(); err != nil || flags == 0 {
		return err
	}
	return os.Remove(path)
}

// A storedRecording is the file that tells resume of the record before there is a checkpoint.
type storedRecording struct {
	results.Head
	// Path is in bytes, since JSON's text cannot hold every path.
	Path   []byte
	Record Recording
}

func (r Recording) store(folder *results.Folder) error {
	if r.Path == "" {
		return nil
	}
	r = r.relativeTo(folder.Dir)
	return results.WriteJSON(folder.Path(results.RecordingFile), storedRecording{results.NewHead("run"), []byte(r.Path), r})
}

// storedRecordingOf returns the zero Recording if a folder has none.
func storedRecordingOf(folder *results.Folder) (Recording, error) {
	path := folder.Path(results.RecordingFile)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return Recording{}, nil
	}
	stored, err := results.ReadJSON[storedRecording](path, "run")
	stored.Record.Path = string(stored.Path)
	return stored.Record.within(folder.Dir), err
}
