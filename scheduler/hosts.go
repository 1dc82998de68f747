package scheduler

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/popemu/popemu/internal/state"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/internal/async"
	"github.com/popemu/popemu/scheduler/internal/hosts"
)

// A Link carries packets between the processes of one run. The scheduler has the number 0, and
// the hosts have those from 1. A link may lose packets, but keeps those of one sender in order.
// Its methods are:
//
//	Run() uint64                    identifies the run, alike in all of its processes
//	MaxPacket() int                 the most bytes that a packet may have
//	Send(to uint32, packet []byte)  takes over the packet; several goroutines call it, and it must not wait for long
//	Packets() <-chan []byte         those that arrive
type Link = hosts.Link

// Hosts put the agents of the [Async] engine into other processes, each of which calls [Serve].
//
// A host that falls silent is lost, and its agents leave. If it is heard again, they rejoin in the
// states that they last announced. If all hosts that had the agents are lost, any other takes them over.
//
//   - Link ([Link]) reaches them.
//   - Count (int) is the number of hosts for which [New] and [Restore] wait. More may come later.
//   - Patience (time.Duration) is how long a run that has lost all hosts waits for one. It defaults to [DefaultPatience].
//   - OnWait (func(present int)), if set, is called with the number of hosts that are there while some are missing.
//   - Interrupt (<-chan struct{}), when closed, ends that wait with context.Canceled.
//   - OnHost (func(number uint32, up bool)), if set, is called on another goroutine whenever a host comes or is lost. It must not wait.
type Hosts = async.Hosts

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

// A Host is a process that holds agents. Its fields are:
//
//	Number   uint32         its address on the link, which no other process of the run may ever have had
//	Name     string         for people to recognise it by
//	Patience time.Duration  how long it waits for a run that has fallen silent; zero is for ever
type Host = hosts.Identity

// Serve holds some agents of a run until that ends, or ctx does. The protocol must be the run's.
func Serve[S comparable](ctx context.Context, protocol agent.Protocol[S], link Link, self Host) error {
	return hosts.Serve(ctx, state.Of(protocol), link, self)
}
