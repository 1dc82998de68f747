package async

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/state"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/machine"
	"github.com/popemu/popemu/scheduler/internal/stop"
	"github.com/popemu/popemu/scheduler/internal/transit"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/observe"
	"github.com/popemu/popemu/scheduler/sampler"
)

// copying is a one-way protocol in which the initiator takes the responder's state.
type copying struct{}

func (copying) Fresh() int                                   { return 0 }
func (copying) Output(s int) float64                         { return float64(s) }
func (copying) Interact(_, v int, _ agent.Coins) (int, bool) { return v, false }

func (copying) Variables() []agent.Variable[int] {
	return []agent.Variable[int]{agent.Int("x", func(s *int) *int { return s })}
}

// swapping is its two-way form. The responder ticks.
type swapping struct{ copying }

func (swapping) Respond(u, _ int, _ agent.Coins) (int, bool) { return u, true }

// A script stands in for the agents. It announces what a test tells it to.
type script struct {
	ready, whenAwaited []machine.Announcement
	orders             []machine.Kind
}

func (*script) Join(agent.ID, state.Ref, uint64)               {}
func (*script) Leave(int)                                      {}
func (*script) Expect(agent.Pair)                              {}
func (*script) Introduce(int32, int32, *machine.Header)        {}
func (*script) Close()                                         {}
func (s *script) Order(_ int32, h machine.Header, _ state.Ref) { s.orders = append(s.orders, h.Kind) }

func (s *script) Receive(wait bool) (all []machine.Announcement) {
	all, s.ready = s.ready, nil
	if wait && all == nil {
		if s.whenAwaited == nil {
			panic("the engine waits for an announcement that will never come")
		}
		all, s.whenAwaited = s.whenAwaited, nil
	}
	return all
}

// listed is a sampler that gives some pairs in turn.
type listed struct {
	pairs []agent.Pair
	next  int
}

func (l *listed) Next(int, *random.Stream) (sampler.Pair, error) {
	l.next++
	return l.pairs[(l.next-1)%len(l.pairs)], nil
}

// A bench is an engine of the agents 0, 1, 2 and 3, in the states 10, 11, 12 and 13.
type bench struct {
	*Engine
	t       *testing.T
	agents  *script
	history bytes.Buffer
	ticks   []observe.Tick
	open    func(Options) *Engine
}

func newBench(t *testing.T, protocol agent.Protocol[int], handshake bool, pairs ...agent.Pair) *bench {
	t.Helper()
	b := &bench{t: t, agents: &script{}}
	b.open = func(options Options) *Engine {
		p := state.Of(protocol)
		source, err := turns.NewPairs(&listed{pairs: pairs}, 1, 4)
		require.NoError(t, err)
		setup := engine.Setup{Protocol: p, Limit: 100, Until: stop.Consensus(p), Faults: transit.NewFaults(1, nil)}
		setup.OnTick = func(tick observe.Tick) { b.ticks = append(b.ticks, tick) }
		e, err := New(turns.Setup{Setup: setup, Pairs: source}, engine.Start{States: state.ListOf(p, []int{10, 11, 12, 13}), Buffers: p.NewList(0)}, options)
		require.NoError(t, err)
		t.Cleanup(e.Close)
		return e
	}
	b.Engine = b.open(Options{InFlight: 1 << 20, Inbox: 8, Timeout: time.Hour, NoHandshake: !handshake, History: &b.history})
	b.live.agents.Close()
	b.live.agents = b.agents
	return b
}

// turns runs so many turns, in which the engine finds some announcements.
func (b *bench) turns(count int, ready ...machine.Announcement) {
	b.t.Helper()
	b.agents.ready = ready
	require.NoError(b.t, b.Advance(b.t.Context(), b.Now()+parallel.Time(count)*parallel.Unit/4, parallel.Never))
}

func (b *bench) states() []int { return state.Slice[int](b.ledger.states) }

// version returns that of an agent after so many changes.
func version(id agent.ID, changes uint64) uint64 { return uint64(id+1)<<32 + changes }

