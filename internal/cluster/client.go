// Package cluster spreads work over many machines, on NATS: the runs of a sweep, or the agents of one run.
//
// A [Coordinator] puts runs on a work queue and their input files in an object store. A
// [Worker] takes one, says every few seconds that it is still at it, stores the result and only
// then acknowledges. So a run that is neither on the queue nor in the store must be put on the
// queue, and the coordinator needs no memory but its folder. docs/clusters.md has the details.
//
// A [Registry] gives each [Host] that applies the protocol and a number. From then on package
// scheduler does the talking, over a link that needs no JetStream.
package cluster

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/popemu/popemu/internal/timing"
)

const (
	queueName  = "POPEMU_RUNS"
	bucketName = "popemu"

	// A run's subject is runSubjects + BUILD.CLASS.ID.
	runSubjects = "popemu.runs."
	// Workers tell of their progress on statusSubject, and ask who is coordinating on helloSubject.
	// Neither is stored: what is lost there only costs time.
	statusSubject = "popemu.news"
	helloSubject  = "popemu.hello"
	// A running coordinator answers on aliveSubjects + its sweep's id. If nobody is subscribed there,
	// the sweep is abandoned.
	aliveSubjects = "popemu.alive."

	// retention is how long the server keeps what an abandoned sweep has left there.
	retention = 14 * 24 * time.Hour
	// retryDelay is the wait before something that failed is tried again.
	retryDelay = 500 * time.Millisecond
)

// ackWait is how long a run stays with a worker that has fallen silent.
func ackWait() time.Duration { return timing.Scaled(10 * time.Second) }

// heartbeat is how often a worker says that it still has a run, and a coordinator checks the queue.
func heartbeat() time.Duration { return timing.Scaled(2 * time.Second) }

// A jobClass says whether a job starts an external program. Each class has its own consumer, so
// that a worker without --allow-exec never receives such a job.
type jobClass string

const (
	plainClass jobClass = "plain"
	execClass  jobClass = "exec"
)

// A client is a connection to a server that has the queue and the store.
type client struct {
	conn  *nats.Conn
	js    jetstream.JetStream
	build string
	store jetstream.ObjectStore
}

func newClient(ctx context.Context, conn *nats.Conn, build string) (cl *client, err error) {
	cl = &client{conn: conn, build: build}
	cl.js, err = jetstream.New(conn)
	if err == nil {
		_, cl.store, err = cl.ensureStorage(ctx)
	}
	if err != nil {
		conn.Close()
		return nil, explainStorage(err)
	}
	return cl, nil
}

func (cl *client) subject(class jobClass, id string) string {
	return runSubjects + cl.build + "." + string(class) + "." + id
}

// sleep waits, and reports whether ctx is still going.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
