package cluster

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/internal/sweep"
)

// maxOutstanding is the most jobs that one coordinator has queued or running at a time.
const maxOutstanding = 4096

// A jobTracker is a coordinator's record of which jobs are waiting, outstanding or ended. Only one
// goroutine uses it, apart from answerHello.
type jobTracker struct {
	*client
	// sweep stays the same when the coordinator is started again.
	sweep string
	// unfit has the reasons for which workers have handed runs back.
	unfit    []string
	progress *sweep.Progress
	log      *zap.Logger
	inputs   map[string]string // paths by hash

	waiting     []*trackedJob
	outstanding map[string]*trackedJob // by id
	ended       map[string]*trackedJob // until they are known to be off the queue

	needs   capabilities
	refused map[capabilities]bool // only answerHello uses it
}

// A trackedJob is a job with the id and the class under which it is queued.
type trackedJob struct {
	sweep.Job
	index int
	id    string
	class jobClass
	// unreadable counts the times that its result could not be read.
	unreadable int
}

func newJobTracker(cl *client, dir string, jobs []sweep.Job, progress *sweep.Progress, log *zap.Logger) (*jobTracker, error) {
	t := &jobTracker{
		client: cl, progress: progress, log: log, inputs: map[string]string{}, outstanding: map[string]*trackedJob{}, ended: map[string]*trackedJob{},
		needs: capabilities{Build: cl.build, Exec: true}, refused: map[capabilities]bool{},
	}
	machine, _ := os.Hostname()
	dir, _ = filepath.Abs(dir)
	t.sweep = fmt.Sprintf("%.16x", sha256.Sum256(fmt.Appendln(nil, cl.build, machine, dir)))
	for i, job := range jobs {
		// The same run gets the same id when its coordinator is started again, and no other run does.
		id := fmt.Sprintf("%.16x", sha256.Sum256(fmt.Appendln(nil, cl.build, machine, job.Dir, job.Scenario.Identity())))
		j := &trackedJob{Job: job, index: i, id: id, class: plainClass}
		if len(job.Scenario.ProgramKeys()) > 0 {
			j.class = execClass
		}
		t.waiting, t.needs.Exec = append(t.waiting, j), t.needs.Exec && j.class == execClass
		for path, hash := range job.Scenario.Inputs {
			t.inputs[hash] = path
		}
	}
	if size := len(t.message(t.waiting[0])); int64(size) > cl.conn.MaxPayload() {
		return nil, scenario.Badf("the scenario takes %d bytes, and the server's max_payload is %d: raise that", size, cl.conn.MaxPayload())
	}
	return t, nil
}

// programs returns the schedulers that start a program, which the user has agreed to.
func (t *jobTracker) programs() map[string]bool {
	all := map[string]bool{}
	for _, j := range t.waiting {
		if j.class == execClass {
			for _, key := range j.Scenario.ProgramKeys() {
				all[j.Scenario.Text(key)] = true
			}
		}
	}
	return all
}

func (t *jobTracker) message(j *trackedJob) []byte {
	data, _ := json.Marshal(jobMessage{Bytes: j.Bytes, Sweep: t.sweep, Scenario: portable(j.Scenario)})
	return data
}

// run returns when every job has its result. It outlasts any failure of the server.
func (t *jobTracker) run(ctx context.Context) error {
	inbox := make(chan *nats.Msg, 4*maxOutstanding)
	subscription, err := t.conn.ChanSubscribe(statusSubject, inbox)
	if err != nil {
		return err
	}
	defer subscription.Unsubscribe() //nolint:errcheck // the connection may be gone
	ticker := time.NewTicker(heartbeat())
	defer ticker.Stop()

	lastWarning := ""
	for err = t.reconcile(ctx); len(t.outstanding)+len(t.waiting) > 0; {
		if permanent(err) {
			return err
		}
		if err != nil && err.Error() != lastWarning && ctx.Err() == nil && t.conn.IsConnected() {
			lastWarning = err.Error()
			t.log.Warn("a request to the server failed, and will be tried again", zap.Error(err))
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
			err = t.reconcile(ctx)
		case m := <-inbox:
			err = t.handleStatus(ctx, m.Data)
		}
	}
	if t.conn.IsConnected() {
		_ = t.reconcile(ctx) // whatever stays behind expires
	}
	return nil
}

func (t *jobTracker) handleStatus(ctx context.Context, data []byte) error {
	var n statusMessage
	if json.Unmarshal(data, &n) != nil || t.outstanding[n.ID] == nil {
		return nil //nolint:nilerr // it is meant for another coordinator, or comes too late
	}
	if n.Unfit != "" && !slices.Contains(t.unfit, n.Unfit) && len(t.unfit) < 10 {
		t.unfit = append(t.unfit, n.Unfit)
		t.log.Warn("a worker cannot do a run, which waits for another", zap.String("reason", n.Unfit))
	}
	if !n.Through {
		t.progress.Advance(t.outstanding[n.ID].index, max(0, min(1, n.Share)))
		return nil
	}
	return t.collectOrEnqueue(ctx, t.outstanding[n.ID])
}