// took is the announcement of an agent's change number so many, to the state in which it saw another agent.
func took(exchange uint64, side machine.Side, id agent.ID, change uint64, other agent.ID, seen int) machine.Announcement {
	return machine.Announcement{
		Exchange: exchange, Coins: exchange, Side: side, Agent: id, Other: other, Version: version(id, change), SeenVersion: version(other, 0),
		State: state.RefTo(&seen), Seen: state.RefTo(&seen), Ticked: side == machine.Peer,
	}
}

func promised(a machine.Announcement) machine.Announcement {
	a.Report = machine.Promised
	return a
}

func failed(exchange uint64, side machine.Side, outcome machine.Outcome) machine.Announcement {
	return machine.Announcement{Exchange: exchange, Side: side, Outcome: outcome}
}

// requireReplays ends the run, with the exchanges that are open timing out, and compares it with its replay.
func (b *bench) requireReplays() {
	b.t.Helper()
	for x := range b.ledger.exchanges.all {
		b.agents.whenAwaited = append(b.agents.whenAwaited, failed(x.number, machine.Asker, machine.TimedOut))
	}
	require.NoError(b.t, b.Settle(false))
	ticks := b.ticks
	b.ticks = nil
	replay := b.open(Options{Replay: &b.history})
	require.NoError(b.t, replay.Advance(b.t.Context(), b.Now(), parallel.Never))
	assert.Equal(b.t, b.states(), state.Slice[int](replay.ledger.states))
	assert.Equal(b.t, b.Exchanges(), replay.Exchanges())
	assert.Equal(b.t, b.Warnings(), replay.Warnings())
	assert.Equal(b.t, b.Status().Ending == engine.Stopped, replay.Status().Ending == engine.Stopped)
	assert.Equal(b.t, ticks, b.ticks)
}

var (
	zeroAsksOne = agent.Pair{Initiator: 0, Responder: 1}
	oneAsksTwo  = agent.Pair{Initiator: 1, Responder: 2}
)

func TestAnnouncementsAreTakenInThoughThereIsRoomForMoreExchanges(t *testing.T) {
	b := newBench(t, copying{}, true, zeroAsksOne)
	b.turns(2, took(1, machine.Asker, 0, 1, 1, 11))
	assert.Equal(t, []int{11, 11, 12, 13}, b.states())
	b.requireReplays()
}

func TestAConditionThatTheLastExchangesBringAboutStopsTheRun(t *testing.T) {
	b := newBench(t, copying{}, true, agent.Pair{Initiator: 1}, agent.Pair{Initiator: 2}, agent.Pair{Initiator: 3})
	b.turns(3)
	b.agents.whenAwaited = []machine.Announcement{took(1, machine.Asker, 1, 1, 0, 10), took(2, machine.Asker, 2, 1, 0, 10), took(3, machine.Asker, 3, 1, 0, 10)}
	require.NoError(t, b.Settle(false))
	assert.Equal(t, engine.Stopped, b.Status().Ending)
	b.requireReplays()
}

func TestAReadIsStaleOnlyIfThePeerHadChangedSince(t *testing.T) {
	b := newBench(t, copying{}, true, zeroAsksOne, oneAsksTwo)
	b.turns(2, took(1, machine.Asker, 0, 1, 1, 11))
	b.turns(1, took(2, machine.Asker, 1, 1, 2, 12))
	assert.Zero(t, b.Exchanges().Stale)
	b.turns(1, took(3, machine.Asker, 0, 2, 1, 11))
	assert.EqualValues(t, 1, b.Exchanges().Stale)

	// The ledger is behind here, and not the agent: it saw a change that has yet to be announced.
	ahead := took(5, machine.Asker, 0, 3, 1, 99)
	ahead.SeenVersion = version(1, 2)
	b.turns(1, ahead)
	assert.Equal(t, 99, b.states()[0])
	assert.EqualValues(t, 1, b.Exchanges().Stale)
	b.requireReplays()
}

func TestAnAgentThatIsFrozenDuringAnExchangeIsSetBack(t *testing.T) {
	b := newBench(t, copying{}, true, zeroAsksOne, oneAsksTwo)
	b.turns(1)
	b.Population().Freeze(0)
	b.turns(1, took(1, machine.Asker, 0, 1, 1, 11))
	assert.Equal(t, []int{10, 11, 12, 13}, b.states())
	assert.Equal(t, []machine.Kind{machine.Overwrite}, b.agents.orders)
}

