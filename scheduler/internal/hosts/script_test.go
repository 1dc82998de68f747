package hosts

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/peers"
)

var (
	epidemic = state.Of[toolbox.Value](toolbox.Epidemic{})
	infected = state.RefTo(new(toolbox.Value(1)))
	options  = peers.Options{InFlight: 8, Inbox: 8, Timeout: time.Second}
)

// A script is a link at whose other end is a test.
type script struct{ in, out chan []byte }

func newScript() script { return script{make(chan []byte, 1<<10), make(chan []byte, 1<<10)} }

func (script) Run() uint64                    { return 7 }
func (script) MaxPacket() int                 { return 1 << 20 }
func (s script) Send(_ uint32, packet []byte) { s.out <- packet }
func (s script) Packets() <-chan []byte       { return s.in }

// play feeds in some packets, and returns all that has been sent once nothing more happens.
func (s script) play(packets ...packet) (sent []packet) {
	for _, p := range packets {
		p.send(script{out: s.in}, 0)
	}
	synctest.Wait()
	for len(s.out) > 0 {
		p, _ := parse(<-s.out, s.Run())
		sent = append(sent, p)
	}
	return sent
}

// withHost has host 1 in its first term. It has got two packets, and holds agent 5.
func withHost(t *testing.T, do func(*testing.T, script)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		s := newScript()
		var running sync.WaitGroup
		running.Go(func() { assert.NoError(t, Serve(context.Background(), epidemic, s, Identity{Number: 1})) })
		defer running.Wait()
		defer s.play(packet{kind: end})
		s.play(packet{kind: begin, term: 1, number: 1, body: optionsBody(options)}, order(1, 2, machine.Join))
		do(t, s)
	})
}

func order(term uint32, number uint64, k machine.Kind) packet {
	letter := peers.Letter{To: peers.Place{Agent: 5}, Message: peers.Message{Header: machine.Header{Kind: k}, State: infected}}
	return packet{kind: letters, term: term, number: number, body: newCodec(epidemic).appendLetter(nil, &letter)}
}

func announces(sent []packet) bool {
	return slices.ContainsFunc(sent, func(p packet) bool { return p.kind == announcements })
}

func TestAHostAcknowledgesEachPacketAndObeysItOnce(t *testing.T) {
	withHost(t, func(t *testing.T, s script) {
		sent := s.play(order(1, 3, machine.Overwrite))
		require.Len(t, sent, 1)
		assert.EqualValues(t, 3, sent[0].received)
		assert.True(t, announces(s.play(order(1, 4, machine.Show))))
		assert.Empty(t, s.play(order(1, 4, machine.Show)))
	})
}

func TestAfterAGapAHostObeysNothingAndBeginsItsNextTermEmpty(t *testing.T) {
	withHost(t, func(t *testing.T, s script) {
		assert.Empty(t, s.play(order(1, 4, machine.Show), order(1, 3, machine.Show)))
		time.Sleep(tick)
		assert.Zero(t, s.play()[0].term)

		sent := s.play(packet{kind: begin, term: 2, number: 1, body: optionsBody(options)}, order(1, 2, machine.Join), order(2, 2, machine.Show))
		assert.EqualValues(t, 2, sent[len(sent)-1].term)
		assert.False(t, announces(sent))
	})
}

// withCluster has a scheduler that has heard one packet in the first term of host 1.
func withCluster(t *testing.T, do func(*testing.T, script, *Cluster)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		s := newScript()
		c, err := NewCluster(epidemic, options, s, func(uint32, bool) {})
		require.NoError(t, err)
		defer c.Close()
		s.play(beat(0, 0, 0), beat(1, 1, 1))
		c.Flush()
		c.Apply(func(Change) {})
		require.Equal(t, 1, c.Up())
		do(t, s, c)
	})
}

func beat(term uint32, number, received uint64) packet {
	return packet{kind: heartbeat, from: 1, term: term, number: number, received: received, body: status{}.body()}
}

