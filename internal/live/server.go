package live

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/scenario"
)

// DefaultAddress is a free port on the loopback interface.
const DefaultAddress = "127.0.0.1:0"

//go:embed page
var page embed.FS

// A Server serves a session's page. It must be closed.
type Server struct {
	// URL opens the page. A token is in its fragment, which a browser does not send or log.
	URL string

	http http.Server
	// serving counts the server's goroutine and those of its connections, and cancelRequests
	// ends their waits.
	serving        sync.WaitGroup
	cancelRequests context.CancelFunc
}

// Serve listens on an address: HOST:PORT, or only a port for the loopback interface.
func Serve(address string, s *Session) (*Server, error) {
	if _, err := strconv.Atoi(address); err == nil {
		address = "127.0.0.1:" + address
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, scenario.Badf("--live: %w: give a free address as --live=HOST:PORT, or only --live", err)
	}
	name, _, _ := net.SplitHostPort(address)
	bound, port, _ := net.SplitHostPort(listener.Addr().String())
	policy := newAccessPolicy(name, bound)
	server := &Server{URL: "http://" + net.JoinHostPort(policy.name, port) + "/"}
	if policy.token != "" {
		server.URL += "#token=" + policy.token
	}
	server.http = http.Server{Handler: policy.guard(s.routes()), ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute, MaxHeaderBytes: 16 << 10}
	ctx, cancel := context.WithCancel(context.Background())
	server.cancelRequests, server.http.BaseContext = cancel, func(net.Listener) context.Context { return ctx }
	server.http.ConnState = func(_ net.Conn, state http.ConnState) {
		server.serving.Add(map[http.ConnState]int{http.StateNew: 1, http.StateClosed: -1}[state])
	}
	server.serving.Go(func() { _ = server.http.Serve(listener) }) // it ends only by Close
	return server, nil
}

// Close stops the server and waits for it.
func (s *Server) Close() error {
	defer s.serving.Wait()
	s.cancelRequests()
	return s.http.Close()
}

// An accessPolicy rejects requests that did not come from the page.
type accessPolicy struct {
	name  string // of this machine, in the URL
	token string // empty on the loopback interface
}

func newAccessPolicy(name, bound string) accessPolicy {
	if host.Loopback(bound) {
		return accessPolicy{name: name}
	}
	if name == "" || net.ParseIP(name).IsUnspecified() {
		name, _ = os.Hostname()
	}
	return accessPolicy{name, rand.Text()}
}

// allowsHost reports whether a Host header is this machine's. Another site's name that has been
// pointed at this address is not.
func (policy accessPolicy) allowsHost(header string) bool {
	name, _, err := net.SplitHostPort(header)
	if err != nil {
		name = strings.Trim(header, "[]")
	}
	return host.Loopback(name) || strings.EqualFold(name, policy.name) || policy.token != "" && net.ParseIP(name) != nil
}

func (policy accessPolicy) guard(next http.Handler) http.Handler {
	// The report is shown under this policy too, so its style sheet is allowed.
	contentPolicy := "default-src 'self'; style-src 'self' " + report.StyleSource() + "; img-src data:; frame-ancestors 'none'"
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		api, origin, site := strings.HasPrefix(r.URL.Path, "/api/"), r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
		switch {
		case !policy.allowsHost(r.Host):
			refuse(w, http.StatusForbidden, errors.New("this is not the host that popemu printed: open that URL"))
		case api && (origin != "" && origin != "http://"+r.Host || site == "cross-site" || site == "same-site"):
			refuse(w, http.StatusForbidden, errors.New("requests from other origins are refused"))
		case api && policy.token != "" && subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+policy.token)) != 1:
			refuse(w, http.StatusUnauthorized, errors.New("the token is missing or wrong: open the whole URL that popemu printed"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func refuse(w http.ResponseWriter, status int, err error) { http.Error(w, err.Error(), status) }

func (s *Session) routes() http.Handler {
	files, _ := fs.Sub(page, "page") // it is there: the compiler has checked
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(files))
	mux.HandleFunc("GET /api/state", func(w http.ResponseWriter, r *http.Request) {
		variable := r.URL.Query().Get("variable")
		serveFrame(w, r, s, func(context.Context) (frameJSON, error) { return s.frames.get(s, variable) })
	})
	mux.HandleFunc("POST /api/control", func(w http.ResponseWriter, r *http.Request) {
		var c command
		variable := r.URL.Query().Get("variable")
		decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<10))
		decoder.DisallowUnknownFields()
		if decoder.Decode(&c) != nil || !strings.HasPrefix(r.Header.Get("Content-Type"), "application/json") {
			refuse(w, http.StatusBadRequest, errors.New(`send application/json such as {"action": "add", "value": 100}`))
			return
		}
		serveFrame(w, r, s, func(ctx context.Context) (frameJSON, error) {
			if err := s.execute(ctx, c); err != nil {
				return nil, err
			}
			return s.frames.get(s, variable)
		})
	})
	mux.HandleFunc("GET /api/report", s.serveReport)
	return mux
}

func (s *Session) serveReport(w http.ResponseWriter, r *http.Request) {
	path, err := callOnRunGoroutine(r.Context(), s, s.reportPath)
	if err != nil {
		refuse(w, http.StatusNotFound, err)
		return
	}
	text, err := os.ReadFile(path)
	if err != nil {
		refuse(w, http.StatusNotFound, fmt.Errorf("the report cannot be read (%w): popemu report draws it again from the run's folder", err))
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = w.Write(text) // a browser that has gone needs no answer
}

func serveFrame(w http.ResponseWriter, r *http.Request, s *Session, getFrame func(context.Context) (frameJSON, error)) {
	p, err := callOnRunGoroutine(r.Context(), s, getFrame)
	var data []byte
	if err == nil {
		data, err = p()
	}
	if err != nil {
		refuse(w, http.StatusUnprocessableEntity, err)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(data) // a browser that has gone needs no answer
}
