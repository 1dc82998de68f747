package cluster

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A fetcher takes runs off the queue one at a time, so that none waits behind a busy worker.
type fetcher struct {
	*client
	classes   []jobClass
	consumers []jetstream.Consumer
}

// next returns a run, or nil if none came for a moment. It fails only if asking again would not help.
func (f *fetcher) next(ctx context.Context) (jetstream.Msg, error) {
	m, err := f.fetch(ctx)
	if permanent(err) {
		return nil, err
	}
	if m == nil && err != nil && sleep(ctx, retryDelay) && f.conn.IsConnected() {
		f.consumers = nil
		_, _, _ = f.ensureStorage(ctx) // if this fails so does the next fetch
	}
	return m, nil
}

func (f *fetcher) fetch(ctx context.Context) (jetstream.Msg, error) {
	if !f.conn.IsConnected() {
		return nil, nats.ErrDisconnected
	}
	for _, class := range f.classes[len(f.consumers):] {
		consumer, err := f.consumer(ctx, class)
		if err != nil {
			return nil, err
		}
		f.consumers = append(f.consumers, consumer)
	}
	// The request lapses on the server a little before this deadline, so no run is sent to a
	// worker that has stopped listening. Only the last class is waited on.
	waiting, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	for i, consumer := range f.consumers {
		fetch := consumer.FetchNoWait
		if i == len(f.consumers)-1 {
			fetch = func(n int) (jetstream.MessageBatch, error) { return consumer.Fetch(n, jetstream.FetchContext(waiting)) }
		}
		batch, err := fetch(1)
		if err != nil {
			return nil, err
		}
		if m := <-batch.Messages(); m != nil || batch.Error() != nil {
			return m, batch.Error()
		}
	}
	return nil, nil
}
