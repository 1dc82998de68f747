package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/sweep"
)

// A Worker does the runs that coordinators of its own build put on the queue.
type Worker struct {
	URL         string
	Credentials Credentials
	// Patience is how long it waits for a server that does not answer at first.
	Patience time.Duration
	// Idle, unless zero, is how long it may go without work before it ends.
	Idle time.Duration
	// Local says how many runs it does at once, and whether they may start programs.
	Local sweep.Local
	// Dir is the only place that it writes to. If it is empty, a new folder is made and later removed.
	Dir string

	// trusted has the schedulers that a coordinator's own workers may start in any case.
	trusted map[string]bool
	memory  *semaphore.Weighted
	fetches sync.Mutex // held while an input file is fetched

	mu       sync.Mutex
	active   map[string]bool // the ids of the runs under way
	busyTill time.Time
	finished int
}

// Work returns the number of runs that it did, once ctx has ended or it has been idle long enough.
func (w *Worker) Work(ctx context.Context) (runs int, err error) {
	build, err := host.Build()
	if err != nil {
		return 0, err
	}
	conn, err := dial(ctx, w.URL, w.Credentials, w.Patience, w.Local.Logger)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	l, err := newLink(ctx, conn, build)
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
	w.Local.Logger.Info("waiting for runs", zap.Int("workers", w.Local.Workers), zap.String("build", build), zap.String("folder", w.Dir))

	group, going := errgroup.WithContext(ctx)
	working, dismiss := context.WithCancel(going)
	defer dismiss()
	group.Go(func() error { return w.work(working, l) })
	group.Go(func() error {
		defer dismiss()
		return w.watch(going, l)
	})
	err = group.Wait()
	_ = conn.FlushTimeout(time.Second) // so that the runs handed back are free at once
	return w.finished, errors.Join(err, ctx.Err())
}

// watch returns when the worker has been idle for too long, or no coordinator can use it.
func (w *Worker) watch(ctx context.Context, l *link) error {
	for began := time.Now(); ctx.Err() == nil; sleep(ctx, heartbeat/2) {
		w.mu.Lock()
		busy, idle := len(w.active) > 0, min(time.Since(began), time.Since(w.busyTill))
		w.mu.Unlock()
		if busy {
			continue
		}
		if err := (hello{l.build, w.Local.Compiler.Access.AllowExec}).introduce(ctx, l); err != nil {
			return scenario.Badf("this worker was turned away: %w", err)
		}
		if w.Idle > 0 && idle >= w.Idle {
			break
		}
	}
	return nil
}

// introduce returns an error if there are coordinators, and none can use the worker.
func (worker hello) introduce(ctx context.Context, l *link) (refusal error) {
	inbox := l.conn.NewInbox()
	answers, err := l.conn.SubscribeSync(inbox)
	if err != nil {
		return nil // it asks again
	}
	defer answers.Unsubscribe() //nolint:errcheck // the connection may be gone
	data, _ := json.Marshal(worker)
	listening, cancel := context.WithTimeout(ctx, pause)
	defer cancel()
	for err = l.conn.PublishRequest(helloSubject, inbox, data); err == nil; {
		m, err := answers.NextMsgWithContext(listening)
		var needs hello
		if err != nil || json.Unmarshal(m.Data, &needs) != nil {
			break
		}
		if refusal = worker.suits(needs); refusal == nil {
			break
		}
	}
	return refusal
}

func (worker hello) suits(needs hello) error {
	switch {
	case worker.Build != needs.Build:
		return fmt.Errorf("it is build %.16q and the coordinator is build %.16q, so their results might differ; give both the same binary, or build both from one clean commit",
			worker.Build, needs.Build)
	case needs.Exec && !worker.Exec:
		return errors.New("the sweep's scheduler is a program; if you trust it, start the worker with --allow-exec")
	}
	return nil
}

// work takes runs until ctx ends. It fails only if it cannot write to its folder.
func (w *Worker) work(ctx context.Context, l *link) error {
	w.memory = semaphore.NewWeighted(w.Local.Compiler.Memory)
	w.mu.Lock()
	w.active = map[string]bool{}
	w.mu.Unlock()
	lanes := []lane{plainLane}
	if w.Local.Compiler.Access.AllowExec || len(w.trusted) > 0 {
		lanes = []lane{execLane, plainLane}
	}
	group, ctx := errgroup.WithContext(ctx)
	for range w.Local.Workers {
		group.Go(func() error {
			source := &source{link: l, lanes: lanes}
			for ctx.Err() == nil {
				if m := source.next(ctx); m != nil {
					if err := w.handle(ctx, l, m); err != nil {
						return err
					}
				}
			}
			return nil
		})
	}
	return group.Wait()
}
