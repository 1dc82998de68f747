package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/popemu/popemu/internal/scenario"
)

// These are the server's codes for an account that wants a size for each stream, and for a consumer
// that asks for more than the account allows.
const (
	codeMaxBytesRequired jetstream.ErrorCode = 10113
	codeMaxAckPending    jetstream.ErrorCode = 10121
)

// These are the sizes to ask for first, if the account needs any.
const (
	queueBytes = 64 << 20
	storeBytes = 16 << 30
)

func hasCode(err error, code jetstream.ErrorCode) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && refusal.ErrorCode == code
}

// explainStorage says what to do about an error of ensureStorage.
func explainStorage(err error) error {
	advice := "this account needs the right to create a stream and an object store, and room for them"
	if _, refused := errors.AsType[*jetstream.APIError](err); !refused || errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) {
		advice = "the server needs JetStream (nats-server -js), and this account the right to use it"
	}
	return fmt.Errorf("cannot set up the queue and the object store (%w): %s", err, advice)
}

// sized creates a stream with no limit on its size or, if the account needs one, with the largest
// that it gets by halving.
func sized[T any](most int64, create func(maxBytes int64) (T, error)) (T, error) {
	created, err := create(0)
	if !hasCode(err, codeMaxBytesRequired) {
		return created, err
	}
	for size := most; ; size /= 2 {
		created, err = create(size)
		if _, refused := errors.AsType[*jetstream.APIError](err); !refused || size < 1<<20 {
			return created, err
		}
	}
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
			queue, err = sized(cl.queueSize(ctx), func(maxBytes int64) (jetstream.Stream, error) {
				return cl.js.CreateStream(ctx, jetstream.StreamConfig{
					Name: queueName, Subjects: []string{runSubjects + ">"}, Retention: jetstream.WorkQueuePolicy, Replicas: replicas, MaxAge: retention, MaxBytes: maxBytes,
					// A run that is on the queue cannot be put there twice.
					MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, DiscardNewPerSubject: true,
				})
			})
		}
		if err != nil {
			continue
		}
		store, err = cl.js.ObjectStore(ctx, bucketName)
		if errors.Is(err, jetstream.ErrBucketNotFound) {
			store, err = sized(storeBytes, func(maxBytes int64) (jetstream.ObjectStore, error) {
				return cl.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: bucketName, Replicas: replicas, TTL: retention, MaxBytes: maxBytes})
			})
		}
		if err == nil {
			break
		}
	}
	return queue, store, err
}

// queueSize leaves most of a small account to the object store.
func (cl *client) queueSize(ctx context.Context) int64 {
	if account, err := cl.js.AccountInfo(ctx); err == nil && account.Limits.MaxStore > 0 {
		return min(queueBytes, account.Limits.MaxStore/8)
	}
	return queueBytes
}

// consumer returns the one that all workers of this build share for a class. The server's
// defaults would redeliver after 30 seconds, and stop at 1000 runs under way and 512 idle workers.
func (cl *client) consumer(ctx context.Context, class jobClass) (jetstream.Consumer, error) {
	config := jetstream.ConsumerConfig{
		Durable: cl.build + "-" + string(class), FilterSubject: cl.subject(class, "*"), InactiveThreshold: retention,
		AckPolicy: jetstream.AckExplicitPolicy, AckWait: ackWait(), MaxAckPending: 4 * maxOutstanding, MaxWaiting: 4 * maxOutstanding,
	}
	consumer, err := cl.js.CreateOrUpdateConsumer(ctx, queueName, config)
	for hasCode(err, codeMaxAckPending) && config.MaxAckPending > 1 {
		config.MaxAckPending /= 2
		consumer, err = cl.js.CreateOrUpdateConsumer(ctx, queueName, config)
	}
	const badRequest = 400
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && refusal.Code == badRequest {
		return nil, scenario.Badf("the server refuses the workers' consumer (%s): raise that limit for this account", refusal.Description)
	}
	return consumer, err
}
