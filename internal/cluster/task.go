package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/internal/sweep"
)

// A failing run is tried three times before it is reported, since the fault may be one machine's.
// A run whose workers keep dying is given up after five deliveries.
const (
	maxTries      = 3
	maxDeliveries = 5
)

var validID = regexp.MustCompile(`^[0-9a-f]{32}$`)

// A task is one delivery of a run to a worker. Nothing in it is trusted to name a path.
type task struct {
	*Worker
	*client
	id  string
	try uint64
	job sweep.Job
	// backOff says that this worker has handed the same run back before. It then pauses, so that
	// another worker gets the run.
	backOff bool
	share   atomic.Uint64 // the bits of a float64
}

// handle does a run and stores its result, or leaves it for another try.
func (w *Worker) handle(ctx context.Context, cl *client, m jetstream.Msg) error {
	t := &task{Worker: w, client: cl, id: m.Subject()[strings.LastIndexByte(m.Subject(), '.')+1:]}
	meta, err := m.Metadata()
	if err != nil || !validID.MatchString(t.id) {
		_ = m.Term() // it is no run; if this is lost, it comes again
		return nil
	}
	if t.isAbandoned(ctx, m.Data()) {
		_ = m.Ack() // its coordinator queues it again if it comes back
		return nil
	}
	// A server that was restarted may hand a run to the worker that has it.
	if !w.claim(t.id) {
		return nil
	}
	defer func() {
		w.release(t.id)
		if t.backOff {
			sleep(ctx, heartbeat())
		}
	}()
	t.try, t.job.Dir = meta.NumDelivered, filepath.Join(w.Dir, "run-"+t.id)

	var heartbeats sync.WaitGroup
	alive, stop := context.WithCancel(ctx)
	heartbeats.Go(func() {
		for sleep(alive, heartbeat()) {
			_ = m.InProgress() // if this is lost, the run may be done twice, and counts once
			t.publishStatus(statusMessage{ID: t.id, Share: math.Float64frombits(t.share.Load())})
		}
	})
	again, err := t.attempt(ctx, m.Data())
	stop()
	heartbeats.Wait()
	if again {
		_ = m.NakWithDelay(retryDelay) // if this is lost, it comes again after ackWait
		return nil
	}
	// Without a result, this hands the run back: the coordinator queues it anew, with no try counted.
	_ = m.Ack()
	if unfit, ok := errors.AsType[unfitError](err); ok {
		t.handBack(unfit)
		return nil
	}
	t.publishStatus(statusMessage{ID: t.id, Through: true})
	if ctx.Err() != nil {
		return nil // being stopped is no failure of the worker's
	}
	return err
}

// isAbandoned reports whether the server knows that a run's coordinator has gone.
func (t *task) isAbandoned(ctx context.Context, data []byte) bool {
	var message jobMessage
	if json.Unmarshal(data, &message) != nil || !validID.MatchString(message.Sweep) {
		return false
	}
	limited, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, err := t.conn.RequestWithContext(limited, aliveSubjects+message.Sweep, []byte("{}"))
	return errors.Is(err, nats.ErrNoResponders)
}

// An unfitError says why this worker cannot do a run that another could.
type unfitError struct{ error }

// handBack tells of a run that is beyond this worker.
func (t *task) handBack(reason unfitError) {
	t.publishStatus(statusMessage{ID: t.id, Through: true, Unfit: reason.Error()})
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.unfit) == 0 {
		t.Local.Logger.Warn("this worker cannot do a run, and leaves it to others", zap.Error(reason))
	}
	t.backOff, t.unfit[t.id] = t.unfit[t.id], true
}

func (w *Worker) claim(id string) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	free := !w.active[id]
	w.active[id] = true
	return free
}

func (w *Worker) release(id string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.active, id)
	if !w.unfit[id] {
		w.busyTill = time.Now()
	}
}

func (t *task) publishStatus(n statusMessage) {
	data, _ := json.Marshal(n)
	_ = t.conn.Publish(statusSubject, data) // the coordinator finds out in any case
}

