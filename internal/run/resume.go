package run

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
)

// ErrUnusable marks a folder whose checkpoints are all of no use.
var ErrUnusable = errors.New("no checkpoint can be used")

// HasCheckpoint reports whether a folder has one, sound or not.
func HasCheckpoint(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, results.CheckpointFile))
	_, otherErr := os.Stat(filepath.Join(dir, results.PreviousFile))
	return err == nil || otherErr == nil
}

// Resume takes up the run in a folder from its latest sound checkpoint, or from time zero if it
// never wrote one. The plan may differ from the folder's in its time, its engine, its conditions and --mean-field.
func Resume(plan *scenario.Plan, options Options) (_ *Run, err error) {
	folder, err := results.Open(options.Dir)
	if err != nil {
		return nil, err
	}
	c, skipped, err := findCheckpoint(folder, plan)
	if c != nil {
		defer c.file.Close()
		options.Record = c.Record.within(folder.Dir)
	} else if err == nil {
		options.Record, err = storedRecordingOf(folder)
		err = cmp.Or(err, options.Record.check(plan, folder.Dir, true))
	}
	if err := cmp.Or(err, checkNothingIsLost(folder, plan, c != nil), options.target(plan).CheckResumable()); err != nil {
		return nil, errors.Join(err, folder.Close())
	}
	r := newRun(plan, options)
	r.folder = folder
	defer r.releaseOnError(&err)
	if c == nil {
		r.options.Logger.Info("the run has no checkpoint, so it starts again from time 0")
		if r.sim, err = plan.Model.New(plan.Start, plan.Config); err != nil {
			return nil, err
		}
		if err := r.checkSavable(); err != nil {
			return nil, err
		}
		return r, r.open(nil)
	}
	if conditionsOf(plan) != nil && !c.HasConditions {
		if err := supplyFirst(plan); err != nil {
			return nil, err
		}
	}
	if r.sim, err = plan.Model.Restore(plan.Config, c.rest); err != nil {
		return nil, err
	}
	if plan.End < r.sim.Now() {
		return nil, tooEarly(r.sim.Now(), plan.End)
	}
	if err := r.meter.UnmarshalBinary(c.Meter); err != nil {
		return nil, err
	}
	if skipped != "" {
		r.options.Logger.Warn(skipped + "; going on from the one before")
		// Remove the unusable checkpoint, or the next save would make it the fallback in place of
		// the good one.
		if err := os.Remove(folder.Path(results.CheckpointFile)); err != nil {
			return nil, results.Explain(err)
		}
	}
	r.log, r.elapsedBefore = c.Log, c.Elapsed
	r.log.JudgedFrom = r.judgedFrom(r.sim.Now())
	if c.Marks[recordKey].Size > 0 && r.log.Recorded.Steps == nil {
		r.log.Recorded.Partial = true
	}
	return r, r.open(c.Marks)
}

func tooEarly(reached, end parallel.Time) error {
	return scenario.Badf("the run has reached time %v already, so it cannot end at %v: give a later --time", reached, end)
}

// checkNothingIsLost refuses a plan that would replace results and not make them again.
func checkNothingIsLost(folder *results.Folder, plan *scenario.Plan, hasCheckpoint bool) error {
	reached, raced := parallel.Time(0), false
	if summary, err := results.ReadSummary(folder.Dir); err == nil {
		reached, raced = summary.Time, summary.Exchanges != nil && (!summary.Virtual || !plan.Config.Async.Virtual)
	} else if points, _ := results.ReadSeries(folder.Dir); len(points) > 0 && !hasCheckpoint {
		reached = parallel.Units(points[len(points)-1].Time)
	}
	switch {
	case plan.End < reached:
		return tooEarly(reached, plan.End)
	case raced && !hasCheckpoint:
		return scenario.Badf("%s has no checkpoint, and its races would not come again: start a new run with popemu run %s", folder.Dir, folder.Path(results.ScenarioFile))
	}
	return nil
}

// findCheckpoint returns the newer checkpoint that is sound, and why a newer one was skipped.
// It returns nil if there are none at all.
func findCheckpoint(folder *results.Folder, plan *scenario.Plan) (c *checkpoint, skipped string, err error) {
	var reasons []string
	for _, name := range []string{results.CheckpointFile, results.PreviousFile} {
		c, err := openCheckpoint(folder.Path(name))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if errors.Is(err, errNewer) {
			return nil, "", scenario.Badf("%s: %w", folder.Path(name), err)
		}
		if err == nil {
			err = c.verify(folder, plan)
			if err == nil {
				return c, strings.Join(reasons, "; "), nil
			}
			_ = c.file.Close() // it was only read
		}
		reasons = append(reasons, fmt.Sprintf("%s cannot be used (%v)", name, err))
	}
	if reasons == nil {
		return nil, "", nil
	}
	return nil, "", scenario.Badf("%s: %w: %s. Restore what was changed, or start over with: popemu run %s",
		folder.Dir, ErrUnusable, strings.Join(reasons, "; "), folder.Path(results.ScenarioFile))
}

func (c *checkpoint) verify(folder *results.Folder, plan *scenario.Plan) error {
	if c.Scenario != fingerprint(plan.Scenario) {
		return errors.New("the scenario or an input file has changed since; only time, engine, mean-field and the conditions may")
	}
	for name, m := range c.Marks {
		path := folder.Path(name)
		if name == recordKey {
			path = c.Record.within(folder.Dir).Path
		}
		if err := m.verify(path); err != nil {
			return err
		}
	}
	return nil
}
