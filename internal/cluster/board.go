package cluster

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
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

// window is the most runs that one coordinator has out at a time.
const window = 4096

// A board is a coordinator's list of runs. One goroutine works through it.
type board struct {
	*link
	tally  *sweep.Tally
	log    *zap.Logger
	inputs map[string]string // paths by hash

	waiting []*posting
	out     map[string]*posting // by id
	ended   map[string]*posting // until they are known to be off the queue

	needs   hello
	refused map[hello]bool // only greet uses it
}

// A posting is a job as the queue knows it.
type posting struct {
	sweep.Job
	index int
	id    string
	lane  lane
	// unreadable counts the times that its result could not be read.
	unreadable int
}

func newBoard(l *link, jobs []sweep.Job, tally *sweep.Tally, log *zap.Logger) (*board, error) {
	b := &board{
		link: l, tally: tally, log: log, inputs: map[string]string{}, out: map[string]*posting{}, ended: map[string]*posting{},
		needs: hello{Build: l.build, Exec: true}, refused: map[hello]bool{},
	}
	machine, _ := os.Hostname()
	for i, job := range jobs {
		// The same run gets the same id when its coordinator is started again, and no other run does.
		id := fmt.Sprintf("%.16x", sha256.Sum256(fmt.Appendln(nil, l.build, machine, job.Dir, job.Scenario.Identity())))
		p := &posting{Job: job, index: i, id: id, lane: plainLane}
		if strings.HasPrefix(job.Scenario.Text("scheduler"), "exec:") {
			p.lane = execLane
		}
		b.waiting, b.needs.Exec = append(b.waiting, p), b.needs.Exec && p.lane == execLane
		for path, hash := range job.Scenario.Inputs {
			b.inputs[hash] = path
		}
	}
	if size := len(b.waiting[0].ticket()); int64(size) > l.conn.MaxPayload() {
		return nil, scenario.Badf("the scenario takes %d bytes, and the server's max_payload is %d: raise that", size, l.conn.MaxPayload())
	}
	return b, nil
}

// programs returns the schedulers that start a program, which the user has agreed to.
func (b *board) programs() map[string]bool {
	all := map[string]bool{}
	for _, p := range b.waiting {
		if p.lane == execLane {
			all[p.Scenario.Text("scheduler")] = true
		}
	}
	return all
}

func (p *posting) ticket() []byte {
	data, _ := json.Marshal(ticket{Bytes: p.Bytes, Scenario: p.Scenario.Relocated(func(path string) string {
		return strings.TrimPrefix(p.Scenario.Inputs[path], "sha256:") + "/" + filepath.Base(path)
	})})
	return data
}

// run returns when every job has its result. It outlasts any failure of the server.
func (b *board) run(ctx context.Context) error {
	inbox := make(chan *nats.Msg, 4*window)
	subscription, err := b.conn.ChanSubscribe(newsSubject, inbox)
	if err != nil {
		return err
	}
	defer subscription.Unsubscribe() //nolint:errcheck // the connection may be gone
	rounds := time.NewTicker(heartbeat)
	defer rounds.Stop()

	complaint := ""
	for err = b.reconcile(ctx); len(b.out)+len(b.waiting) > 0; {
		if permanent(err) {
			return err
		}
		if err != nil && err.Error() != complaint && ctx.Err() == nil && b.conn.IsConnected() {
			complaint = err.Error()
			b.log.Warn("a request to the server failed, and will be tried again", zap.Error(err))
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-rounds.C:
			err = b.reconcile(ctx)
		case m := <-inbox:
			err = b.hear(ctx, m.Data)
		}
	}
	if b.conn.IsConnected() {
		_ = b.reconcile(ctx) // whatever stays behind expires
	}
	return nil
}

func (b *board) hear(ctx context.Context, data []byte) error {
	var n news
	if json.Unmarshal(data, &n) != nil || b.out[n.ID] == nil {
		return nil //nolint:nilerr // it is meant for another coordinator, or comes too late
	}
	if !n.Through {
		b.tally.Advance(b.out[n.ID].index, max(0, min(1, n.Share)))
		return nil
	}
	return b.follow(ctx, b.out[n.ID])
}

