package run

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

// DefaultCheckpointEvery is the wall-clock time between checkpoints.
const DefaultCheckpointEvery = time.Minute

// progressInterval is how often a run pauses to flush its rows and report progress.
const progressInterval = 250 * time.Millisecond

// Options say where and how a run is kept.
type Options struct {
	Dir   string
	Force bool
	// CheckpointEvery is the wall-clock time between checkpoints. Zero writes none at all.
	CheckpointEvery time.Duration
	// MustCheckpoint makes a run that cannot be checkpointed an error, not a warning.
	MustCheckpoint bool
	// Lean leaves out the plots, the report and the finished run's checkpoint, for a run in a sweep.
	Lean   bool
	Record Recording
	// OnProgress, if set, is called a few times a second, and OnSnapshot with each snapshot.
	OnProgress func(now parallel.Time)
	OnSnapshot func(observe.Snapshot)
	Logger     *zap.Logger
}

// A Run is a measurement that is written to a folder. It must be finished.
type Run struct {
	*measurement
	options        Options
	folder         *results.Folder
	tables         *tables
	began          time.Time
	elapsedBefore  time.Duration // the wall-clock time before it was resumed
	lastProgress   time.Time
	lastCheckpoint time.Time
	checkpointCost time.Duration // of the last
}

// Begin sets up a new run at time zero.
func Begin(plan *scenario.Plan, options Options) (_ *Run, err error) {
	r := newRun(plan, options)
	defer r.releaseOnError(&err)
	if err := options.Check(plan); err != nil {
		return nil, err
	}
	if r.sim, err = plan.Model.New(plan.Start, plan.Config); err != nil {
		return nil, err
	}
	if err := r.checkSavable(); err != nil {
		return nil, err
	}
	if r.folder, err = options.target(plan).Create(); err != nil {
		return nil, err
	}
	return r, r.open(nil)
}

func newRun(plan *scenario.Plan, options Options) *Run {
	options.Logger = cmp.Or(options.Logger, zap.NewNop())
	plan.LogTo(options.Logger)
	now := time.Now()
	r := &Run{measurement: newMeasurement(plan), options: options, began: now, lastProgress: now, lastCheckpoint: now}
	if options.Record.Path != "" {
		r.recording = options.Record
		r.onRecord = func(rec scheduler.Record) {
			r.tables.record(rec)
			r.log.Recorded.addRecord(r.tables.recorder, rec)
		}
		plan.Config.OnMessage = func(m observe.Message) {
			r.tables.recordMessage(m)
			r.log.Recorded.addMessage(r.tables.recorder, m)
		}
		r.onChange = func(c scheduler.Change) {
			r.tables.recordChange(c)
			r.log.Recorded.addChange(r.tables.recorder, c)
		}
	}
	if plan.History {
		plan.Config.Async.History = writerFunc(func(chunk []byte) (int, error) { return r.tables.addHistory(chunk) })
	}
	r.onSnapshot = func(s observe.Snapshot, ticks uint64) error {
		if options.OnSnapshot != nil {
			options.OnSnapshot(s)
		}
		return r.tables.add(s, ticks, r.sim)
	}
	return r
}

// releaseOnError releases whatever has been set up, if the setting up failed.
func (r *Run) releaseOnError(err *error) {
	if *err != nil {
		*err = errors.Join(*err, r.release())
	}
}

func (r *Run) release() error {
	var errs []error
	if r.sim != nil {
		errs = append(errs, r.sim.Close())
	}
	if r.tables != nil {
		errs = append(errs, r.tables.close())
	}
	if r.folder != nil {
		errs = append(errs, r.folder.Close())
	}
	return errors.Join(errs...)
}

func (r *Run) checkSavable() error {
	err := r.sim.CanSave()
	if err == nil || r.options.CheckpointEvery == 0 {
		return nil
	}
	if r.options.MustCheckpoint {
		return scenario.Badf("%w: leave out --checkpoint-every, or set it to 0", err)
	}
	if r.plan.Schedule() == nil { // which is over in a moment
		r.plan.Warnings = append(r.plan.Warnings, err.Error()+"; if this run is interrupted, it must start over")
	}
	r.options.CheckpointEvery = 0
	return nil
}

