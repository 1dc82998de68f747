package async

import (
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// Accounts count the exchanges that the agents were told of. They leave out the messages that the
// network lost or still holds.
type Accounts observe.Exchanges

func (a *Accounts) failed() uint64 { return a.TimedOut + a.Busy + a.Overflowed }

// DropOpen counts the open exchanges as timed out, for a run that goes on without them.
func (a *Accounts) DropOpen() {
	a.TimedOut += a.Open
	a.Open = 0
}

// countBetween counts an exchange that has ended for the sites of its agents.
func (a *Accounts) countBetween(sites *network.Sites, asker, peer agent.ID, timedOut bool) {
	if a.Sites == nil {
		for _, from := range sites.Names {
			for _, to := range sites.Names {
				a.Sites = append(a.Sites, observe.SiteExchanges{From: from, To: to})
			}
		}
	}
	pair := &a.Sites[sites.Site(asker)*len(sites.Names)+sites.Site(peer)]
	if pair.Ended++; timedOut {
		pair.TimedOut++
	}
}

// Correct corrects the network's counts: a message is delivered only once its exchange is completed.
func (a *Accounts) Correct(messages *network.Counts) {
	messages.Delivered -= a.failed() + a.Open
	messages.Dropped += a.failed()
	messages.InFlight += a.Open
}

// with adds the network's part.
func (a *Accounts) with(messages network.Counts) *observe.Exchanges {
	all := observe.Exchanges(*a)
	all.Sites = slices.Clone(a.Sites)
	all.Introduced = messages.Sent + messages.Duplicated
	// A message that only frozen agents would act on begins no exchange, and is complete at once.
	all.Completed = messages.Delivered - a.failed() - a.Open
	all.TimedOut += messages.Lost + messages.Dropped
	all.Open += messages.InFlight
	return &all
}

// Warnings says if exchanges were half done, or if nearly all have failed.
func (a *Accounts) Warnings() (all []string) {
	ended := a.Completed + a.failed()
	if a.HalfDone > 0 {
		all = append(all, fmt.Sprintf("in %d of %d exchanges only one of the two agents took its step, so what the protocol conserves may have changed",
			a.HalfDone, ended+a.Open))
	}
	// A few exchanges may all fail by chance.
	if ended >= 20 && 10*a.Completed < ended {
		cause := "timed out: give a longer timeout, or a lower in-flight"
		switch max(a.TimedOut, a.Busy, a.Overflowed) {
		case a.Busy:
			cause = "met a busy agent: give a lower in-flight"
		case a.Overflowed:
			cause = "met a full inbox: give a larger inbox, or a lower in-flight"
		}
		all = append(all, fmt.Sprintf("only %d of %d exchanges were completed, and most of the others %s", a.Completed, ended, cause))
	}
	return all
}
