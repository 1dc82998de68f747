package scheduler_test

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/simtest"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

// A wiring joins a scheduler and its hosts within this process.
type wiring struct {
	inboxes   [5]chan []byte
	maxPacket int
	running   sync.WaitGroup
	mu        sync.Mutex
	// drops, if set, says which packets are lost.
	drops func(from, to uint32) bool
	ended map[uint32]error
}

func newWiring() *wiring {
	w := &wiring{maxPacket: 600, ended: map[uint32]error{}}
	for i := range w.inboxes {
		w.inboxes[i] = make(chan []byte, 1<<12)
	}
	return w
}

func (w *wiring) drop(which func(from, to uint32) bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.drops = which
}

func (w *wiring) cut(hosts ...uint32) {
	w.drop(func(from, to uint32) bool { return slices.Contains(hosts, from) || slices.Contains(hosts, to) })
}

type link struct {
	*wiring
	self uint32
}

func (link) Run() uint64              { return 7 }
func (l link) MaxPacket() int         { return l.maxPacket }
func (l link) Packets() <-chan []byte { return l.inboxes[l.self] }

func (l link) Send(to uint32, packet []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(packet) <= l.maxPacket && (l.drops == nil || !l.drops(l.self, to)) && len(l.inboxes[to]) < cap(l.inboxes[to]) {
		l.inboxes[to] <- packet
	}
}

// serve starts hosts. They end with their run, or a minute after they last heard of it.
func (w *wiring) serve(p agent.Protocol[uint64], numbers ...uint32) {
	for _, number := range numbers {
		w.running.Go(func() {
			err := scheduler.Serve(context.Background(), p, link{w, number}, scheduler.Host{Number: number, Name: "test", Patience: time.Minute})
			w.mu.Lock()
			defer w.mu.Unlock()
			w.ended[number] = err
		})
	}
}

func (w *wiring) hosts(count int) scheduler.Hosts {
	return scheduler.Hosts{Link: link{w, 0}, Count: count}
}

func drawMixer(t *rapid.T) agent.Protocol[uint64] {
	return rapid.SampledFrom([]agent.Protocol[uint64]{mixer{}, twoWayMixer{}}).Draw(t, "protocol")
}

func TestWithOneExchangeInFlightHostsGiveTheModelsRun(t *testing.T) {
	stattest.Property(t, 50, func(rt *rapid.T) {
		build, p, w := drawStoppingConfig(rt), drawMixer(rt), newWiring()
		w.serve(p, 1, 2, 3)
		want := traceOf(rt, p, nil, build, false)
		got := traceOf(rt, p, nil, onAsync(build, scheduler.AsyncOptions{InFlight: 1, Timeout: time.Hour, Hosts: w.hosts(3)}), false)
		w.running.Wait()
		require.Equal(rt, want.snapshots, got.snapshots)
		require.Equal(rt, want.digest, got.digest)
		require.Equal(rt, map[uint32]error{1: nil, 2: nil, 3: nil}, w.ended)
	})
}

func TestARunOnHostsReplaysWhateverPacketsAreLost(t *testing.T) {
	losses := 0
	stattest.Property(t, 120, func(rt *rapid.T) {
		build, p := drawStoppingConfig(rt), drawMixer(rt)
		var history bytes.Buffer
		options := scheduler.AsyncOptions{InFlight: rapid.IntRange(1, 60).Draw(rt, "in-flight"), NoHandshake: rapid.Bool().Draw(rt, "racing"), History: &history}
		rng, oneIn := random.New(rapid.Uint64().Draw(rt, "seed"), "drops"), rapid.IntRange(30, 300).Draw(rt, "one in")
		var want trace
		onFakeClock(t, func(t *testing.T) {
			w := newWiring()
			w.drop(func(_, _ uint32) bool { return rng.IntN(oneIn) == 0 })
			w.serve(p, 1, 2, 3)
			options.Hosts = w.hosts(3)
			defer w.running.Wait()
			want = traceOf(t, p, nil, onAsync(build, options), false, 3*unit)
		})
		for _, h := range want.exchanges.Hosts {
			losses += h.Losses
		}
		want.exchanges.Hosts = nil
		require.Equal(rt, want, traceOf(rt, p, nil, onAsync(build, scheduler.AsyncOptions{Replay: &history}), false))
	})
	require.Positive(t, losses)
}

