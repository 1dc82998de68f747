package async

import (
	"context"
	"errors"
	"fmt"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/internal/engine"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/internal/turns"
	"github.com/popemu/popemu/scheduler/sampler"
)

// patience is how many steps in a row a delivery scheduler may pick without beginning an exchange.
const patience = 10_000

// picked is the driver of a run whose steps a delivery scheduler picks.
type picked struct {
	*live
	scheduler delivery.Scheduler
	onStep    func(delivery.Step)
	rng       random.Stream
	coins     random.Stream
	view      delivery.View
	// next is the step that has been picked and has yet to be taken. It has no action if there is none.
	next delivery.Step
	// sinceBegin counts the steps since an exchange began, and overruled the times that it reached the patience.
	sinceBegin, overruled int
	// done says that the scheduler has no more steps.
	done bool
	// away has the states of the agents that a step has taken away.
	away map[agent.ID]adversary.Values
}

func newPicked(d *live, seed uint64, options Options) *picked {
	d.clock.Hold()
	p := &picked{
		live: d, scheduler: options.Delivery, onStep: options.OnStep, rng: random.New(seed, "delivery"), coins: turns.Coins(seed),
		away: map[agent.ID]adversary.Values{},
	}
	p.view.Agents = d.base.Population()
	if p.onStep == nil {
		p.onStep = func(delivery.Step) {}
	}
	return p
}

// advance is Engine.Advance. It also returns when the next step is for churn to take.
func (p *picked) advance(ctx context.Context, end, nextEvent parallel.Time) {
	loop, whole := &p.base.Loop, context.WithoutCancel(ctx)
	p.receive(false) // what an adversary's orders have brought
	for loop.Running() && loop.Now() < end && ctx.Err() == nil {
		if p.next.Action == "" {
			p.pick()
			continue
		}
		switch s := p.next; s.Action {
		case delivery.Begin, delivery.Meet:
			if loop.Roster().Len() < 2 || loop.NextTurn() > end {
				loop.Run(whole, end, nextEvent)
				return
			}
			p.takeTurn(whole, nextEvent)
		case delivery.Deliver, delivery.Lose, delivery.Duplicate, delivery.Timeout:
			p.next = delivery.Step{}
			p.onStep(s)
			p.clock.Take(&p.view, s)
			p.receive(false)
		default:
			return
		}
	}
}

// pick sets the next step, unless the run ends.
func (p *picked) pick() {
	v := &p.view
	p.now = max(p.now, p.base.Now())
	p.clock.MoveTo(p.clock.at(p.now))
	p.clock.Show(v)
	v.Begun, v.CanBegin = p.begun, p.hasRoom() || len(v.Messages)+len(v.Timers) == 0
	if p.sinceBegin++; p.sinceBegin == patience && !p.done {
		p.overruled++
	}
	switch {
	case p.done && (len(v.Messages) > 0 || len(v.Timers) > 0 && len(p.pauses) == 0):
		p.next = v.Oldest()
	case p.done:
		p.base.Exhaust()
	case p.sinceBegin < patience:
		p.base.Fail(p.ask())
	case v.CanBegin:
		p.next = delivery.Step{Action: delivery.Begin}
	default:
		p.next = v.Oldest()
	}
}

func (p *picked) ask() (err error) {
	defer engine.Blame(&err, "the delivery scheduler", p.base.Now())
	s, err := p.scheduler.Next(&p.view, &p.rng)
	switch {
	case errors.Is(err, delivery.ErrDone):
		p.done = true
	case err != nil:
		return fmt.Errorf("the delivery scheduler failed at time %v: %w", p.base.Now(), err)
	case !p.view.Allows(s):
		return fmt.Errorf("the delivery scheduler picked %q at time %v, which cannot happen then", s, p.base.Now())
	default:
		p.next = s
	}
	return nil
}

// takeTurn takes a Begin or a Meet. An adversary may have removed the agents of that since it was picked.
func (p *picked) takeTurn(ctx context.Context, nextEvent parallel.Time) {
	initiator, hasInitiator := p.base.Roster().Slot(p.next.Agent)
	responder, hasResponder := p.base.Roster().Slot(p.next.Peer)
	p.clock.MoveTo(p.clock.at(p.base.NextTurn()))
	if p.next.Action == delivery.Begin {
		p.base.Run(ctx, p.base.NextTurn(), nextEvent)
	} else if hasInitiator && hasResponder {
		p.base.TakeTurn(agent.Pair{Initiator: initiator, Responder: responder})
	}
	p.next, p.sinceBegin = delivery.Step{}, 0
}

// beginning is told of each exchange before its agents are.
func (p *picked) beginning(x *exchange) {
	if x.delayed() || x.isCopy() {
		return
	}
	first := &x.sides[0].step
	s := delivery.Step{Action: delivery.Meet, Exchange: x.number, Agent: first.TargetID, Peer: first.PeerID, Coins: uint64(p.coins.Skip(first.CoinsNumber()))}
	if first.Kind == step.Respond {
		s.Agent, s.Peer = s.Peer, s.Agent
	}
	if p.next.Action == delivery.Meet {
		s.Coins = p.next.Coins
		p.clock.SetCoins(x.number, random.Stream(s.Coins))
	}
	p.onStep(s)
}

func (p *picked) hasChurn() bool {
	return p.next.Action != "" && p.next.Action != delivery.Begin && !p.next.IsOfExchange()
}

// churn takes the steps that change the population, for as long as those follow each other. They are judged together.
func (p *picked) churn(pop engine.Population) {
	for p.hasChurn() && p.base.Running() {
		s := p.next
		p.next = delivery.Step{}
		if s.Action == delivery.Join {
			s.Agent = pop.NextID()
		}
		p.onStep(s)
		if err := p.change(s, pop.(population)); err != nil {
			p.base.Fail(fmt.Errorf("the step %q failed: %w", s, err))
		}
		if p.receive(false); p.base.Running() {
			p.pick()
		}
	}
}

func (p *picked) change(s delivery.Step, pop population) (err error) {
	slot, _ := pop.Slot(s.Agent)
	switch s.Action {
	case delivery.Join:
		_, err = pop.Join()
	case delivery.Leave:
		p.away[s.Agent] = pop.State(slot)
		pop.Leave(slot)
	case delivery.Rejoin:
		err = pop.Rejoin(s.Agent, p.away[s.Agent])
		delete(p.away, s.Agent)
	case delivery.Set:
		values := pop.State(slot)
		if err = p.protocol.ParseValues(values, s.State); err == nil {
			pop.SetState(slot, values)
		}
	case delivery.Pause:
		pop.Pause(slot)
	default:
		pop.Resume(slot)
	}
	return err
}

func (p *picked) warnings() (all []string) {
	if warner, ok := p.scheduler.(sampler.Warner); ok {
		all = warner.Warnings()
	}
	if p.overruled > 0 {
		all = append(all, fmt.Sprintf("the delivery scheduler picked %d steps in a row without beginning an exchange, so it was overruled (times in all: %d)", patience, p.overruled))
	}
	return all
}
