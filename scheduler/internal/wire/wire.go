// Package wire decides the fate of single messages, and accounts for them. Both clocks of the async engine
// use it, so they have the same network.
package wire

import (
	"bytes"
	"encoding/gob"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// headerBytes is what a message needs beside a state: its kind, its exchange and a version.
const headerBytes = 16

// A Wire is a network in use. Where several goroutines use it, they must hold its lock.
type Wire struct {
	sync.Mutex
	saved
	// Cuts are those in force.
	Cuts []network.Cut
	// Recording says to keep each message for TakeRecords.
	Recording bool

	protocol   *state.Protocol
	network    network.Network
	sites      *network.Sites // the same, or nil
	inOrder    bool
	stateBytes uint64
	// pruneAt is the size of Last at which the pairs with nothing under way are removed.
	pruneAt int
	records []observe.Message
	delays  []time.Duration // kept to reuse its memory
}

// saved is all of a wire that a checkpoint has.
type saved struct {
	Stream          random.Stream
	Messages, Bytes uint64
	// Last has the arrival of the last message from one agent to another, if they keep their order.
	Last map[[2]agent.ID]time.Duration
}

// New returns the wire of a run. With no network, every message arrives at once. inOrder keeps a message
// from overtaking an earlier one between the same two agents.
func New(p *state.Protocol, n network.Network, inOrder bool, seed uint64) *Wire {
	w := &Wire{protocol: p, network: n, inOrder: inOrder, stateBytes: uint64(min(int(p.Size), 8*len(p.Variables)))}
	if n == nil {
		w.network = network.Flat{}
	}
	w.sites, _ = n.(*network.Sites)
	w.Stream = random.New(seed, "network")
	return w
}

// A Letter is a message on its way from one agent to another.
type Letter struct {
	machine.Header
	From, To agent.ID
	// Left is when it was sent.
	Left  time.Duration
	State state.Ref
}

// Send returns when each copy of a letter arrives, valid until the next call.
func (w *Wire) Send(l *Letter) []time.Duration {
	w.Messages++
	if w.Bytes += headerBytes; !l.State.IsNil() {
		w.Bytes += w.stateBytes
	}
	arrivals := w.network.Carry(w.delays[:0], l.From, l.To, &w.Stream)
	w.delays = arrivals
	if len(w.Cuts) > 0 && slices.ContainsFunc(w.Cuts, func(c network.Cut) bool { return c.Loses(w.sites.Site(l.From), w.sites.Site(l.To)) }) {
		arrivals = nil
	}
	for i, delay := range arrivals {
		arrivals[i] = l.Left + max(delay, 0)
		if w.inOrder {
			arrivals[i] = w.keepOrder(l, arrivals[i])
		}
	}
	if len(arrivals) == 0 {
		w.Record(l, 0, true)
	}
	return arrivals
}

func (w *Wire) keepOrder(l *Letter, arrival time.Duration) time.Duration {
	if len(w.Last) >= w.pruneAt {
		maps.DeleteFunc(w.Last, func(_ [2]agent.ID, last time.Duration) bool { return last <= l.Left })
		w.pruneAt = 2*len(w.Last) + 1024
	}
	if w.Last == nil {
		w.Last = map[[2]agent.ID]time.Duration{}
	}
	pair := [2]agent.ID{l.From, l.To}
	w.Last[pair] = max(w.Last[pair], arrival)
	return w.Last[pair]
}

// Bounce is machine.Bounce on a network, where a request to an agent that has left gets no reply.
func Bounce(h *machine.Header, why machine.Outcome) bool {
	return (h.Kind != machine.Request || why != machine.TimedOut) && machine.Bounce(h, why)
}

// Record notes that a letter has arrived at a time, or is lost.
func (w *Wire) Record(l *Letter, arrived time.Duration, lost bool) {
	if !w.Recording {
		return
	}
	var s step.Step
	s.SetCoinsNumber(l.Coins)
	m := observe.Message{Interaction: s.Turn, Kind: l.Kind.Name(), From: l.From, To: l.To, Sent: l.Left, Arrived: arrived, Lost: lost}
	if !l.State.IsNil() {
		m.State = w.protocol.Values(nil, l.State)
	}
	w.records = append(w.records, m)
}

// TakeRecords returns the messages since the last call. Their Time is not set.
func (w *Wire) TakeRecords() []observe.Message {
	records := w.records
	w.records = nil
	return records
}

// Save returns the wire for a checkpoint.
func (w *Wire) Save() ([]byte, error) {
	w.Lock()
	defer w.Unlock()
	var b bytes.Buffer
	err := gob.NewEncoder(&b).Encode(w.saved)
	return b.Bytes(), err
}

// Load undoes Save, unless there is nothing to load. underWay says that the messages of that time still are.
func (w *Wire) Load(data []byte, underWay bool) error {
	if data == nil {
		return nil
	}
	w.saved = saved{}
	err := gob.NewDecoder(bytes.NewReader(data)).Decode(&w.saved)
	if !underWay {
		w.Last = nil
	}
	return err
}
