package cluster

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A source takes runs off the queue one at a time, so that none waits behind a busy worker.
type source struct {
	*link
	lanes     []lane
	consumers []jetstream.Consumer
}

// next returns a run, or nil if none came for a moment.
func (s *source) next(ctx context.Context) jetstream.Msg {
	m, err := s.fetch(ctx)
	if m == nil && err != nil && sleep(ctx, pause) && s.conn.IsConnected() {
		s.consumers = nil
		_, _, _ = s.provide(ctx) // if this fails so does the next fetch
	}
	return m
}

func (s *source) fetch(ctx context.Context) (jetstream.Msg, error) {
	if !s.conn.IsConnected() {
		return nil, nats.ErrDisconnected
	}
	for _, lane := range s.lanes[len(s.consumers):] {
		consumer, err := s.consumer(ctx, lane)
		if err != nil {
			return nil, err
		}
		s.consumers = append(s.consumers, consumer)
	}
	// The request lapses on the server a little before this deadline, so no run is sent to a
	// worker that has stopped listening. Only the last lane is waited on.
	waiting, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	for i, consumer := range s.consumers {
		fetch := consumer.FetchNoWait
		if i == len(s.consumers)-1 {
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
