package cluster

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/scenario"
)

// serverOptions checks the address and the credentials of an embedded server.
func serverOptions(address string, c Credentials) (*server.Options, error) {
	token, err := c.check()
	if err != nil {
		return nil, err
	}
	name, portText, err := net.SplitHostPort(address)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	switch mutual := c.CA != "" && c.Cert != ""; {
	case err != nil || portErr != nil:
		return nil, scenario.Badf("--listen: this is not an address: write HOST:PORT, as in 127.0.0.1:4222")
	case c.CredsFile != "":
		return nil, scenario.Badf("--nats-creds is for a server of your own, with --nats: give --listen a token or TLS certificates")
	case c.CA != "" && c.Cert == "":
		return nil, scenario.Badf("--nats-ca: a server that checks certificates needs one of its own: add --nats-cert and --nats-key")
	case !host.Loopback(name) && token == "" && !mutual:
		return nil, scenario.Badf("--listen: other machines can reach %s, so it needs credentials: set %s or --nats-token-file, "+
			"or ask for client certificates with --nats-ca, --nats-cert and --nats-key", address, TokenVariable)
	}
	options := &server.Options{Host: name, Port: int(port), Authorization: token, NoLog: true, NoSigs: true}
	if port == 0 {
		options.Port = server.RANDOM_PORT
	}
	if c.Cert != "" {
		options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{CertFile: c.Cert, KeyFile: c.Key, CaFile: c.CA, Verify: c.CA != ""})
		if err != nil {
			return nil, scenario.Badf("--nats-cert: %w: give a certificate and its key in PEM form", err)
		}
		options.TLSVerify = c.CA != ""
	}
	// The server would only log that the address is taken, and never become ready.
	probe, err := net.Listen("tcp", address)
	if err != nil {
		return nil, scenario.Badf("--listen: %w: choose another address, or join the server there with --nats", err)
	}
	return options, probe.Close()
}

// serve starts an embedded server that keeps its data in dir, or keeps none if that is empty.
// The caller must call stop.
func serve(options *server.Options, dir string) (s *server.Server, stop func(), err error) {
	options.StoreDir, options.JetStream = dir, dir != ""
	if s, err = server.NewServer(options); err != nil {
		return nil, nil, fmt.Errorf("starting the NATS server: %w", err)
	}
	stop = func() {
		s.Shutdown()
		s.WaitForShutdown()
	}
	s.Start()
	if !s.ReadyForConnections(20 * time.Second) {
		stop()
		return nil, nil, errors.New("the NATS server did not start: check that its address is free, and that the disk has room")
	}
	return s, stop, nil
}
