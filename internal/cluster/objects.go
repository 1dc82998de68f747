package cluster

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// By itself, the client gives a whole transfer five seconds. Here a transfer may take any time, as
// long as it makes progress.

// stallTimeout is how long a transfer may go without progress.
const stallTimeout = 15 * time.Second

// put stores an object, in chunks that fit the server's limit on a message.
func (cl *client) put(ctx context.Context, name string, content io.Reader) error {
	chunk := uint32(min(64<<10, max(1024, cl.conn.MaxPayload()/2)))
	meta := jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: chunk}}
	_, err := cl.store.Put(ctx, meta, pacedReader{content, cl.conn})
	return err
}

// A pacedReader gives out a chunk only when the server has got the one before. The client's time
// limit for each chunk then does not include a wait behind the others.
type pacedReader struct {
	content io.Reader
	conn    *nats.Conn
}

func (r pacedReader) Read(b []byte) (int, error) {
	if err := r.conn.FlushTimeout(stallTimeout); err != nil {
		return 0, err
	}
	return r.content.Read(b)
}

// get hands an object's content to a function.
func (cl *client) get(ctx context.Context, name string, use func(io.Reader) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stalled := time.AfterFunc(stallTimeout, cancel)
	defer stalled.Stop()
	object, err := cl.store.Get(pollingContext{ctx}, name)
	if err != nil {
		return err
	}
	defer object.Close()
	err = use(progressReader{object, stalled})
	if errors.Is(err, context.Canceled) && !stalled.Stop() {
		return nats.ErrTimeout
	}
	return err
}

// A pollingContext turns off the NATS client's own time limit, which it sets only on a context with no
// deadline. This one's deadline is always a second from now. So it never expires, but a blocked read
// wakes up each second and notices a cancellation.
type pollingContext struct{ context.Context }

func (pollingContext) Deadline() (time.Time, bool) { return time.Now().Add(time.Second), true }

// A progressReader sets a timer back whenever bytes come.
type progressReader struct {
	content io.Reader
	stalled *time.Timer
}

func (r progressReader) Read(b []byte) (n int, err error) {
	for n == 0 && err == nil && len(b) > 0 {
		n, err = r.content.Read(b)
	}
	if n > 0 {
		r.stalled.Reset(stallTimeout)
	}
	return n, err
}
