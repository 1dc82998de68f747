package cluster

import (
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/zap"
)

func TestDialWaitsOnlyIfNothingAnswers(t *testing.T) {
	for name, c := range map[string]struct {
		answer func(*net.TCPConn)
		want   string
	}{
		"closed":       {func(*net.TCPConn) {}, "no NATS server answers"},
		"reset":        {func(c *net.TCPConn) { _ = c.SetLinger(0) }, "no NATS server answers"},
		"another kind": {func(c *net.TCPConn) { _, _ = io.WriteString(c, "SSH-2.0\r\n") }, "check that it is a NATS server"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
			require.NoError(t, err)
			var running sync.WaitGroup
			defer running.Wait()
			defer listener.Close()
			running.Go(func() {
				for conn, err := listener.AcceptTCP(); err == nil; conn, err = listener.AcceptTCP() {
					c.answer(conn)
					_ = conn.Close()
				}
			})
			_, err = dial(t.Context(), listener.Addr().String(), Credentials{}, 100*time.Millisecond, zap.NewNop())
			require.ErrorContains(t, err, c.want)
		})
	}
}
