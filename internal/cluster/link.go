package cluster

import (
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/popemu/popemu/internal/timing"
)

// Hosts ask on offersSubject which runs there are. All else is under a subject of one run's.
const offersSubject = "popemu.hosts.offers"

// A RunID tells the runs on one server apart.
type RunID uint64

func (id RunID) String() string { return fmt.Sprintf("%08x", uint64(id)) }

func (id RunID) subject(last string) string { return "popemu.hosts." + id.String() + "." + last }

// runSilence is the silence of a server after which a run connects anew.
const runSilence = 6 * time.Second

// linkOptions suit a connection whose messages are of no use once they are late. By default, the
// client would keep 8 MB while the server is away, and send that later.
//
// The connection is made anew if the server sends or reads nothing for the time silence, or never if
// that is zero. The client's own test is turned off: it counts only the answers to its pings, which
// may wait behind data.
func linkOptions(silence time.Duration) []nats.Option {
	silence = timing.Scaled(silence)
	all := []nats.Option{nats.ReconnectBufSize(-1), nats.MaxPingsOutstanding(math.MaxInt), nats.FlusherTimeout(silence)}
	if silence > 0 {
		all = append(all, nats.PingInterval(silence/silenceParts), nats.SetCustomDialer(watchingDialer{silence}))
	}
	return all
}

// A silence is waited for in so many parts, so that a process that was itself stopped does not blame the server.
const silenceParts = 4

// A watchingDialer makes connections on which a read fails after a silence.
type watchingDialer struct{ silence time.Duration }

func (d watchingDialer) Dial(network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: nats.DefaultTimeout}).Dial(network, address)
	if err != nil {
		return nil, err
	}
	return watchedConn{conn, d.silence}, nil
}

type watchedConn struct {
	net.Conn
	silence time.Duration
}

func (c watchedConn) Read(b []byte) (n int, err error) {
	for range silenceParts {
		_ = c.SetReadDeadline(time.Now().Add(c.silence / silenceParts)) // if that fails, so does the read
		if n, err = c.Conn.Read(b); !errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
	}
	return n, err
}

// A link is a scheduler.Link over core NATS, which delivers each message at most once, and those
// of one sender in order.
type link struct {
	conn      *nats.Conn
	run       RunID
	maxPacket int
	packets   chan []byte
	closed    chan struct{}
}

// openLink subscribes a process of a run to its packets. The link must be closed.
func openLink(conn *nats.Conn, run RunID, number uint32) (*link, error) {
	l := &link{conn, run, int(conn.MaxPayload()), make(chan []byte, 64), make(chan struct{})}
	// Behind the channel the client holds up to 64 MB more, and drops the rest as a slow consumer.
	_, err := conn.Subscribe(l.subject(number), func(m *nats.Msg) {
		select {
		case l.packets <- m.Data:
		case <-l.closed:
		}
	})
	return l, err
}

func (l *link) subject(number uint32) string { return l.run.subject(strconv.Itoa(int(number))) }

func (l *link) Run() uint64            { return uint64(l.run) }
func (l *link) MaxPacket() int         { return l.maxPacket }
func (l *link) Packets() <-chan []byte { return l.packets }

func (l *link) Send(to uint32, packet []byte) {
	_ = l.conn.Publish(l.subject(to), packet) // a link may lose packets
}

// close sends what is still buffered, such as the end of the run. The subscription ends with the connection.
func (l *link) close() {
	close(l.closed)
	_ = l.conn.FlushTimeout(time.Second) // a host that misses the end gives up by itself
}
