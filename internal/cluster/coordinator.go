package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/sweep"
)

// A Coordinator is the sweep.Runner that hands runs to workers. Its endpoint must be prepared.
type Coordinator struct {
	Endpoint
	// Local does the coordinator's own share of the work, and may have no workers.
	Local sweep.Local
	// Dir is the sweep's folder, where the embedded server and the own workers keep their files.
	Dir string
	// OnListen is called with the URL at which workers can join.
	OnListen func(url string)
}

// Run implements sweep.Runner. It may be called once.
func (c *Coordinator) Run(ctx context.Context, jobs []sweep.Job, progress *sweep.Progress) (err error) {
	store, scratch := filepath.Join(c.Dir, ".nats"), filepath.Join(c.Dir, ".work")
	defer func() {
		if err == nil {
			err = errors.Join(os.RemoveAll(store), os.RemoveAll(scratch))
		}
	}()
	if len(jobs) == 0 {
		return nil
	}
	if c.server != nil {
		url, stop, err := c.embed(store, c.Local.Logger)
		if err != nil {
			return err
		}
		defer stop()
		c.OnListen(url)
	}
	build, err := host.Build()
	if err != nil {
		return err
	}
	cl, err := newClient(ctx, c.conn, build)
	if err != nil {
		return err
	}
	t, err := newJobTracker(cl, c.Dir, jobs, progress, c.Local.Logger)
	if err != nil {
		return err
	}
	subscription, err := c.conn.Subscribe(helloSubject, t.answerHello)
	if err != nil {
		return err
	}
	defer subscription.Unsubscribe() //nolint:errcheck // the connection may be gone

	if err := answer(c.conn, aliveSubjects+t.sweep, func(struct{}) []byte { return nil }); err != nil {
		return err
	}
	// A sweep that no worker could ever take from must say so now.
	if _, err := cl.consumer(ctx, t.waiting[0].class); permanent(err) {
		return err
	}

	group, groupCtx := errgroup.WithContext(ctx)
	working, stopWorkers := context.WithCancel(groupCtx)
	defer stopWorkers()
	if c.Local.Workers > 0 {
		own := &Worker{Local: c.Local, Dir: scratch, trusted: t.programs()}
		group.Go(func() error { return own.work(working, cl) })
	}
	group.Go(func() error {
		defer stopWorkers()
		return t.run(groupCtx)
	})
	return group.Wait()
}

// answerHello tells a worker what the sweep needs, and logs a warning if the worker lacks it.
func (t *jobTracker) answerHello(m *nats.Msg) {
	var worker capabilities
	if json.Unmarshal(m.Data, &worker) != nil {
		return
	}
	if err := worker.satisfies(t.needs); err != nil && !t.refused[worker] && len(t.refused) < 100 {
		t.refused[worker] = true
		t.log.Warn("a worker was turned away", zap.Error(err))
	}
	answer, _ := json.Marshal(t.needs)
	_ = m.Respond(answer) // it asks again
}
