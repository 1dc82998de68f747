package scenario

import (
	"fmt"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/scheduler"
)

// overhead is the memory of a run with no agents: buffers, the plots and the program itself.
const overhead = 64 << 20

// What an agent on the virtual clock and an open exchange need, besides their states.
const (
	virtualAgentBytes = 250
	exchangeBytes     = 800
)

// bytesPerAgent is what an engine needs for each agent, a little above what was measured.
func bytesPerAgent(engine scheduler.Engine, model *catalog.Model, churn bool) float64 {
	state := model.StateBytes
	size := float64(state)
	if churn {
		size = 2*size + 24 // the IDs, and room for the states to grow by copying
	}
	if engine == scheduler.Array {
		return size
	}
	// A goroutine's stack starts at 2 KB and doubles when the states on it outgrow that.
	stack := max(2048, model.StackBytes)
	for stack < 1500+32*state {
		stack *= 2
	}
	if engine == scheduler.Async { // the inbox, and the agent's version
		size += 600 + 4*float64(state)
	}
	return 1400 + float64(stack) + size + 4*float64(state)
}

// memory refuses a population that cannot fit, now or after a later event.
func (k *compilation) memory() error {
	p := k.plan
	peak, extra := k.setup.Needs(p.End)
	if p.Config.Engine == scheduler.Counts && peak <= scheduler.MaxCounted {
		p.Config.Limit, p.Peak, p.Bytes = scheduler.MaxCounted, int64(peak), overhead
		return nil
	}
	need := func(engine scheduler.Engine) float64 {
		if p.Hosts > 0 && k.Hosts == RemoteHosts { // what is here is the announced state, the version and the host
			return extra + 32 + bytesPerAgent(scheduler.Array, p.Model, true)
		}
		exchanges := p.openExchanges() * float64(exchangeBytes+6*p.Model.StateBytes)
		switch {
		case engine == scheduler.Async && p.Config.Async.Virtual:
			return extra + exchanges + virtualAgentBytes + bytesPerAgent(scheduler.Array, p.Model, len(p.Config.Adversaries) > 0)
		case engine == scheduler.Async:
			return extra + exchanges + bytesPerAgent(engine, p.Model, len(p.Config.Adversaries) > 0)
		}
		return extra + max(1, bytesPerAgent(engine, p.Model, len(p.Config.Adversaries) > 0))
	}
	available, perAgent := float64(k.Memory-overhead), need(p.Config.Engine)
	p.Config.Limit = int(max(1, min(available/perAgent, scheduler.MaxAgents)))
	p.Peak, p.Bytes = int64(peak), int64(overhead+peak*perAgent)
	if peak <= float64(p.Config.Limit) {
		return nil
	}
	blame, _ := k.given.Get("agents")
	if peak > float64(p.Config.Agents) && p.Config.Agents <= p.Config.Limit {
		blame.Origin = "the adversary"
	}
	advice := fmt.Sprintf("keep to %d agents or fewer", p.Config.Limit)
	onArray := p.Config
	onArray.Engine = scheduler.Array
	if array := peak * need(scheduler.Array); array <= available && peak <= scheduler.MaxAgents && onArray.Check() == nil {
		advice = fmt.Sprintf("--engine array would fit, in %s; or %s", host.Bytes(array), advice)
	}
	if available < 2*perAgent {
		return blame.Errorf("any run needs about %s of memory, and %s is available: free some, or raise the limit (ulimit -v or -d, GOMEMLIMIT, or the container's)",
			host.Bytes(overhead+2*perAgent), host.Bytes(float64(k.Memory)))
	}
	if peak > scheduler.MaxCounted {
		return blame.Errorf("%.3g agents are more than any engine holds: keep to %.0e", peak, float64(scheduler.MaxCounted))
	}
	if p.countsRefusal() == nil && (p.Model.Classes != nil || p.Model.IsSilencer) {
		advice = "--engine counts would fit; or " + advice
	}
	return blame.Errorf("%.0f agents need about %s of memory on the %s engine, and %s is available: %s",
		peak, host.Bytes(peak*perAgent), p.Config.Engine, host.Bytes(float64(k.Memory)), advice)
}