func TestEveryWayToFailCountsAsADroppedMessage(t *testing.T) {
	b := newBench(t, swapping{}, true, zeroAsksOne)
	b.turns(4)
	b.turns(1, failed(1, machine.Asker, machine.Busy), failed(2, machine.Asker, machine.TimedOut), failed(3, machine.Asker, machine.Overflowed), failed(4, machine.Asker, machine.Busy))
	assert.Equal(t, &observe.Exchanges{Introduced: 5, Busy: 2, TimedOut: 1, Overflowed: 1, Open: 1}, b.Exchanges())
	messages := b.Totals().Messages
	assert.Equal(t, []uint64{5, 0, 4, 1}, []uint64{messages.Sent, messages.Delivered, messages.Dropped, messages.InFlight})
	b.requireReplays()
}

func TestAResponderThatActsAfterAnyNumberOfTimeoutsKeepsItsTick(t *testing.T) {
	const exchanges = 3000
	b := newBench(t, swapping{}, false, zeroAsksOne)
	b.turns(exchanges)
	var news []machine.Announcement
	for number := range uint64(exchanges) {
		news = append(news, failed(number+1, machine.Asker, machine.TimedOut))
	}
	b.turns(1, append(news, took(1, machine.Peer, 1, 1, 0, 10))...)
	assert.Equal(t, []int{10, 10, 12, 13}, b.states())
	assert.Equal(t, []observe.Tick{{Time: b.Now(), Interaction: 1, Agent: 1}}, b.ticks)
	assert.Len(t, b.ledger.exchanges.sorted(), 1, "those that are over take no memory")
	assert.EqualValues(t, 1, b.Exchanges().HalfDone)
	assert.Contains(t, b.Warnings()[0], "in 1 of 3001 exchanges only one of the two agents took its step")
	b.requireReplays()
}

func TestAHandshakeChangesBothAgentsAtOnceWhateverThePeerAnnouncesLater(t *testing.T) {
	asker, promise := took(1, machine.Asker, 0, 1, 1, 11), promised(took(1, machine.Peer, 1, 1, 0, 10))
	for _, last := range []machine.Announcement{{Exchange: 1, Side: machine.Peer, Report: machine.Kept}, failed(1, machine.Peer, machine.TimedOut)} { // or its host is lost
		b := newBench(t, swapping{}, true, zeroAsksOne)
		b.turns(2, promise, asker)
		assert.Equal(t, []int{11, 10, 12, 13}, b.states())

		b.turns(1, last)
		assert.EqualValues(t, 1, b.Exchanges().Completed)
		assert.Zero(t, b.Exchanges().HalfDone)
		assert.Empty(t, b.Warnings())
		b.requireReplays()
	}
}

func TestARunInWhichNearlyAllExchangesFailSaysSo(t *testing.T) {
	for outcome, advice := range map[machine.Outcome]string{machine.TimedOut: "longer timeout", machine.Busy: "lower in-flight", machine.Overflowed: "larger inbox"} {
		b := newBench(t, copying{}, true, zeroAsksOne)
		b.turns(100)
		news := []machine.Announcement{took(100, machine.Asker, 0, 1, 1, 11)}
		for number := range uint64(99) {
			news = append(news, failed(number+1, machine.Asker, outcome))
		}
		b.turns(1, news...)
		require.Len(t, b.Warnings(), 1)
		assert.Regexp(t, "only 1 of 100 exchanges .*"+advice, b.Warnings()[0])
	}
}

func TestATableFindsEachExchangeHoweverOld(t *testing.T) {
	var all table
	want, rng := map[uint64]*exchange{}, random.New(1, "test")
	for number := range uint64(5000) {
		want[number] = &exchange{number: number}
		all.add(want[number])
		if x := want[number-uint64(rng.IntN(3))]; x != nil && x.number%50 != 0 {
			all.remove(x)
			delete(want, x.number)
		}
	}
	require.NotEmpty(t, all.others)
	for number := range uint64(5001) {
		require.Same(t, want[number], all.get(number))
	}
	assert.Len(t, all.sorted(), len(want))
}
