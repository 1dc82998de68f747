package main

import (
	"context"
	"log"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/node"
)

// interval is the time between two sends of a member. A real service might take a second.
const interval = 5 * time.Millisecond

// A member is what one process of a service would hold: a node, a socket and two goroutines.
type member struct {
	node     *node.Node[census.State]
	socket   net.PacketConn
	received atomic.Int64

	cancel     context.CancelFunc
	goroutines sync.WaitGroup
}

func newMember() (*member, error) {
	protocol, err := census.New(census.DefaultLength)
	if err != nil {
		return nil, err
	}
	counter, err := node.New(protocol)
	if err != nil {
		return nil, err
	}
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	return &member{node: counter, socket: socket, cancel: func() {}}, nil
}

// startAll starts n members, which the caller must pass to closeAll. Each knows the others' addresses, but
// never learns who is running. A real service would draw its peers from a peer sampling service.
func startAll(n int) ([]*member, error) {
	var members []*member
	var addresses []net.Addr
	for range n {
		m, err := newMember()
		if err != nil {
			closeAll(members)
			return nil, err
		}
		members, addresses = append(members, m), append(addresses, m.socket.LocalAddr())
	}
	for i, m := range members {
		m.start(slices.Concat(addresses[:i], addresses[i+1:]))
	}
	return members, nil
}

// closeAll closes the sockets only when nobody sends any more, since another program may get a closed socket's port.
func closeAll(members []*member) {
	for _, m := range members {
		m.stop()
	}
	for _, m := range members {
		_ = m.socket.Close()
	}
}

func (m *member) start(peers []net.Addr) {
	ctx, cancel := context.WithCancel(context.Background())
	m.cancel = cancel
	m.goroutines.Go(func() { m.send(ctx, peers) })
	m.goroutines.Go(func() { m.receive(ctx) })
}

// stop silences the member, and waits for its goroutines.
func (m *member) stop() {
	m.cancel()
	_ = m.socket.SetReadDeadline(time.Now()) // wakes receive
	m.goroutines.Wait()
}

func (m *member) send(ctx context.Context, peers []net.Addr) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if _, err := m.socket.WriteTo(m.node.Message(), peers[rand.IntN(len(peers))]); err != nil {
				log.Print(err)
			}
		}
	}
}

func (m *member) receive(ctx context.Context) {
	buffer := make([]byte, 1500)
	for {
		size, from, err := m.socket.ReadFrom(buffer)
		if ctx.Err() != nil {
			return
		}
		if err != nil {
			log.Print(err)
			continue
		}
		if err := m.node.Receive(buffer[:size]); err != nil {
			log.Printf("from %v: %v", from, err)
			continue
		}
		m.received.Add(1)
	}
}
