//go:build unix

package cli_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const smallSweep = "popemu sweep -n 10 --time 10 --runs 2 --workers 0 --log-level debug "

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func write(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

// keepsSecret checks what some processes printed, and every file that they left.
func keepsSecret(t *testing.T, secret string, all ...*process) {
	t.Helper()
	for _, p := range all {
		p.kill()
		assert.NotContains(t, p.output(), secret)
		require.NoError(t, filepath.WalkDir(p.cmd.Dir, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				assert.NotContains(t, read(t, path), secret, path)
			}
			return err
		}))
	}
}

func TestAToken(t *testing.T) {
	t.Parallel()
	const token = "made-up-token"
	coordinator := start(t, with("POPEMU_NATS_TOKEN="+token+" "+smallSweep+"--listen 127.0.0.1:0")...)
	url := coordinator.prints(urlPattern)
	without, wrong := worker(t, url), worker(t, strings.Replace(url, "://", "://"+token+"x@", 1))
	garbled := worker(t, strings.Replace(url, "://", "://"+token+"/%@", 1))
	for _, refused := range []*process{without, wrong, garbled} {
		refused.ends(2)
	}
	assert.Contains(t, without.output(), "refused the credentials")
	right := worker(t, url, "--nats-token-file", write(t, []byte(token+"\n")))
	coordinator.ends(0)
	keepsSecret(t, token, coordinator, wrong, garbled, right)
}

func TestTLSWithClientCertificates(t *testing.T) {
	t.Parallel()
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	own := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}, IsCA: true, BasicConstraintsValid: true}
	cert := write(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, own, own, public, private))}))
	key := write(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))}))
	all := []string{"--nats-ca", cert, "--nats-cert", cert, "--nats-key", key}

	coordinator := start(t, with(smallSweep+"--listen 127.0.0.1:0", all...)...)
	url := coordinator.prints(`tls://\S+`)
	for _, lacking := range [][]string{nil, all[:2]} {
		refused := worker(t, url, lacking...)
		refused.ends(1)
		assert.Contains(t, refused.output(), "if it uses TLS")
	}
	worker(t, url, all...)
	coordinator.ends(0)
}

func TestACredentialsFile(t *testing.T) {
	t.Parallel()
	operator, system, account, user := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	claims := jwt.NewAccountClaims(must(account.PublicKey()))
	claims.Limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: -1, Streams: -1, Consumer: -1}
	server := startServer(t, fmt.Sprintf("operator: %s\nsystem_account: %s\nresolver: MEMORY\nresolver_preload { %[2]s: %s, %s: %s }",
		must(jwt.NewOperatorClaims(must(operator.PublicKey())).Encode(operator)),
		must(system.PublicKey()), must(jwt.NewAccountClaims(must(system.PublicKey())).Encode(operator)), claims.Subject, must(claims.Encode(operator))))
	creds := write(t, must(jwt.FormatUserConfig(must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account)), must(user.Seed()))))

	worker(t, server.url).ends(2)
	helper := worker(t, server.url, "--nats-creds", creds)
	coordinator := start(t, with(smallSweep+"--nats", server.url, "--nats-creds", creds)...)
	coordinator.ends(0)
	keepsSecret(t, string(must(user.Seed())), coordinator, helper)
}
