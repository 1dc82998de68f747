package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"time"

	"github.com/nats-io/nats.go"
)

// survey asks all who listen on a subject, and returns the answers that come within some time.
func survey[T any](ctx context.Context, conn *nats.Conn, subject string, self capabilities, wait time.Duration) (all []T) {
	inbox := conn.NewInbox()
	answers, err := conn.SubscribeSync(inbox)
	if err != nil {
		return nil
	}
	defer answers.Unsubscribe() //nolint:errcheck // the connection may be gone
	data, _ := json.Marshal(self)
	listening, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for err = conn.PublishRequest(subject, inbox, data); err == nil; {
		var m *nats.Msg
		var one T
		if m, err = answers.NextMsgWithContext(listening); err == nil && json.Unmarshal(m.Data, &one) == nil {
			all = append(all, one)
		}
	}
	return all
}

// request returns errNoRun if there is no answer.
func request[T any](ctx context.Context, conn *nats.Conn, subject string, question T) ([]byte, error) {
	limited, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	data, _ := json.Marshal(question)
	reply, err := conn.RequestWithContext(limited, subject, data)
	if err != nil {
		return nil, errNoRun
	}
	return reply.Data, nil
}

// A remoteFile reads an input file from its run.
type remoteFile struct {
	ask     func(fileRequest) ([]byte, error)
	request fileRequest
	chunk   []byte
}

func (f *remoteFile) Read(b []byte) (n int, err error) {
	if len(f.chunk) == 0 {
		if f.chunk, err = f.ask(f.request); len(f.chunk) == 0 {
			return 0, cmp.Or(err, io.EOF)
		}
		f.request.Offset += int64(len(f.chunk))
	}
	n = copy(b, f.chunk)
	f.chunk = f.chunk[n:]
	return n, nil
}