// reconcile makes the server agree with the board, whatever either has missed.
func (b *board) reconcile(ctx context.Context) error {
	if !b.conn.IsConnected() {
		return nats.ErrDisconnected
	}
	queue, _, err := b.provide(ctx)
	if err != nil {
		return err
	}
	info, err := queue.Info(ctx, jetstream.WithSubjectFilter(runSubjects+b.build+".>"))
	if err != nil {
		return err
	}
	queued := func(p *posting) bool { return info.State.Subjects[b.subject(p.lane, p.id)] > 0 }
	for id, p := range b.ended {
		if queued(p) {
			if err := queue.Purge(ctx, jetstream.WithPurgeSubject(b.subject(p.lane, id))); err != nil {
				return err
			}
		}
		delete(b.ended, id)
	}
	if err := b.upload(ctx); err != nil {
		return err
	}
	var gone []*posting
	for _, p := range b.out {
		if !queued(p) {
			gone = append(gone, p)
		}
	}
	for ; len(b.waiting) > 0 && len(b.out) < window; b.waiting = b.waiting[1:] {
		p := b.waiting[0]
		if b.out[p.id] = p; !queued(p) {
			gone = append(gone, p)
		}
	}
	for _, p := range gone {
		if err := b.follow(ctx, p); err != nil {
			return err
		}
	}
	return nil
}

// upload stores the input files that the server lacks.
func (b *board) upload(ctx context.Context) error {
	for hash, path := range b.inputs {
		_, err := b.store.GetInfo(ctx, inputObject(hash))
		if errors.Is(err, jetstream.ErrObjectNotFound) {
			f, openErr := os.Open(path)
			if openErr != nil {
				return &scenario.Error{Err: openErr}
			}
			err = errors.Join(b.put(ctx, inputObject(hash), f), f.Close())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// follow takes the result of a run that no worker has, or else puts the run on the queue.
func (b *board) follow(ctx context.Context, p *posting) error {
	err := b.collect(ctx, p)
	switch {
	case errors.Is(err, jetstream.ErrObjectNotFound):
		b.tally.Advance(p.index, 0)
		_, err = b.js.Publish(ctx, b.subject(p.lane, p.id), p.ticket())
		if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && strings.Contains(refusal.Description, "maximum messages per subject") {
			return nil
		}
		return err
	case errors.Is(err, errBadResult):
		err = sweep.Failed(p.Job, err)
	case errors.Is(err, jetstream.ErrDigestMismatch), b.hopeless(p, err):
		return errors.Join(err, b.store.Delete(ctx, resultObject(p.id))) // so the run is done again
	}
	if err != nil {
		return err
	}
	delete(b.out, p.id)
	b.ended[p.id] = p
	b.tally.End(p.index)
	return b.store.Delete(ctx, resultObject(p.id))
}

// hopeless counts a result that could not be read, and reports whether it is time to give it up.
// A server that lost power may have kept a result's name and not its content.
func (b *board) hopeless(p *posting, err error) bool {
	if err == nil || errors.Is(err, results.ErrCannotWrite) || !b.conn.IsConnected() {
		return false
	}
	p.unreadable++
	return p.unreadable%3 == 0
}

// collect writes a run's folder from its result.
func (b *board) collect(ctx context.Context, p *posting) error {
	object, err := b.store.Get(ctx, resultObject(p.id))
	if err != nil {
		return err
	}
	defer object.Close()
	if err := errors.Join(os.RemoveAll(p.Dir), os.MkdirAll(p.Dir, 0o777)); err != nil {
		return results.Explain(err)
	}
	data, err := unpack(object, p.Dir)
	if err != nil {
		return err
	}
	var summary results.Summary
	if seed, _ := spec.Seed(p.Scenario.Text("seed")); json.Unmarshal(data, &summary) != nil || summary.Seed != seed || !summary.Complete && summary.Error == "" {
		return errBadResult
	}
	if err := run.WriteScenario(p.Dir, p.Scenario); err != nil {
		return err
	}
	return results.WriteText(filepath.Join(p.Dir, results.SummaryFile), string(data))
}
