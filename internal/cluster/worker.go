package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/sweep"
)

// A Worker does the runs that coordinators of its own build put on the queue.
type Worker struct {
	URL         string
	Credentials Credentials
	// ConnectTimeout is how long it waits for a server that does not answer at first.
	ConnectTimeout time.Duration
	// Idle, unless zero, is how long it may go without work before it ends.
	Idle time.Duration
	// Local says how many runs it does at once, and whether they may start programs.
	Local sweep.Local
	// Dir is the only place that it writes to. If it is empty, a new folder is made and later removed.
	Dir string

	// trusted has the schedulers that a coordinator's own workers may start in any case.
	trusted map[string]bool
	memory  *host.Budget
	fetches sync.Mutex // held while an input file is fetched

	mu       sync.Mutex
	active   map[string]bool // the ids of the runs under way
	unfit    map[string]bool // the ids of those that it has handed back as beyond it
	busyTill time.Time
	finished int
}

// Work returns the number of runs that it did, once ctx has ended or it has been idle long enough.
func (w *Worker) Work(ctx context.Context) (runs int, err error) {
	build, err := host.Build()
	if err != nil {
		return 0, err
	}
	conn, err := dial(ctx, w.URL, w.Credentials, w.ConnectTimeout, w.Local.Logger)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	cl, err := newClient(ctx, conn, build)
	if err != nil {
		return 0, err
	}
	if w.Dir == "" {
		w.Dir = results.NewName("worker")
		defer os.RemoveAll(w.Dir)
	}
	folder, err := results.Open(w.Dir)
	if err != nil {
		return 0, err
	}
	defer folder.Close()
	for _, warning := range folder.Warnings() {
		w.Local.Logger.Warn(warning)
	}
	w.Local.Logger.Info("waiting for runs", zap.Int("workers", w.Local.Workers), zap.String("build", build), zap.String("folder", w.Dir))

	group, groupCtx := errgroup.WithContext(ctx)
	working, stopWorkers := context.WithCancel(groupCtx)
	defer stopWorkers()
	group.Go(func() error { return w.work(working, cl) })
	group.Go(func() error {
		defer stopWorkers()
		return w.watch(groupCtx, cl)
	})
	err = group.Wait()
	_ = conn.FlushTimeout(time.Second) // so that the runs handed back are free at once
	return w.finished, errors.Join(err, ctx.Err())
}

// watch returns when the worker has been idle for too long, or no coordinator can use it.
func (w *Worker) watch(ctx context.Context, cl *client) error {
	for began := time.Now(); ctx.Err() == nil; sleep(ctx, heartbeat()/2) {
		w.mu.Lock()
		busy, idle := len(w.active) > 0, min(time.Since(began), time.Since(w.busyTill))
		w.mu.Unlock()
		if busy {
			continue
		}
		if err := (capabilities{cl.build, w.Local.Compiler.Access.AllowExec}).checkCoordinators(ctx, cl); err != nil {
			return scenario.Badf("this worker was turned away: %w", err)
		}
		if w.Idle > 0 && idle >= w.Idle {
			break
		}
	}
	return nil
}

// checkCoordinators returns an error if there are coordinators, and none can use the worker.
func (worker capabilities) checkCoordinators(ctx context.Context, cl *client) (refusal error) {
	for _, needs := range survey[capabilities](ctx, cl.conn, helloSubject, worker, retryDelay) {
		refusal = worker.satisfies(needs)
		if refusal == nil {
			break
		}
	}
	return refusal
}

func (worker capabilities) satisfies(needs capabilities) error {
	switch {
	case worker.Build != needs.Build:
		return fmt.Errorf("it is build %.16q and the coordinator is build %.16q, so their results might differ; give both the same binary, or build both from one clean commit",
			worker.Build, needs.Build)
	case needs.Exec && !worker.Exec:
		return errors.New("the sweep's scheduler is a program; if you trust it, start the worker with --allow-exec")
	}
	return nil
}

// work takes runs until ctx ends. It fails only if it cannot write to its folder, or the server refuses it.
func (w *Worker) work(ctx context.Context, cl *client) error {
	w.memory = host.NewBudget(w.Local.Compiler.Memory)
	w.mu.Lock()
	w.active, w.unfit = map[string]bool{}, map[string]bool{}
	w.mu.Unlock()
	classes := []jobClass{plainClass}
	if w.Local.Compiler.Access.AllowExec || len(w.trusted) > 0 {
		classes = []jobClass{execClass, plainClass}
	}
	group, ctx := errgroup.WithContext(ctx)
	for range w.Local.Workers {
		group.Go(func() error {
			runs := &fetcher{client: cl, classes: classes}
			for ctx.Err() == nil {
				m, err := runs.next(ctx)
				if m != nil {
					err = w.handle(ctx, cl, m)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}
