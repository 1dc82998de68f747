package cluster

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/timing"
	"github.com/popemu/popemu/scheduler"
)

// An offer is what a run tells a host that looks for one.
type offer struct {
	Run   RunID
	Build string
	// Missing is the number of hosts that the run still waits for.
	Missing int
	Began   time.Time
	// Scenario has only the protocol and its inputs, as portable writes it.
	Scenario string
}

// An application is a host's request for a number. The answer is that number, or 0 for a refusal.
type application struct {
	Build string
	// Extra says that the host will also join a run that has all it asked for.
	Extra bool
}

// A fileRequest asks for some bytes of an input file. The answer is empty at its end.
type fileRequest struct {
	Hash   string
	Offset int64
}

// A Registry is the side of a run at which hosts sign up.
type Registry struct {
	// If the endpoint is not given, the registry starts a server on loopback, and hosts of its own.
	Endpoint
	// OwnHost is the command that starts such a host, less its flags.
	OwnHost []string
	// OnOpen is called with what other hosts need to join. The URL is empty unless it is an embedded server's.
	OnOpen func(url string, run RunID)
	Logger *zap.Logger

	paths    map[string]string // of the inputs, by hash
	cleanups []func()

	mu        sync.Mutex
	offer     offer
	vacancies vacancies
	numbers   uint32 // those given out
	refused   []string
}

// Open lets hosts join a plan's run, and makes the plan wait for them. If ctx ends first, or a host of
// its own does, the wait ends, and cause says why. Even after an error, the registry must be closed.
func (r *Registry) Open(ctx context.Context, plan *scenario.Plan) (cause func() error, err error) {
	url, err := r.connect(ctx)
	if err != nil {
		return nil, err
	}
	l, err := r.subscribe(plan)
	if err != nil {
		return nil, err
	}
	waiting, giveUp := context.WithCancelCause(ctx)
	r.cleanups = append(r.cleanups, func() { giveUp(nil) })
	patience := timing.Scaled(scheduler.DefaultPatience)
	plan.Config.Async.Hosts = scheduler.Hosts{Link: l, Count: plan.Hosts, Patience: patience, Interrupt: waiting.Done(), OnHost: r.noteHost, OnWait: func(present int) {
		r.noteWait()
		if r.Given() {
			r.Logger.Info(fmt.Sprintf("waiting for hosts: %d of %d are here", present, plan.Hosts))
		}
	}}
	if r.Given() {
		r.OnOpen(url, r.offer.Run)
	}
	for i := 0; i < plan.Hosts && !r.Given() && err == nil; i++ {
		err = r.startOwnHost(url, giveUp)
	}
	return func() error { return context.Cause(waiting) }, err
}

// connect returns the URL of the embedded server, if there is one.
func (r *Registry) connect(ctx context.Context) (url string, err error) {
	if err := r.Prepare(ctx, r.Logger, linkOptions(runSilence)...); err != nil || r.URL != "" {
		return "", err
	}
	if !r.Given() {
		if r.server, err = serverOptions("127.0.0.1:0", Credentials{}); err != nil {
			return "", err
		}
		r.server.Authorization = rand.Text() // other users of this machine can reach loopback too
	}
	url, stop, err := r.embed("", r.Logger, linkOptions(0)...)
	if err == nil {
		r.cleanups = append(r.cleanups, stop)
	}
	return url, err
}

func (r *Registry) subscribe(plan *scenario.Plan) (*link, error) {
	build, err := host.Build()
	if err != nil {
		return nil, err
	}
	var id [4]byte
	_, _ = rand.Read(id[:]) // it never fails
	protocol := plan.Scenario.Only("protocol")
	r.offer = offer{RunID(binary.BigEndian.Uint32(id[:])), build, plan.Hosts, time.Now(), portable(protocol)}
	r.vacancies = newVacancies(plan.Hosts)
	r.paths = map[string]string{}
	for path, hash := range protocol.Inputs {
		r.paths[hash] = path
	}
	l, err := openLink(r.conn, r.offer.Run, 0)
	r.cleanups = append(r.cleanups, l.close)
	return l, errors.Join(err,
		answer(r.conn, offersSubject, r.makeOffer), answer(r.conn, r.offer.Run.subject("apply"), r.admit), answer(r.conn, r.offer.Run.subject("file"), r.readFile))
}

// answer serves the requests on a subject until the connection is closed. It ignores malformed ones.
func answer[T any](conn *nats.Conn, subject string, respond func(T) []byte) error {
	_, err := conn.Subscribe(subject, func(m *nats.Msg) {
		var request T
		if json.Unmarshal(m.Data, &request) == nil {
			_ = m.Respond(respond(request)) // the host asks again
		}
	})
	return err
}

func (r *Registry) makeOffer(applicant capabilities) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := applicant.satisfies(capabilities{Build: r.offer.Build}); err != nil && !slices.Contains(r.refused, applicant.Build) && len(r.refused) < 100 {
		r.refused = append(r.refused, applicant.Build)
		r.Logger.Warn("a host was turned away", zap.Error(err))
	}
	r.offer.Missing = r.vacancies.count()
	data, _ := json.Marshal(r.offer)
	return data
}

func (r *Registry) admit(a application) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	if a.Build != r.offer.Build || r.vacancies.count() == 0 && !a.Extra {
		return []byte("0")
	}
	r.numbers++
	r.vacancies.admit(r.numbers)
	return fmt.Append(nil, r.numbers)
}

func (r *Registry) noteHost(number uint32, up bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.vacancies.note(number, up)
}

func (r *Registry) noteWait() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.vacancies.noteWait()
}

// readFile returns nothing if the file cannot be read, which the host sees by its hash.
func (r *Registry) readFile(request fileRequest) []byte {
	f, err := os.Open(r.paths[request.Hash])
	if err != nil {
		return nil
	}
	defer f.Close()
	chunk, _ := io.ReadAll(io.NewSectionReader(f, request.Offset, min(16<<10, r.conn.MaxPayload()/2)))
	return chunk
}

// Close ends the registry's own hosts and server, and its connection. The run must be closed first.
func (r *Registry) Close() {
	for _, cleanup := range slices.Backward(r.cleanups) {
		cleanup()
	}
	r.Endpoint.Close()
}