// Packets are lost at random, so hosts are lost and come back at any point of a handshake.
func TestTheHandshakeChangesBothOrNeitherWhateverHostsAreLost(t *testing.T) {
	losses := 0
	stattest.Property(t, 60, func(rt *rapid.T) {
		rng, oneIn := random.New(rapid.Uint64().Draw(rt, "seed"), "drops"), rapid.IntRange(20, 200).Draw(rt, "one in")
		config := scheduler.Config{Agents: 30, Engine: scheduler.Async, Async: scheduler.AsyncOptions{InFlight: rapid.IntRange(2, 30).Draw(rt, "in-flight"), Unit: time.Second}}
		config.Adversaries = []adversary.Adversary{&adversary.Crash{Window: parallel.Window{Until: 20 * unit}, Rate: 0.05, Down: random.Constant(1)}}
		onFakeClock(t, func(t *testing.T) {
			w := newWiring()
			w.serve(swapper{}, 1, 2, 3)
			config.Async.Hosts = w.hosts(3)
			defer w.running.Wait()
			sim := simtest.Open(t, swapper{}, simtest.Each(func(i int, _ *random.Stream) uint64 { return uint64(i) }), config)
			defer sim.Close()
			before := scheduler.States[uint64](sim)
			w.drop(func(_, _ uint32) bool { return rng.IntN(oneIn) == 0 })
			require.NoError(rt, sim.RunUntil(t.Context(), 20*unit))
			w.drop(nil)
			require.NoError(rt, errors.Join(sim.RunUntil(t.Context(), 40*unit), sim.Settle()))
			require.ElementsMatch(rt, before, scheduler.States[uint64](sim))
			require.Zero(rt, sim.Exchanges().HalfDone)
			for _, h := range sim.Exchanges().Hosts {
				losses += h.Losses
			}
		})
	})
	require.Greater(t, losses, 60)
}

// swapper is a protocol whose agents swap their states.
type swapper struct{ mixer }

func (swapper) Interact(_, v uint64, _ agent.Coins) (uint64, bool) { return v, false }
func (swapper) Respond(u, _ uint64, _ agent.Coins) (uint64, bool)  { return u, false }

// A spreadRun has 30 agents on three hosts, and takes a tenth of a second for a unit.
type spreadRun struct {
	*scheduler.Simulation
	*wiring
	t       *testing.T
	events  []string
	history bytes.Buffer
}

func onThreeHosts(t *testing.T, do func(r *spreadRun)) {
	t.Helper()
	onFakeClock(t, func(t *testing.T) {
		r := &spreadRun{wiring: newWiring(), t: t}
		r.serve(mixer{}, 1, 2, 3)
		config := scheduler.Config{Agents: 30, Engine: scheduler.Async, OnEvent: func(e observe.Event) { r.events = append(r.events, e.Label) }}
		config.Async = scheduler.AsyncOptions{Unit: 100 * time.Millisecond, Hosts: r.hosts(3), History: &r.history}
		r.Simulation = simtest.Open(t, mixer{}, nil, config)
		r.goOn(15 * unit)
		do(r)
		require.NoError(t, r.Close())
		r.running.Wait()
	})
}

func (r *spreadRun) goOn(by parallel.Time) {
	require.NoError(r.t, r.RunUntil(r.t.Context(), r.Now()+by))
}

