package scenario

import (
	"cmp"
	"slices"
	"strings"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/delivery"
)

// withDefaultClock gives the async engine the virtual clock, if there is a delivery scheduler and no clock is named.
func (s Scenario) withDefaultClock() Scenario {
	v, _ := s.Get("engine")
	engine, err := spec.Parse(v.Text)
	hasClock := slices.ContainsFunc(engine.Args, func(a spec.Arg) bool { return strings.EqualFold(a.Key, "clock") })
	if _, set := s.Get("delivery"); !set || err != nil || hasClock || !strings.EqualFold(engine.Name, string(scheduler.Async)) {
		return s
	}
	v.Text = engine.With("clock", "virtual").String()
	return s.WithValues("engine", v)
}

func (k *compilation) delivery() error {
	built, err := build(k, "delivery", &k.Catalog.Deliveries, nil)
	if err != nil || len(built) == 0 || built[0] == nil {
		return err
	}
	o := &k.plan.Config.Async
	if v, _ := k.given.Get("delivery"); o.Network != nil {
		return v.Errorf("a delivery scheduler takes the place of the network: leave out one of the two")
	}
	if v, _ := k.given.Get("engine"); !o.Virtual {
		return v.Errorf("a delivery scheduler needs the virtual clock: use --engine %s", VirtualEngine)
	}
	o.Delivery = built[0]
	return nil
}

// ProgramKeys returns the keys of a compiled scenario that start a program.
func (s Scenario) ProgramKeys() []string {
	return slices.DeleteFunc([]string{"scheduler", "delivery"}, func(key string) bool {
		parsed, _ := spec.Parse(s.Text(key))
		return !strings.EqualFold(parsed.Name, "exec")
	})
}

// Schedule returns the schedule that the run follows, or nil.
func (p *Plan) Schedule() *delivery.Schedule {
	schedule, _ := p.Config.Async.Delivery.(*delivery.Schedule)
	return schedule
}

// defaultEnd is the end of a run that was given no time.
func (k *compilation) defaultEnd() parallel.Time {
	if schedule := k.plan.Schedule(); schedule != nil { // a step takes half a unit at most, which is among two agents
		return parallel.Time(len(schedule.Steps)/2+1) * parallel.Unit
	}
	return cmp.Or(k.setup.Length, 5000*parallel.Unit)
}
