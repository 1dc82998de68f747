package cluster

import (
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAConnectionFailsOnlyAfterAWholeSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		defer near.Close()
		conn, b := watchedConn{near, 8 * time.Second}, make([]byte, 1)
		for range 3 {
			time.AfterFunc(7*time.Second, func() { _, _ = far.Write([]byte{1}) })
			_, err := conn.Read(b)
			require.NoError(t, err)
		}
		began := time.Now()
		_, err := conn.Read(b)
		require.ErrorIs(t, err, os.ErrDeadlineExceeded)
		require.Equal(t, 8*time.Second, time.Since(began))
	})
}