// open writes the scenario, and opens the tables at the given marks.
func (r *Run) open(marks map[string]fileMark) (err error) {
	warnings, err := r.options.checkRoom(r.plan, r.sim.Now())
	if err != nil {
		return err
	}
	if !r.options.Lean {
		r.plan.Warnings = slices.Concat(r.plan.Warnings, warnings, r.folder.Warnings())
	}
	// A summary that is already there describes the run before it was resumed.
	if err := os.Remove(r.folder.Path(results.SummaryFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return results.Explain(err)
	}
	if err := WriteScenario(r.folder.Dir, r.plan.Scenario); err != nil {
		return err
	}
	if err := r.options.Record.store(r.folder); err != nil {
		return err
	}
	r.tables, err = openTables(r.folder, r.plan, r.options.Record, marks)
	return err
}

// WriteScenario records a compiled scenario in a folder.
func WriteScenario(dir string, s scenario.Scenario) error {
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	return results.WriteText(filepath.Join(dir, results.ScenarioFile), s.YAML(absolute))
}

// Dir returns the run's folder.
func (r *Run) Dir() string { return r.folder.Dir }

// Plan returns what is being run.
func (r *Run) Plan() *scenario.Plan { return r.plan }

// Simulation returns the simulation, for looking at between calls of Advance.
func (r *Run) Simulation() *scheduler.Simulation { return r.sim }

// Conditions returns those that the run is held to, or nil.
func (r *Run) Conditions() *results.Conditions { return conditionsOf(r.plan) }

// Events returns the events so far.
func (r *Run) Events() []observe.Event { return r.log.Events }

// Stalls returns the clock's stalls so far.
func (r *Run) Stalls() []observe.Stall { return r.meter.Stalls() }

// Stall returns the stall that is going on now, if there is one.
func (r *Run) Stall() (observe.Stall, bool) {
	if stalls := r.Stalls(); len(stalls) > 0 && stalls[len(stalls)-1].Ongoing {
		return stalls[len(stalls)-1], true
	}
	return observe.Stall{}, false
}

// Done reports whether the run has reached its end.
func (r *Run) Done() bool { return r.done() }

// Resumable reports whether the run keeps checkpoints.
func (r *Run) Resumable() bool { return r.options.CheckpointEvery > 0 }

// Advance goes on to time t or the run's end. If ctx is done it returns ctx's error, and the
// run may still go on.
func (r *Run) Advance(ctx context.Context, t parallel.Time) error {
	interval := min(progressInterval, cmp.Or(r.options.CheckpointEvery, progressInterval))
	for {
		// Simulate for at least 2 ms, so that the run makes progress however short the interval
		// is.
		limited, cancel := context.WithTimeout(ctx, max(interval-time.Since(r.lastProgress), 2*time.Millisecond))
		err := r.advance(limited, t)
		paused := err != nil && errors.Is(err, limited.Err())
		cancel()
		if err != nil && !paused {
			return err
		}
		if time.Since(r.lastProgress) >= interval && ctx.Err() == nil {
			if err := r.reportAndSave(); err != nil {
				return err
			}
		}
		if !paused {
			return nil
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
}

func (r *Run) reportAndSave() error {
	defer func() { r.lastProgress = time.Now() }()
	if r.options.OnProgress != nil {
		r.options.OnProgress(r.sim.Now())
	}
	if r.Resumable() && time.Since(r.lastCheckpoint) >= r.checkpointInterval() {
		return r.checkpoint()
	}
	return r.tables.flush()
}

// checkpointInterval keeps checkpoints to a twentieth of the time, unless the user has chosen it.
func (r *Run) checkpointInterval() time.Duration {
	if r.options.CheckpointEvery == DefaultCheckpointEvery && !r.options.MustCheckpoint {
		return max(DefaultCheckpointEvery, 20*r.checkpointCost)
	}
	return r.options.CheckpointEvery
}

// Amend replaces the run's scenario by one that differs only in an adversary or fault (the
// key says which) that is new or changed from now on. The plan must be newly compiled.
func (r *Run) Amend(amended *scenario.Plan, key string, index int) error {
	if key == "fault" {
		r.sim.SetFault(index, amended.Config.Faults[index])
	} else {
		r.sim.SetAdversary(index, amended.Config.Adversaries[index])
	}
	r.plan.Scenario, r.plan.Config.Faults, r.plan.MeanField = amended.Scenario, amended.Config.Faults, amended.MeanField
	if err := WriteScenario(r.folder.Dir, r.plan.Scenario); err != nil || !r.Resumable() {
		return err
	}
	return r.checkpoint() // the earlier ones no longer fit the scenario
}

// Shorten makes the present time the end of the run and of its scenario.
func (r *Run) Shorten() error {
	r.plan.End = r.sim.Now()
	r.plan.Scenario = r.plan.Scenario.With("time", r.plan.End.String())
	return WriteScenario(r.folder.Dir, r.plan.Scenario)
}

// Finish ends the run, whether it is done, was interrupted or failed with the given error from
// Advance. It writes all that it can, and returns the summary and the first error.
func (r *Run) Finish(cause error) (*results.Summary, error) {
	failure := cause
	if errors.Is(cause, context.Canceled) || errors.Is(cause, context.DeadlineExceeded) || errors.Is(cause, scheduler.ErrNoHosts) {
		failure = nil
	}
	var errs []error
	if failure == nil {
		// Checkpoint before the final snapshot: an uninterrupted run would not have that row, so a
		// resumed one must not have it either.
		if r.Resumable() && (!r.options.Lean || !r.done()) {
			errs = append(errs, r.checkpoint())
		}
		failure = r.lastSnapshot()
	}
	if errors.Is(failure, scheduler.ErrCondition) {
		_ = r.snapshot() // if the outputs fail too, the summary has the snapshot before
	}
	if err := r.tables.flush(); failure == nil {
		failure = err
	}
	summary := r.summary(failure)
	summary.Recorded = r.log.Recorded.describe(r.plan, r.tables.recorder)
	if errors.Is(cause, scheduler.ErrNoHosts) { // the results are whole, as after an interruption
		summary.Error = cause.Error()
	}
	elapsed := r.elapsedBefore + time.Since(r.began)
	summary.Host = results.NewHost(elapsed)
	summary.Host.Engine, summary.Host.Rate = r.engineName(), float64(summary.Interactions)/max(elapsed.Seconds(), 1e-9)
	if r.plan.MeanField != nil && failure == nil {
		var err error
		summary.MeanField, err = r.writeMeanField()
		errs = append(errs, err)
	}
	errs = append(errs, r.sim.Close(), results.WriteJSON(r.folder.Path(results.SummaryFile), summary))
	if !r.options.Lean {
		errs = append(errs, r.writeReport())
	} else if summary.Complete {
		errs = append(errs, os.RemoveAll(r.folder.Path(results.CheckpointFile)), os.RemoveAll(r.folder.Path(results.PreviousFile)))
	}
	return summary, cmp.Or(failure, cmp.Or(errs...), r.release(), cause)
}

func (r *Run) writeReport() error {
	section, err := report.Run(r.folder.Dir)
	if err != nil {
		return errors.New(err.Error()) // drop the type: popemu wrote these files, so this is not bad input
	}
	if err := results.ClearDiagrams(r.folder.Dir); err != nil { // a resumed run may have outgrown its diagram
		return err
	}
	return section.Publish(r.folder.Dir)
}

// Complete advances a run to its end and finishes it.
func (r *Run) Complete(ctx context.Context) (*results.Summary, error) {
	return r.Finish(r.Advance(ctx, r.plan.End))
}
