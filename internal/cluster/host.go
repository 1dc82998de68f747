package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/timing"
	"github.com/popemu/popemu/scheduler"
)

const (
	// requestTimeout is how long a host waits for an answer from a run.
	requestTimeout = 10 * time.Second
	// A host prefers a run that still waits for hosts. Only after extraAfter does it join one that has
	// all it asked for. That is longer than a run takes to find that one of its hosts has died.
	extraAfter = 4 * time.Second
	// maxListen is the longest that a host waits for offers.
	maxListen = 1500 * time.Millisecond
)

// A Host holds some of the agents of one run.
type Host struct {
	URL         string
	Credentials Credentials
	// Run, if set, is the only run that it joins.
	Run string
	// Wait is how long it waits for a server that is not up yet, and Patience how long for a run
	// that has fallen silent. A Patience of zero is for ever.
	Wait, Patience time.Duration
	Compiler       scenario.Compiler
	Logger         *zap.Logger

	conn  *nats.Conn
	build string
	// listen is how long it waits for offers.
	listen time.Duration
}

// Serve waits for a run, and holds agents until that is over.
func (h *Host) Serve(ctx context.Context) (err error) {
	if h.build, err = host.Build(); err != nil {
		return err
	}
	// A new connection loses messages, and the run its host. So it is the last thing that the host tries.
	if h.conn, err = dial(ctx, h.URL, h.Credentials, h.Wait, h.Logger, linkOptions(h.Patience/4*3)...); err != nil {
		return err
	}
	defer h.conn.Close()
	h.Logger.Info("waiting for a run", zap.String("build", h.build))
	var firstOffer time.Time
	h.listen = retryDelay / 2
	for connected := time.Now(); time.Since(connected) <= h.Wait || h.conn.IsConnected(); {
		chosen, err := h.choose(ctx)
		if chosen != nil {
			firstOffer = cmp.Or(firstOffer, time.Now())
			err = h.join(ctx, chosen, h.Run != "" || time.Since(firstOffer) > timing.Scaled(extraAfter))
		}
		if !errors.Is(err, errNoRun) {
			return err
		}
		if chosen == nil { // the link may be slow
			h.listen = min(h.listen*3/2, maxListen)
		}
		if h.conn.IsConnected() {
			connected = time.Now()
		}
		if !sleep(ctx, retryDelay/5) {
			return ctx.Err()
		}
	}
	return fmt.Errorf("the server has been gone for %v, and no run has come", h.Wait)
}

// errNoRun makes a host look again.
var errNoRun = errors.New("no run has taken this host")

// choose returns the oldest run that waits for hosts, or else the oldest of all.
func (h *Host) choose(ctx context.Context) (*offer, error) {
	var suitable []offer
	var refusal error
	for _, o := range survey[offer](ctx, h.conn, offersSubject, capabilities{Build: h.build}, h.listen) {
		switch err := (capabilities{Build: h.build}).satisfies(capabilities{Build: o.Build}); {
		case h.Run != "" && h.Run != o.Run.String():
		case err != nil:
			refusal = scenario.Badf("this host was turned away: %w", err)
		default:
			suitable = append(suitable, o)
		}
	}
	if suitable == nil {
		return nil, cmp.Or(refusal, errNoRun)
	}
	return new(slices.MinFunc(suitable, func(a, b offer) int {
		return cmp.Or(min(b.Missing, 1)-min(a.Missing, 1), a.Began.Compare(b.Began))
	})), nil
}

// join gets a run's protocol, applies to the run, and serves it.
func (h *Host) join(ctx context.Context, o *offer, extra bool) error {
	if o.Missing == 0 && !extra {
		return errNoRun
	}
	model, err := h.receiveModel(ctx, o)
	if err != nil {
		return err
	}
	reply, err := request(ctx, h.conn, o.Run.subject("apply"), application{h.build, extra})
	number, _ := strconv.ParseUint(string(reply), 10, 32)
	if err != nil || number == 0 {
		return errNoRun
	}
	l, err := openLink(h.conn, o.Run, uint32(number))
	defer l.close()
	if err != nil {
		return err
	}
	h.Logger.Info("joined a run", zap.Stringer("run", o.Run), zap.Uint64("as host", number))
	machine, _ := os.Hostname()
	err = model.Serve(ctx, l, scheduler.Host{Number: uint32(number), Name: fmt.Sprintf("%s, process %d", machine, os.Getpid()), Patience: h.Patience})
	if errors.Is(err, scheduler.ErrRunGone) {
		return fmt.Errorf("%w: nothing was heard of it for %v; to outlast a longer cut, raise --wait", err, h.Patience)
	}
	return err
}

// receiveModel builds a run's protocol. Its files are on the disk only until then.
func (h *Host) receiveModel(ctx context.Context, o *offer) (*catalog.Model, error) {
	dir, err := os.MkdirTemp("", "popemu-host-")
	if err != nil {
		return nil, results.Explain(err)
	}
	defer os.RemoveAll(dir)
	s, err := receiveScenario(o.Scenario, dir)
	if err != nil {
		return nil, err
	}
	for path, hash := range s.Inputs {
		fetch := &remoteFile{request: fileRequest{Hash: hash}, ask: func(r fileRequest) ([]byte, error) { return request(ctx, h.conn, o.Run.subject("file"), r) }}
		if err := receiveInput(path, hash, fetch); err != nil {
			return nil, err
		}
	}
	compiler := h.Compiler
	compiler.Access.Locate = onlyInputsOf(s)
	plan, err := compiler.Compile(s.Only("protocol").With("agents", "0"))
	if err != nil {
		return nil, err
	}
	return plan.Model, nil
}