func TestAGapInAHostsPacketsEndsItsTermAtOnce(t *testing.T) {
	withCluster(t, func(t *testing.T, s script, c *Cluster) {
		body := newCodec(epidemic).appendAnnouncement(nil, &machine.Announcement{})
		s.play(packet{kind: announcements, from: 1, term: 1, number: 2, body: body}, packet{kind: announcements, from: 1, term: 1, number: 4, body: body})
		assert.Len(t, c.Receive(false), 1)
		assert.True(t, c.TakeLoss())
		assert.Zero(t, c.Up())
	})
}

func TestAHostIsLostAfterThreeSecondsOfSilence(t *testing.T) {
	withCluster(t, func(t *testing.T, _ script, c *Cluster) {
		began := time.Now()
		c.AwaitChange(nil, nil)
		assert.Equal(t, 3*time.Second+tick, time.Since(began))
	})
}

func TestTheSchedulerSendsNoMoreThanAHostHasRoomFor(t *testing.T) {
	withCluster(t, func(t *testing.T, s script, c *Cluster) {
		var joining sync.WaitGroup
		defer joining.Wait() // it ends when the host is lost
		joining.Go(func() {
			for id := range agent.ID(10_000) {
				c.Join(id, infected, 1)
			}
		})
		sent := s.play()
		assert.InDelta(t, firstWindow, bytesOf(sent), firstWindow/4)
		assert.InDelta(t, 2*firstWindow, bytesOf(s.play(beat(1, 2, sent[len(sent)-1].number))), firstWindow)
	})
}

func bytesOf(packets []packet) (bytes int) {
	for _, p := range packets {
		bytes += len(p.body)
	}
	return bytes
}

func TestNoAgentIsAskedBeforeItsHostHasItsState(t *testing.T) {
	withCluster(t, func(t *testing.T, s script, c *Cluster) {
		hello, came := beat(0, 0, 0), beat(1, 1, 1)
		hello.from, came.from = 2, 2
		s.play(hello, came)
		c.Flush()
		c.Apply(func(Change) { c.Join(0, infected, 1) })
		c.Join(1, infected, 1) // goes to host 1
		c.Flush()
		s.play(beat(1, 2, 2))
		c.Order(1, machine.Header{Kind: machine.Overwrite}, infected)
		var introducing sync.WaitGroup
		defer introducing.Wait()
		introducing.Go(func() {
			c.Introduce(0, 1, &machine.Header{})
			c.Flush()
		})
		assert.Len(t, s.play(), 1, "the overwrite")
		assert.Len(t, s.play(beat(1, 3, 3)), 1, "the introduction")
	})
}

func TestAStateThatWouldNotArriveWholeFailsTheRun(t *testing.T) {
	withCluster(t, func(t *testing.T, s script, c *Cluster) {
		require.NoError(t, c.Failure())
		s.play(packet{kind: heartbeat, from: 1, term: 1, number: 2, body: status{partial: true}.body()})
		require.ErrorIs(t, c.Failure(), ErrPartialState)
	})
	blind := state.Of[toolbox.Value](noVariables{})
	orders, news := newCodec(blind), newCodec(blind)
	orders.appendLetter(nil, &peers.Letter{Message: peers.Message{Header: machine.Header{Kind: machine.Overwrite}, State: infected}})
	news.appendAnnouncement(nil, &machine.Announcement{State: infected})
	assert.True(t, orders.partial)
	assert.True(t, news.partial)
}

type noVariables struct{ toolbox.Epidemic }

func (noVariables) Variables() []agent.Variable[toolbox.Value] { return nil }

func TestAWindowFollowsTheRateOfItsLink(t *testing.T) {
	w, now, number := newWindow(time.Second), time.Time{}, uint64(0)
	const latency = 50 * time.Millisecond
	for _, bytesPerSecond := range []float64{1e6, 1e4, 1e5} {
		var trip time.Duration
		for range 50 {
			number++
			trip = latency + time.Duration(float64(w.size)/bytesPerSecond*float64(time.Second))
			w.add(number, w.size, now)
			now = now.Add(trip)
			w.acknowledge(number, now)
		}
		assert.InEpsilon(t, latency+time.Second/8, trip, 0.05)
	}
}