// requireKeepsWarnings compares the run's warnings with those of its replay, and of the run resumed on each engine.
func (r *spreadRun) requireKeepsWarnings() {
	var saved bytes.Buffer
	r.SetAdversary(0, &idProbe{})
	require.NoError(r.t, r.Save(&saved))
	replay := simtest.Open(r.t, mixer{}, nil, scheduler.Config{Agents: 30, Engine: scheduler.Async, Async: scheduler.AsyncOptions{Replay: &r.history}})
	require.NoError(r.t, replay.RunUntil(r.t.Context(), r.Now()))
	require.NoError(r.t, replay.Settle())
	assert.Equal(r.t, r.Agents(), replay.Agents())
	want := slices.DeleteFunc(r.Warnings(), func(w string) bool { return strings.Contains(w, "pace") })
	assert.Equal(r.t, want, replay.Warnings())
	for _, engine := range []scheduler.Engine{scheduler.Async, scheduler.Array} {
		resumed, err := scheduler.Restore(mixer{}, scheduler.Config{Agents: 30, Engine: engine, Adversaries: []adversary.Adversary{&idProbe{}}}, bytes.NewReader(saved.Bytes()))
		require.NoError(r.t, err)
		assert.Equal(r.t, want, resumed.Warnings())
		require.NoError(r.t, resumed.Close())
	}
}

func (r *spreadRun) agentsByHost() (counts []int) {
	for _, h := range r.Exchanges().Hosts {
		counts = append(counts, h.Agents)
	}
	return counts
}

func (r *spreadRun) stateByID() map[agent.ID]uint64 {
	probe, states := &idProbe{}, map[agent.ID]uint64{}
	r.SetAdversary(0, probe)
	r.goOn(1)
	for slot, id := range probe.ids {
		states[id] = uint64(probe.states[slot][0])
	}
	return states
}

// An idProbe notes who is there.
type idProbe struct {
	ids    []agent.ID
	states []adversary.Values
}

func (*idProbe) MarshalBinary() ([]byte, error) { return nil, nil }
func (*idProbe) UnmarshalBinary([]byte) error   { return nil }

func (p *idProbe) Act(_ parallel.Time, pop adversary.Population, _ *random.Stream) (parallel.Time, error) {
	for slot := range pop.Len() {
		p.ids, p.states = append(p.ids, pop.ID(slot)), append(p.states, pop.State(slot))
	}
	return parallel.Never, nil
}

func TestALostHostIsChurnAndComesBackWithItsOldStates(t *testing.T) {
	onThreeHosts(t, func(r *spreadRun) {
		assert.Equal(t, []int{10, 10, 10}, r.agentsByHost())
		require.NoError(t, r.Settle())
		r.cut(2)
		began, before := time.Now(), r.stateByID()
		for r.Agents() == 30 {
			r.goOn(unit / 10)
		}
		assert.Less(t, time.Since(began), 5*time.Second)
		assert.Equal(t, []int{10, 0, 10}, r.agentsByHost())
		assert.Contains(t, r.Warnings(), "host 2 (test) was lost, and its agents with it")
		stayed := r.stateByID()

		r.cut()
		for r.Agents() == 20 {
			time.Sleep(time.Second)
			r.goOn(1)
		}
		for id, state := range r.stateByID() {
			if _, present := stayed[id]; !present {
				assert.Equal(t, before[id], state)
				assert.NotEqual(t, mixer{}.Fresh(), state)
			}
		}
		assert.Equal(t, []int{10, 10, 10}, r.agentsByHost())
		assert.Equal(t, []string{"host 2 is lost", "host 2 is back"}, r.events)
		assert.Contains(t, r.Warnings(), "host 2 (test) was lost for a while, and its agents came back with their old states")
		r.requireKeepsWarnings()
	})
}

func TestALateHostTakesNewcomers(t *testing.T) {
	onThreeHosts(t, func(r *spreadRun) {
		r.serve(mixer{}, 4)
		r.SetAdversary(0, adversary.Resize{At: 20 * unit, To: 44})
		r.goOn(10 * unit)
		assert.Equal(t, []int{11, 11, 11, 11}, r.agentsByHost())
		assert.Positive(t, r.Exchanges().Hosts[3].Completed)
		assert.Empty(t, r.Warnings())
	})
}