// reconcile brings the server's queue and store in line with the tracker, whichever messages were
// lost: it purges ended jobs, uploads inputs, collects results and queues jobs.
func (t *jobTracker) reconcile(ctx context.Context) error {
	if !t.conn.IsConnected() {
		return nats.ErrDisconnected
	}
	queue, _, err := t.ensureStorage(ctx)
	if err != nil {
		return err
	}
	info, err := queue.Info(ctx, jetstream.WithSubjectFilter(runSubjects+t.build+".>"))
	if err != nil {
		return err
	}
	queued := func(j *trackedJob) bool { return info.State.Subjects[t.subject(j.class, j.id)] > 0 }
	for id, j := range t.ended {
		if queued(j) {
			if err := queue.Purge(ctx, jetstream.WithPurgeSubject(t.subject(j.class, id))); err != nil {
				return err
			}
		}
		delete(t.ended, id)
	}
	if err := t.upload(ctx); err != nil {
		return err
	}
	var gone []*trackedJob
	for _, j := range t.outstanding {
		if !queued(j) {
			gone = append(gone, j)
		}
	}
	for ; len(t.waiting) > 0 && len(t.outstanding) < maxOutstanding; t.waiting = t.waiting[1:] {
		j := t.waiting[0]
		t.outstanding[j.id] = j
		if !queued(j) {
			gone = append(gone, j)
		}
	}
	for _, j := range gone {
		if err := t.collectOrEnqueue(ctx, j); err != nil {
			return err
		}
	}
	return nil
}

// upload stores the input files that the server lacks.
func (t *jobTracker) upload(ctx context.Context) error {
	for hash, path := range t.inputs {
		_, err := t.store.GetInfo(ctx, inputObject(hash))
		if errors.Is(err, jetstream.ErrObjectNotFound) {
			f, openErr := os.Open(path)
			if openErr != nil {
				return &scenario.Error{Err: openErr}
			}
			err = errors.Join(t.put(ctx, inputObject(hash), f), f.Close())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// collectOrEnqueue handles a job that no worker holds: it collects the result if there is one, and
// otherwise puts the job on the queue.
func (t *jobTracker) collectOrEnqueue(ctx context.Context, j *trackedJob) error {
	err := t.collect(ctx, j)
	switch {
	case errors.Is(err, jetstream.ErrObjectNotFound):
		t.progress.Advance(j.index, 0)
		_, err = t.js.Publish(ctx, t.subject(j.class, j.id), t.message(j))
		if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && strings.Contains(refusal.Description, "maximum messages per subject") {
			return nil
		}
		return err
	case errors.Is(err, errBadResult):
		err = sweep.RecordFailure(j.Job, err)
	case errors.Is(err, jetstream.ErrDigestMismatch), t.countUnreadable(j, err):
		return errors.Join(err, t.store.Delete(ctx, resultObject(j.id))) // so the run is done again
	}
	if err != nil {
		return err
	}
	delete(t.outstanding, j.id)
	t.ended[j.id] = j
	t.progress.End(j.index)
	return t.store.Delete(ctx, resultObject(j.id))
}

// countUnreadable counts a result that could not be read, and reports whether it is time to give it up.
// A server that lost power may have kept a result's name and not its content.
func (t *jobTracker) countUnreadable(j *trackedJob, err error) bool {
	if err == nil || errors.Is(err, results.ErrCannotWrite) || errors.Is(err, context.Canceled) || !t.conn.IsConnected() {
		return false
	}
	j.unreadable++
	return j.unreadable%3 == 0
}

// collect writes a run's folder from its result.
func (t *jobTracker) collect(ctx context.Context, j *trackedJob) error {
	var data []byte
	err := t.get(ctx, resultObject(j.id), func(result io.Reader) (err error) {
		if err := errors.Join(results.Clear(j.Dir), results.MakeRunFolder(j.Dir)); err != nil {
			return results.Explain(err)
		}
		data, err = unpack(result, j.Dir)
		return err
	})
	if err != nil {
		return err
	}
	var summary results.Summary
	if seed, _ := spec.Seed(j.Scenario.Text("seed")); json.Unmarshal(data, &summary) != nil || summary.Seed != seed || !summary.Complete && summary.Error == "" {
		return errBadResult
	}
	if err := run.WriteScenario(j.Dir, j.Scenario); err != nil {
		return err
	}
	if err := results.WriteText(filepath.Join(j.Dir, results.SummaryFile), string(data)); err != nil || !summary.Complete {
		return err
	}
	return j.Archive()
}
