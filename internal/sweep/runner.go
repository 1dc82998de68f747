package sweep

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

// A Job is one run to be done.
type Job struct {
	// Dir is its folder, and Scenario is compiled, with its seed.
	Dir      string
	Scenario scenario.Scenario
	// Bytes is the memory that it needs, and Work its cost, roughly in interactions.
	Bytes int64
	Work  float64

	ref Ref
	// archive is nil if the finished run stays in its folder.
	archive *archiveWriter
}

// Archive moves a finished run from its folder to the sweep's archive, if that is where it belongs.
func (j Job) Archive() error {
	if j.archive == nil {
		return nil
	}
	return j.archive.move(j.ref)
}

// A Runner does jobs. It leaves each one's folder with a summary that is complete or has an
// error, unless ctx ends first, and calls [Job.Archive] for a complete one. A run that fails is no error of the Runner's.
type Runner interface {
	Run(ctx context.Context, jobs []Job, progress *Progress) error
}

// A Progress follows the progress of some jobs, by their index. It is safe for concurrent use.
type Progress struct {
	mu          sync.Mutex
	jobs        []Job
	shares      []float64
	done, total float64
	ended       int
	show        func(share float64, detail string)
}

// Advance notes that a job has done a share of its work.
func (p *Progress) Advance(job int, share float64) { p.update(job, share, 0) }

// End notes that a job is over.
func (p *Progress) End(job int) { p.update(job, 1, 1) }

func (p *Progress) update(job int, share float64, ended int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done += (share - p.shares[job]) * p.jobs[job].Work
	p.shares[job] = share
	p.ended += ended
	if p.show != nil {
		p.show(p.done/p.total, fmt.Sprintf("%d of %d runs", p.ended, len(p.jobs)))
	}
}

// Do hands jobs to a runner. If show is set, it is called with the share of the work that is
// done, from one goroutine at a time.
func Do(ctx context.Context, runner Runner, jobs []Job, show func(share float64, detail string)) error {
	longestFirst(jobs)
	progress := &Progress{jobs: jobs, shares: make([]float64, len(jobs)), show: show}
	for _, job := range jobs {
		progress.total += job.Work
	}
	return runner.Run(ctx, jobs, progress)
}

// Local is the [Runner] that uses this machine's cores.
type Local struct {
	Compiler        scenario.Compiler
	Workers         int
	CheckpointEvery time.Duration
	Logger          *zap.Logger
}

// Run starts a job whenever a worker and enough memory are free.
func (l Local) Run(ctx context.Context, jobs []Job, progress *Progress) error {
	memory := host.NewBudget(l.Compiler.Memory)
	group, working := errgroup.WithContext(ctx)
	group.SetLimit(l.Workers)
	for i, job := range jobs {
		release, err := memory.Reserve(working, job.Bytes)
		if err != nil {
			break
		}
		group.Go(func() error {
			defer release()
			err := l.RunJob(working, job, func(share float64) { progress.Advance(i, share) })
			if working.Err() != nil || errors.Is(err, results.ErrCannotWrite) {
				return err // a full disk would fail every other run too
			}
			progress.End(i)
			if err != nil {
				return RecordFailure(job, err)
			}
			return job.Archive()
		})
	}
	if err := group.Wait(); ctx.Err() == nil {
		return err
	}
	return ctx.Err()
}

// RunJob does one job, from its checkpoint if it has a sound one.
func (l Local) RunJob(ctx context.Context, job Job, advance func(share float64)) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	var plan *scenario.Plan
	options := run.Options{
		Dir: job.Dir, Force: true, Lean: true, CheckpointEvery: l.CheckpointEvery, Logger: l.Logger,
		OnProgress: func(now parallel.Time) { advance(now.Float() / plan.End.Float()) },
	}
	open := run.Begin
	if run.HasCheckpoint(job.Dir) {
		open = run.Resume
	}
	for {
		var err error
		if plan, err = l.Compiler.Compile(job.Scenario); err != nil {
			return err
		}
		r, err := open(plan, options)
		if errors.Is(err, run.ErrUnusable) {
			l.Logger.Warn("a run starts over, since its checkpoints cannot be used", zap.String("folder", job.Dir))
			open = run.Begin
			continue
		}
		if err == nil {
			_, err = r.Complete(ctx)
		}
		return err
	}
}

// RecordFailure writes a job's error into its summary. It does nothing if cause is nil.
func RecordFailure(job Job, cause error) error {
	if cause == nil {
		return nil
	}
	summary, err := results.ReadSummary(job.Dir)
	if err != nil || summary.Error == "" {
		summary = &results.Summary{Head: results.NewHead("run"), Warnings: []string{}}
		summary.Seed, _ = spec.Seed(job.Scenario.Text("seed"))
	}
	summary.Error = cause.Error()
	if err := results.MakeRunFolder(job.Dir); err != nil {
		return err
	}
	return errors.Join(run.WriteScenario(job.Dir, job.Scenario), results.WriteJSON(filepath.Join(job.Dir, results.SummaryFile), summary))
}
