package async

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/history"
	"github.com/popemu/popemu/scheduler/internal/hosts"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/peers"
	"github.com/popemu/popemu/scheduler/observe"
)

// ErrNoHosts ends a run that has lost all of its hosts.
var ErrNoHosts = errors.New("no host is left")

// Hosts are documented as scheduler.Hosts.
type Hosts struct {
	Link      hosts.Link
	Count     int
	Patience  time.Duration
	OnWait    func(present int)
	OnHost    func(number uint32, up bool)
	Interrupt <-chan struct{}
}

// A spread is what a live run needs when its agents are on other hosts.
type spread struct {
	*hosts.Cluster
	patience time.Duration
	// alone is how long the run has waited since no host is up.
	alone    time.Duration
	accounts map[uint32]*account
}

// An account is what is known of a host over all of its terms.
type account struct {
	term *hosts.Term // the latest
	// carries says that the host was there when the agents were handed out: at the start, or at a takeover.
	carries bool
	// away has the agents that it held when it was lost, as entries that bring them back.
	away                []history.Entry
	losses              int
	completed, timedOut uint64
	latency             latencies
	// since is when the term began, and before the length of the earlier ones.
	since  time.Time
	before time.Duration
}

// serves reports whether the host is up, as far as the changes have been applied.
func (a *account) serves() bool { return !a.since.IsZero() }

// newSpread waits until all hosts are there.
func newSpread(protocol *state.Protocol, options peers.Options, h Hosts) (*spread, error) {
	cluster, err := hosts.NewCluster(protocol, options, h.Link, h.OnHost)
	if err != nil {
		return nil, err
	}
	s := &spread{Cluster: cluster, patience: h.Patience, accounts: map[uint32]*account{}}
	for s.Up() < h.Count || s.Changed() {
		for s.Up() < h.Count {
			h.OnWait(s.Up())
			if changed := s.AwaitChange(nil, h.Interrupt); !changed {
				s.Close()
				return nil, context.Canceled
			}
		}
		s.Apply(func(change hosts.Change) {
			s.note(change).carries = true
			if change.Lost { // it never had agents
				delete(s.accounts, change.Term.Host())
			}
		})
		s.Sync() // a host may have died while it waited for the others
	}
	return s, nil
}

// note brings a host's account up to date with a change, and returns it.
func (s *spread) note(change hosts.Change) *account {
	host := change.Term.Host()
	if s.accounts[host] == nil {
		s.accounts[host] = &account{}
	}
	a := s.accounts[host]
	if change.Lost {
		a.losses++
		a.before, a.since = a.before+time.Since(a.since), time.Time{}
	} else {
		a.term, a.since = change.Term, time.Now()
	}
	return a
}

// takeOver returns the entries with which the hosts that are up take the agents of all lost ones. There
// are none while the run has agents, and a host that carries it.
func (s *spread) takeOver(agents int) (entries []history.Entry) {
	for _, a := range s.accounts {
		if a.carries && a.serves() && agents > 0 {
			return nil
		}
	}
	for _, number := range slices.Sorted(maps.Keys(s.accounts)) {
		a := s.accounts[number]
		a.carries = a.serves()
		if a.away != nil {
			entries = append(entries, history.Entry{Kind: history.HostBack, Subject: uint64(number), TakenOver: true})
			entries = append(entries, a.away...)
			a.away = nil
		}
	}
	return entries
}

// count notes how an exchange has ended for the agent that asked.
func (s *spread) count(x *exchange, outcome machine.Outcome, latency time.Duration) {
	a := s.accounts[x.terms[machine.Asker].Host()]
	switch outcome {
	case machine.Completed:
		a.completed++
	case machine.TimedOut:
		a.timedOut++
	default:
	}
	if latency > 0 {
		a.latency.add(latency)
	}
}

func (s *spread) describe() (all []observe.Host) {
	for _, number := range slices.Sorted(maps.Keys(s.accounts)) {
		a := s.accounts[number]
		h := observe.Host{
			Number: number, Name: s.Name(number), Up: !a.term.Lost(), Losses: a.losses, Agents: a.term.Agents(),
			Completed: a.completed, TimedOut: a.timedOut, Latency: a.latency.percentiles(),
		}
		elapsed := a.before
		if a.serves() {
			elapsed += time.Since(a.since)
			if !h.Up { // the run ended before it could apply the loss
				h.Losses++
			}
		}
		h.Rate = float64(a.completed) / max(elapsed.Seconds(), 1e-9)
		all = append(all, h)
	}
	return all
}

func (s *spread) warnings() (all []string) {
	if dropped := s.Dropped(); dropped > 0 {
		all = append(all, fmt.Sprintf("messages that were malformed or of another run were dropped (%d): check what else uses the server", dropped))
	}
	return all
}

// awaitAnyHost waits, if need be, until some host is up.
func (s *spread) awaitAnyHost(ctx context.Context) error {
	// Counting in steps leaves out the time for which this process is stopped.
	const step = 250 * time.Millisecond
	for s.Up() == 0 {
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case s.alone >= s.patience:
			return fmt.Errorf("%w: none has been heard for %v, so they have ended, or the server has gone", ErrNoHosts, s.patience)
		}
		began := time.Now()
		s.AwaitChange(time.After(min(step, s.patience-s.alone)), ctx.Done())
		s.alone += min(step, time.Since(began))
	}
	s.alone = 0
	return nil
}
