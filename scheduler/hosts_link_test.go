package scheduler_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/scheduler"
)

// A slowLink loses nothing, and keeps only each sender's own order.
type slowLink struct {
	link
	queue chan func()
	takes func(from uint32, bytes int) time.Duration
}

func (slowLink) MaxPacket() int { return 1 << 20 }

func (l slowLink) Send(to uint32, packet []byte) {
	l.queue <- func() {
		time.Sleep(l.takes(l.self, len(packet)))
		l.inboxes[to] <- packet
	}
}

// onSlowLinks has two hosts. Each process sends one packet at a time.
func onSlowLinks(t *testing.T, takes func(from uint32, bytes int) time.Duration, do func(*testing.T, scheduler.Hosts)) {
	t.Helper()
	onFakeClock(t, func(t *testing.T) {
		w, links := newWiring(), [3]slowLink{}
		var sending sync.WaitGroup
		defer sending.Wait()
		for i := range links {
			links[i] = slowLink{link{w, uint32(i)}, make(chan func(), 1<<14), takes}
			defer close(links[i].queue)
			sending.Go(func() {
				for send := range links[i].queue {
					send()
				}
			})
		}
		defer w.running.Wait()
		for _, l := range links[1:] {
			w.running.Go(func() {
				assert.NoError(t, scheduler.Serve(context.Background(), mixer{}, l, scheduler.Host{Number: l.self}))
			})
		}
		do(t, scheduler.Hosts{Link: links[0], Count: 2})
	})
}

func TestASlowLinkOnlySlowsTheRun(t *testing.T) {
	for slow := range uint32(2) { // the scheduler's, and a host's
		onSlowLinks(t, func(from uint32, bytes int) time.Duration {
			if from != slow {
				return 0
			}
			return time.Duration(bytes) * time.Second / 10_000
		}, func(t *testing.T, hosts scheduler.Hosts) {
			sim := simtest.Open(t, mixer{}, nil, scheduler.Config{Agents: 5000, Engine: scheduler.Async, Async: scheduler.AsyncOptions{InFlight: 4096, Hosts: hosts}})
			defer sim.Close()
			require.NoError(t, sim.RunUntil(t.Context(), 2*unit))
			require.NoError(t, sim.Settle())
			assert.EqualValues(t, 10_000, sim.Exchanges().Completed)
			assert.Empty(t, sim.Warnings())
		})
	}
}

func TestARequestNeverOvertakesTheStateOfItsPeer(t *testing.T) {
	digest := func(t *testing.T, engine scheduler.Engine, options scheduler.AsyncOptions) string {
		sim := simtest.Open(t, mixer{}, nil, scheduler.Config{Agents: 6, Engine: engine, Async: options, Adversaries: []adversary.Adversary{&adversary.Replace{Rate: 1}}})
		defer sim.Close()
		require.NoError(t, sim.RunUntil(t.Context(), 30*unit))
		require.NoError(t, sim.Settle())
		return sim.Digest()
	}
	onFakeClock(t, func(t *testing.T) {
		w := newWiring()
		defer w.running.Wait()
		w.serve(mixer{}, 1, 2)
		detour := detourLink{link{w, 0}, make(chan []byte, 1<<12)}
		var sending sync.WaitGroup
		defer sending.Wait()
		defer close(detour.queue)
		sending.Go(func() {
			for packet := range detour.queue {
				time.Sleep(time.Millisecond)
				detour.link.Send(2, packet)
			}
		})
		got := digest(t, scheduler.Async, scheduler.AsyncOptions{InFlight: 1, Hosts: scheduler.Hosts{Link: detour, Count: 2}})
		assert.Equal(t, digest(t, scheduler.Array, scheduler.AsyncOptions{}), got)
	})
}

// On a detourLink the scheduler's packets to host 2 take longer than the way through host 1.
type detourLink struct {
	link
	queue chan []byte
}

func (l detourLink) Send(to uint32, packet []byte) {
	if to == 2 {
		l.queue <- packet
	} else {
		l.link.Send(to, packet)
	}
}