// attempt does the run and stores its result, and reports whether it should be tried again. It
// returns an error only if the worker itself failed, not if the run did.
func (t *task) attempt(ctx context.Context, data []byte) (again bool, err error) {
	failure := t.runJob(ctx, data)
	if _, unfit := errors.AsType[unfitError](failure); unfit || ctx.Err() != nil || errors.Is(failure, results.ErrCannotWrite) {
		return false, failure
	}
	defer os.RemoveAll(t.job.Dir)
	if failure != nil {
		t.Local.Logger.Warn("a run failed", zap.String("seed", t.job.Scenario.Text("seed")), zap.Uint64("try", t.try), zap.Error(failure))
		if t.try < maxTries {
			return true, nil
		}
	}
	if err := sweep.RecordFailure(t.job, failure); err != nil {
		return false, err
	}
	archivePath := filepath.Join(t.job.Dir, "result.tar")
	if err := results.Replace(archivePath, false, func(w io.Writer) error { return pack(w, t.job.Dir) }); err != nil {
		return false, err
	}
	err = t.retry(ctx, func() error {
		f, err := os.Open(archivePath)
		if err != nil {
			return results.Explain(err)
		}
		return errors.Join(t.put(ctx, resultObject(t.id), f), f.Close())
	})
	if err == nil {
		t.mu.Lock()
		t.finished++
		t.mu.Unlock()
		t.Local.Logger.Debug("a run is done", zap.String("seed", t.job.Scenario.Text("seed")))
	}
	return false, err
}

// permanent reports whether an error is one that asking the server again cannot mend.
func permanent(err error) bool {
	_, bad := errors.AsType[*scenario.Error](err)
	return bad || errors.Is(err, results.ErrCannotWrite)
}

// retry repeats a request until it succeeds, fails permanently or ctx ends.
func (t *task) retry(ctx context.Context, request func() error) error {
	for tries := 1; ; tries++ {
		err := request()
		if err == nil || permanent(err) || !sleep(ctx, retryDelay) {
			return err
		}
		if tries%20 == 2 && t.conn.IsConnected() {
			t.Local.Logger.Warn("a request to the server failed, and will be tried again", zap.Error(err))
		}
	}
}

func (t *task) runJob(ctx context.Context, data []byte) (err error) {
	var message jobMessage
	if err := json.Unmarshal(data, &message); err != nil {
		return err
	}
	if t.job.Scenario, err = receiveScenario(message.Scenario, t.Dir); err != nil {
		return err
	}
	if t.try > maxDeliveries {
		return fmt.Errorf("%d workers took this run and were not heard from again: it may need more memory than they have", maxDeliveries)
	}
	for path, hash := range t.job.Scenario.Inputs {
		if err := t.retry(ctx, func() error { return t.fetchInput(ctx, path, hash) }); err != nil {
			return err
		}
	}
	release, err := t.memory.Reserve(ctx, message.Bytes)
	if err != nil {
		return err
	}
	defer release()
	local := t.confined()
	// The coordinator has compiled the scenario, so what fails here is this machine's memory, rights or programs.
	if _, err := local.Compiler.Compile(t.job.Scenario); err != nil {
		return unfitError{err}
	}
	return local.RunJob(ctx, t.job, func(share float64) { t.share.Store(math.Float64bits(share)) })
}

// confined returns a runner that reads only the run's own inputs. A program runs in the
// worker's folder if this machine lacks the coordinator's.
func (t *task) confined() sweep.Local {
	local, s := t.Local, t.job.Scenario
	allTrusted := !slices.ContainsFunc(s.ProgramKeys(), func(key string) bool { return !t.trusted[s.Text(key)] })
	local.Compiler.Access.AllowExec = local.Compiler.Access.AllowExec || allTrusted && len(s.ProgramKeys()) > 0
	local.Compiler.Access.Locate = onlyInputsOf(s)
	for _, key := range s.ProgramKeys() {
		program, _ := spec.Parse(s.Text(key))
		dir, _ := program.Get("dir")
		if _, err := os.Stat(dir); err != nil {
			dir, _ = filepath.Abs(t.Dir)
			t.job.Scenario = t.job.Scenario.With(key, program.With("dir", dir).String())
		}
	}
	return local
}

// fetchInput brings an input file from the store, unless it is here.
func (t *task) fetchInput(ctx context.Context, path, hash string) error {
	t.fetches.Lock()
	defer t.fetches.Unlock()
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	err := t.get(ctx, inputObject(hash), func(content io.Reader) error { return receiveInput(path, hash, content) })
	if errors.Is(err, errHash) {
		return errors.Join(scenario.Badf("%s was changed while the sweep ran: restore it", filepath.Base(path)), t.store.Delete(ctx, inputObject(hash)))
	}
	return err
}
