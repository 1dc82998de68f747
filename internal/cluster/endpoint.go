package cluster

import (
	"context"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/scenario"
)

// An Endpoint is where others join a command: the server at URL, or an embedded one at Listen.
type Endpoint struct {
	URL, Listen string
	Credentials Credentials

	server *server.Options
	conn   *nats.Conn
}

// Given reports whether there is a URL or an address.
func (e *Endpoint) Given() bool { return e.Listen+e.URL != "" }

// Prepare finds whatever is wrong with the address, the server or the credentials before
// anything is written. A prepared Endpoint must be closed.
func (e *Endpoint) Prepare(ctx context.Context, log *zap.Logger, more ...nats.Option) (err error) {
	switch {
	case e.Listen != "" && e.URL != "":
		err = scenario.Badf("--listen starts a server and --nats uses one: give one of them")
	case e.Listen != "":
		e.server, err = serverOptions(e.Listen, e.Credentials)
	case e.URL != "":
		e.conn, err = dial(ctx, e.URL, e.Credentials, 0, log, more...)
	case e.Credentials != Credentials{}:
		err = scenario.Badf("credentials need a server: add --listen or --nats")
	}
	return err
}

// Close ends the connection.
func (e *Endpoint) Close() {
	if e.conn != nil {
		e.conn.Close()
	}
}

// embed starts the embedded server and connects to it. It has JetStream if it is given a folder
// for that. The caller must call stop.
func (e *Endpoint) embed(dir string, log *zap.Logger, more ...nats.Option) (url string, stop func(), err error) {
	s, stopServer, err := serve(e.server, dir)
	if err != nil {
		return "", nil, err
	}
	all := append(options(e.server.Authorization, log), nats.InProcessServer(s))
	if e.conn, err = nats.Connect("", append(all, more...)...); err != nil {
		stopServer()
		return "", nil, err
	}
	if !host.Loopback(e.server.Host) && e.server.TLSConfig == nil {
		log.Warn("the token and the results cross the network in the clear; --nats-cert and --nats-key add TLS")
	}
	return s.ClientURL(), func() {
		e.Close()
		stopServer()
	}, nil
}
