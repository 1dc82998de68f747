package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/scenario"
)

// TokenVariable is the environment variable that may hold the token.
const TokenVariable = "POPEMU_NATS_TOKEN"

// Credentials are the paths of files with secrets. No flag takes a secret itself, since other
// users of a machine can read a command line.
type Credentials struct {
	TokenFile, CredsFile string
	// CA verifies the other side, and Cert and Key identify this one.
	CA, Cert, Key string
}

// check reads what can be read before the work starts, and returns the token.
func (c Credentials) check() (token string, err error) {
	for flag, path := range map[string]string{"nats-token-file": c.TokenFile, "nats-creds": c.CredsFile, "nats-ca": c.CA, "nats-cert": c.Cert, "nats-key": c.Key} {
		if _, err := os.Stat(path); path != "" && err != nil {
			// The path is not repeated: it may be a secret that was given in its place.
			return "", scenario.Badf("--%s: %w; give the path of a file", flag, errors.Unwrap(err))
		}
	}
	if (c.Cert == "") != (c.Key == "") {
		return "", scenario.Badf("--nats-cert and --nats-key go together: give both")
	}
	if c.TokenFile == "" {
		return os.Getenv(TokenVariable), nil
	}
	text, err := os.ReadFile(c.TokenFile)
	token = strings.TrimSpace(string(text))
	if err != nil || token == "" {
		return "", scenario.Badf("--nats-token-file: %s is empty or cannot be read: put the token in it", c.TokenFile)
	}
	return token, nil
}

// hosts returns the servers of a list of URLs, without any user, password or token.
func hosts(urls string) (string, error) {
	var all []string
	for text := range strings.SplitSeq(urls, ",") {
		text = strings.TrimSpace(text)
		if !strings.Contains(text, "://") {
			text = "nats://" + text
		}
		u, err := url.Parse(text)
		if err != nil || u.Hostname() == "" || u.RawQuery+u.Fragment != "" || strings.Contains(u.Path, "@") {
			return "", scenario.Badf("--nats: this is not a list of URLs such as nats://HOST:4222; give a token in %s", TokenVariable)
		}
		all = append(all, u.Host)
	}
	return strings.Join(all, ", "), nil
}

// options are those of every connection. It is never given up once it has been made.
func options(token string, log *zap.Logger) []nats.Option {
	all := []nats.Option{
		nats.Name("popemu"), nats.MaxReconnects(-1), nats.ReconnectWait(retryDelay), nats.IgnoreAuthErrorAbort(), nats.PingInterval(10 * time.Second),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn("the server has gone; waiting for it to come back")
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("the server is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			log.Warn("the server reports an error", zap.Error(err))
		}),
	}
	if token != "" {
		all = append(all, nats.Token(token))
	}
	return all
}

// isUnanswered reports whether a connection failed because no server is there yet. A port forwarder
// accepts such a connection, and then closes it or leaves it silent.
func isUnanswered(err error) bool {
	if errors.Is(err, nats.ErrTLS) {
		return false
	}
	if network, ok := errors.AsType[*net.OpError](err); ok {
		return network.Op == "dial" || network.Op == "read" || network.Op == "write"
	}
	return errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF)
}

// dial connects to an existing server, and waits so long for one that does not answer yet.
func dial(ctx context.Context, urls string, c Credentials, timeout time.Duration, log *zap.Logger, more ...nats.Option) (*nats.Conn, error) {
	token, err := c.check()
	where, otherErr := hosts(urls)
	if err != nil || otherErr != nil {
		return nil, errors.Join(err, otherErr)
	}
	all := append(options(token, log), more...)
	if c.CredsFile != "" {
		all = append(all, nats.UserCredentials(c.CredsFile))
	}
	if c.CA != "" {
		all = append(all, nats.RootCAs(c.CA))
	}
	if c.Cert != "" {
		all = append(all, nats.ClientCert(c.Cert, c.Key))
	}
	for began, first := time.Now(), true; ; first = false {
		conn, err := nats.Connect(urls, all...)
		switch {
		case err == nil:
			return conn, nil
		case errors.Is(err, nats.ErrAuthorization):
			return nil, scenario.Badf("the server at %s refused the credentials: give its token in %s or with --nats-token-file, or a file with --nats-creds", where, TokenVariable)
		case !isUnanswered(err):
			return nil, fmt.Errorf("cannot connect to %s (%w): check that it is a NATS server, and --nats-ca, --nats-cert and --nats-key if it uses TLS", where, err)
		case time.Since(began) >= timeout:
			return nil, fmt.Errorf("no NATS server answers at %s: start one, or a sweep or a run with --listen", where)
		case first:
			log.Info("no server answers yet; waiting", zap.String("server", where), zap.Duration("up to", timeout))
		}
		if !sleep(ctx, retryDelay) {
			return nil, ctx.Err()
		}
	}
}
