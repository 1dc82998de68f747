// Package node takes a one-way protocol out of the emulator and into a service, which can then
// estimate how many of its nodes are running with no list of them.
//
// A [Node] is one agent. It has no goroutine, clock or socket. At a steady rate, send its [Node.Message] to
// a peer drawn at random, and pass each message that arrives to [Node.Receive]. Messages may be lost, late or doubled.
//
// # A node trusts its peers
//
// It refuses what goes wrong by accident: damage, another protocol, other constants and impossible
// states. It cannot tell a lie from the truth, and anybody can compute the checksum. One peer that lies
// sets everybody's estimate, so authenticate the messages unless the network is yours alone.
//
// # Protocols
//
// Use census, unless you have a reason not to. It and counting's Algorithm 2 have the methods of
// [Describer], [Validator] and [Counter]. Any other one-way protocol works too, with the defaults that those
// describe. A type that embeds a protocol inherits its methods, and must replace those that no longer hold.
package node

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// The reasons for which [Node.Receive] refuses a message, to be tested with [errors.Is].
var (
	// ErrMalformed is for bytes that were damaged, or never were a message.
	ErrMalformed = errors.New("the message is malformed")
	// ErrIncompatible is for a peer with another protocol, other constants or another version of the format.
	ErrIncompatible = errors.New("the peer is incompatible")
	// ErrImpossible is for a state that no honest node can be in.
	ErrImpossible = errors.New("the peer's state is impossible")
	// ErrOwnMessage is for a message that has come back to its sender, and is safe to ignore. To take it
	// would run the protocol's clock on while no news spreads.
	ErrOwnMessage = errors.New("the message is this node's own")
)

// A Node is one agent of a protocol with states of type S. It is safe for concurrent use.
// Make it with [New]: the methods of a zero Node panic.
type Node[S comparable] struct {
	protocol *protocol[S]
	// id serves only to recognise the node's own messages.
	id uint64
	// entropy seeds each interaction anew. The node holds no generator that a copy of it, or of its process, could share.
	entropy func() uint64

	mutex       sync.Mutex
	state       S
	estimate    float64
	hasEstimate bool
}

// New returns a node that has just joined. Its randomness comes from crypto/rand. Nodes may share
// a protocol. A two-way protocol is refused, since it needs both sides of an exchange to take their step.
func New[S comparable](p agent.Protocol[S]) (*Node[S], error) { return newNode(p, systemEntropy) }

func newNode[S comparable](p agent.Protocol[S], entropy func() uint64) (*Node[S], error) {
	prepared, err := newProtocol(p)
	if err != nil {
		return nil, fmt.Errorf("no node can run %T: %w", p, err)
	}
	return &Node[S]{protocol: prepared, id: entropy(), entropy: entropy, state: p.Fresh()}, nil
}

func systemEntropy() uint64 {
	var b [8]byte
	_, _ = rand.Read(b[:]) // it never fails
	return binary.LittleEndian.Uint64(b[:])
}

// Message returns the bytes to send to a peer, which the caller may keep. They hold the node's
// present state, so ask anew for each send.
func (n *Node[S]) Message() []byte {
	n.lock()
	defer n.mutex.Unlock()
	return n.protocol.encode(n.id, n.state)
}

// Receive applies one interaction, in which the node reads the state in a peer's message. It does not
// keep the bytes. After an error the node is as it was, and can go on.
func (n *Node[S]) Receive(message []byte) (err error) {
	n.lock()
	defer n.mutex.Unlock()
	// A protocol with no Validate may get a state that its author never thought of.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: the protocol panicked: %v", ErrImpossible, cause)
		}
	}()
	sender, peer, err := n.protocol.decode(message)
	if err != nil {
		return err
	}
	if sender == n.id {
		return ErrOwnMessage
	}
	next, _ := n.protocol.Interact(n.state, peer, agent.NewCoins(random.Stream(n.entropy()), 0))
	if err := n.protocol.checkCovered(next); err != nil {
		return err
	}
	// A node that has met only newcomers has counted nobody but itself.
	if estimate, ok := n.protocol.estimate(next, n.hasEstimate); ok && (n.hasEstimate || peer != n.protocol.Fresh()) {
		n.estimate, n.hasEstimate = estimate, true
	}
	n.state = next
	return nil
}

// Estimate returns the latest estimate of log2 n, and whether there is one yet. The number of nodes is
// about math.Exp2(log2n). For a protocol that does not count, it is the output.
//
// Only Receive changes it. A node that hears from nobody, such as the last one left, keeps its estimate for ever.
func (n *Node[S]) Estimate() (log2n float64, ok bool) {
	n.lock()
	defer n.mutex.Unlock()
	return n.estimate, n.hasEstimate
}

func (n *Node[S]) lock() {
	if n == nil || n.protocol == nil {
		panic("node: a Node must be made by node.New")
	}
	n.mutex.Lock()
}
