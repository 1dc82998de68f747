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
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	queueName  = "POPEMU_RUNS"
	bucketName = "popemu"

	// A run's subject goes on with the build, the job's class and the run's id.
	runSubjects = "popemu.runs."
	// Workers tell of their progress on newsSubject, and ask who is coordinating on helloSubject.
	// Neither is stored: what is lost there only costs time.
	statusSubject = "popemu.news"
	helloSubject  = "popemu.hello"

	// ackWait is how long a run stays with a worker that has fallen silent.
	ackWait   = 10 * time.Second
	heartbeat = 2 * time.Second
	// retention is how long the server keeps what an abandoned sweep has left there.
	retention = 14 * 24 * time.Hour
	// retryDelay is the wait before something that failed is tried again.
	retryDelay = 500 * time.Millisecond
)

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
		return nil, fmt.Errorf("cannot set up the queue and the object store (%w): the server needs JetStream (nats-server -js), and this account the right to use it", err)
	}
	return cl, nil
}

// ensureStorage creates the queue and the store unless they exist, with three replicas if the server
// is part of a cluster that allows them. It is called again after a failure, since a server
// may come back empty.
func (cl *client) ensureStorage(ctx context.Context) (queue jetstream.Stream, store jetstream.ObjectStore, err error) {
	choices := []int{1}
	if cl.conn.ConnectedClusterName() != "" {
		choices = []int{3, 1}
	}
	for _, replicas := range choices {
		queue, err = cl.js.Stream(ctx, queueName)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			queue, err = cl.js.CreateStream(ctx, jetstream.StreamConfig{
				Name: queueName, Subjects: []string{runSubjects + ">"}, Retention: jetstream.WorkQueuePolicy, Replicas: replicas, MaxAge: retention,
				// A run that is on the queue cannot be put there twice.
				MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, DiscardNewPerSubject: true,
			})
		}
		if err != nil {
			continue
		}
		store, err = cl.js.ObjectStore(ctx, bucketName)
		if errors.Is(err, jetstream.ErrBucketNotFound) {
			store, err = cl.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: bucketName, Replicas: replicas, TTL: retention})
		}
		if err == nil {
			break
		}
	}
	return queue, store, err
}

func (cl *client) subject(class jobClass, id string) string {
	return runSubjects + cl.build + "." + string(class) + "." + id
}

// consumer returns the one that all workers of this build share for a class. The server's
// defaults would redeliver after 30 seconds, and stop at 1000 runs under way and 512 idle workers.
func (cl *client) consumer(ctx context.Context, class jobClass) (jetstream.Consumer, error) {
	return cl.js.CreateOrUpdateConsumer(ctx, queueName, jetstream.ConsumerConfig{
		Durable: cl.build + "-" + string(class), FilterSubject: cl.subject(class, "*"), InactiveThreshold: retention,
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: ackWait, MaxAckPending: 4 * maxOutstanding, MaxWaiting: 4 * maxOutstanding,
	})
}

// put stores an object, in chunks that fit the server's limit on a message.
func (cl *client) put(ctx context.Context, name string, content io.Reader) error {
	chunk := uint32(min(128<<10, max(1024, cl.conn.MaxPayload()/2)))
	_, err := cl.store.Put(ctx, jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: chunk}}, content)
	return err
}

// sleep waits, and reports whether ctx is still going.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
