package scheduler

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/async"
	"github.com/popemu/popemu/scheduler/internal/hosts"
)

// A Link carries packets between the processes of one run. The scheduler has the number 0, and
// the hosts have those from 1. A link may lose packets, but keeps those of one sender in order.
type Link interface {
	// Run identifies the run, alike in all of its processes.
	Run() uint64
	// MaxPacket returns the most bytes that a packet may have.
	MaxPacket() int
	// Send takes over the packet. Several goroutines call it, and it must not wait for long.
	Send(to uint32, packet []byte)
	// Packets returns those that arrive.
	Packets() <-chan []byte
}

// Hosts put the agents of the [Async] engine into other processes, each of which calls [Serve].
//
// A host that falls silent is lost, and its agents leave. If it is heard again, they rejoin in the
// states that they last announced. If all hosts that had the agents are lost, any other takes them over.
type Hosts struct {
	Link Link
	// Count is the number of hosts for which [New] and [Restore] wait. More may come later.
	Count int
	// Patience is how long a run that has lost all hosts waits for one. It defaults to [DefaultPatience].
	Patience time.Duration
	// OnWait, if set, is called with the number of hosts that are there while some are missing.
	OnWait func(present int)
	// Interrupt, when closed, ends that wait with context.Canceled.
	Interrupt <-chan struct{}
	// OnHost, if set, is called on another goroutine whenever a host comes or is lost. It must not wait.
	OnHost func(number uint32, up bool)
}

// DefaultPatience is the default of Hosts.Patience.
const DefaultPatience = 10 * time.Second

var (
	// ErrNoHosts marks the error of a run that has lost all of its hosts. Unlike any other, it
	// leaves a simulation that can still be surveyed and saved.
	ErrNoHosts = async.ErrNoHosts
	// ErrRunGone ends a host that no longer hears from its run.
	ErrRunGone = hosts.ErrRunGone
)

func completeHosts(h *Hosts) error {
	if (h.Link == nil) != (h.Count == 0) || h.Count < 0 {
		return errors.New("a run on hosts needs both a link and a count of at least 1")
	}
	h.Patience = cmp.Or(h.Patience, DefaultPatience)
	if h.OnWait == nil {
		h.OnWait = func(int) {}
	}
	if h.OnHost == nil {
		h.OnHost = func(uint32, bool) {}
	}
	return nil
}

// A Host is a process that holds agents.
type Host struct {
	// Number is its address on the link, which no other process of the run may ever have had.
	Number uint32
	// Name is for people to recognise it by.
	Name string
	// Patience is how long it waits for a run that has fallen silent. Zero is for ever.
	Patience time.Duration
}

// Serve holds some agents of a run until that ends, or ctx does. The protocol must be the run's.
func Serve[S comparable](ctx context.Context, protocol agent.Protocol[S], link Link, self Host) error {
	return hosts.Serve(ctx, state.Of(protocol), link, hosts.Identity(self))
}
