package sampler

import (
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/agent/random"
)

// Roles says who initiates in a contact. The zero value is [RandomRoles].
type Roles string

const (
	// RandomRoles lets a coin decide.
	RandomRoles Roles = "random"
	// ListedRoles makes the first node the initiator.
	ListedRoles Roles = "listed"
	// BothRoles makes two interactions: the first node initiates, and then the second.
	BothRoles Roles = "both"
)

// Contacts replays a trace of contacts. The run must start with one agent for each node.
//
// A leaver's node falls vacant until a joiner takes it, and meanwhile nobody meets in its contacts. A
// joiner that finds no vacant node has no contacts.
type Contacts struct {
	Nodes int
	// Trace has the contacts in order, each of two different nodes below Nodes. It is not
	// changed, so runs can share it.
	Trace []Pair
	Roles Roles
	// Loop repeats the trace. Otherwise the run ends with it.
	Loop bool
	persist.State[contactsState]
}

type contactsState struct {
	Cast            nodeAssignment
	Turn            int
	Missed, Unknown uint64
}

// Interactions returns the length of one pass through the trace.
func (c *Contacts) Interactions() int {
	if c.Roles == BothRoles {
		return 2 * len(c.Trace)
	}
	return len(c.Trace)
}

// Start implements [Starter].
func (c *Contacts) Start(n int, _ *random.Stream) (err error) {
	c.Saved.Cast, err = newNodeAssignment(c.Nodes, n)
	return err
}

// Exhausted implements [Ender].
func (c *Contacts) Exhausted() bool {
	return c.Saved.Turn == c.Interactions() && (!c.Loop || len(c.Trace) == 0)
}

// Next implements [Sampler].
func (c *Contacts) Next(_ int, rng *random.Stream) (Pair, error) {
	s := &c.Saved
	if c.Exhausted() {
		return Pair{}, ErrExhausted
	}
	if s.Turn == c.Interactions() {
		s.Turn = 0
	}
	index, reversed := s.Turn, false
	switch c.Roles {
	case BothRoles:
		index, reversed = s.Turn/2, s.Turn%2 == 1
	case ListedRoles:
	default:
		reversed = rng.Bool()
	}
	s.Turn++
	u, v := s.Cast.SlotOf[c.Trace[index].Initiator], s.Cast.SlotOf[c.Trace[index].Responder]
	if u == nobody || v == nobody {
		s.Missed++
		return Pair{}, ErrIdle
	}
	if reversed {
		u, v = v, u
	}
	return Pair{Initiator: u, Responder: v}, nil
}

// Joined implements [Follower].
func (c *Contacts) Joined(id agent.ID, _ *random.Stream) {
	if c.Saved.Cast.join(id) == nobody {
		c.Saved.Unknown++
	}
}

// Left implements [Follower].
func (c *Contacts) Left(id agent.ID, slot int) { c.Saved.Cast.leave(id, slot) }

// Warnings implements [Warner].
func (c *Contacts) Warnings() []string {
	var warnings []string
	if c.Saved.Missed > 0 {
		warnings = append(warnings, fmt.Sprintf("%d contacts were skipped because one of their agents had left", c.Saved.Missed))
	}
	if c.Saved.Unknown > 0 {
		warnings = append(warnings, fmt.Sprintf("%d joiners found every id of the trace taken, and so met nobody", c.Saved.Unknown))
	}
	return warnings
}