func TestANewHostTakesOverWhenAllOthersAreLost(t *testing.T) {
	for _, comesAfter := range []time.Duration{time.Second, 6 * time.Second} { // before the loss is noticed, and after
		onThreeHosts(t, func(r *spreadRun) {
			r.cut(1)
			for r.Agents() == 30 {
				r.goOn(unit)
			}
			require.NoError(t, r.Settle())
			r.cut(1, 2, 3)
			before := r.stateByID()
			time.AfterFunc(comesAfter, func() { r.serve(mixer{}, 4) })
			time.Sleep(4 * time.Second)
			r.goOn(1)
			r.goOn(1)
			assert.Equal(t, []int{0, 0, 0, 30}, r.agentsByHost())
			after := r.stateByID()
			for id, state := range before {
				assert.Equal(t, state, after[id])
			}
			r.goOn(5 * unit)
			assert.Positive(t, r.Exchanges().Hosts[3].Completed)
			assert.Contains(t, r.events, "host 1 is replaced")
			assert.Contains(t, r.Warnings(), "host 3 (test) was lost, and other hosts took its agents over with their old states")
			r.requireKeepsWarnings()
		})
	}
}

func TestARunWithNoHostLeftEndsWhole(t *testing.T) {
	onThreeHosts(t, func(r *spreadRun) {
		r.cut(0)
		require.ErrorIs(t, r.RunUntil(r.t.Context(), 1000*unit), scheduler.ErrNoHosts)
		require.NoError(t, r.Save(&bytes.Buffer{}))
		assert.Zero(t, r.Exchanges().Open)
		assert.Equal(t, 30, r.Agents())
		assert.Contains(t, r.Warnings(), "host 1 (test) was lost, and its agents were kept in the states that they last announced")
		r.requireKeepsWarnings()
		r.running.Wait()
		require.ErrorIs(t, r.ended[1], scheduler.ErrRunGone)
	})
}

func TestARunDoesNotStartWithAHostThatHasDied(t *testing.T) {
	onFakeClock(t, func(t *testing.T) {
		w := newWiring()
		defer w.running.Wait()
		w.serve(mixer{}, 1)
		time.AfterFunc(time.Second, func() {
			w.cut(1)
			w.serve(mixer{}, 2)
		})
		time.AfterFunc(10*time.Second, func() { w.serve(mixer{}, 3) })
		sim := simtest.Open(t, mixer{}, nil, scheduler.Config{Agents: 30, Engine: scheduler.Async, Async: scheduler.AsyncOptions{Hosts: w.hosts(2)}})
		defer sim.Close()
		require.NoError(t, sim.RunUntil(t.Context(), 5*unit))
		assert.Equal(t, 30, sim.Agents())
		assert.Empty(t, sim.Warnings())
	})
}

func TestAPausedRunKeepsItsHosts(t *testing.T) {
	onThreeHosts(t, func(r *spreadRun) {
		time.Sleep(time.Hour)
		r.goOn(unit)
		assert.Empty(t, r.events)
	})
}

// foreignLink is that of another run.
type foreignLink struct{ link }

func (foreignLink) Run() uint64            { return 8 }
func (foreignLink) Packets() <-chan []byte { return nil }

func TestStrayPacketsAreDroppedAndCounted(t *testing.T) {
	onThreeHosts(t, func(r *spreadRun) {
		r.inboxes[0] <- nil
		r.inboxes[1] <- bytes.Repeat([]byte{7}, 100)
		ended, cancel := context.WithCancel(r.t.Context())
		cancel()
		// It sends one heartbeat.
		require.Error(t, scheduler.Serve(ended, mixer{}, foreignLink{link{r.wiring, 4}}, scheduler.Host{Number: 4}))
		r.goOn(10 * unit)
		assert.Equal(t, uint64(3), r.Exchanges().Malformed)
		assert.Len(t, r.Exchanges().Hosts, 3)
		assert.Empty(t, r.events)
	})
}

func TestALinkWithTooSmallPacketsIsRefused(t *testing.T) {
	w := newWiring()
	w.maxPacket = 100
	_, err := scheduler.New(mixer{}, nil, scheduler.Config{Agents: 2, Engine: scheduler.Async, Async: scheduler.AsyncOptions{Hosts: w.hosts(1)}})
	require.ErrorContains(t, err, "raise its max_payload")
}
