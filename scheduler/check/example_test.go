package check_test

import (
	"context"
	"fmt"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/check"
)

// In a duel, a leader that reads another steps down.
type duel struct{}

func (duel) Fresh() bool                                   { return true }
func (duel) Interact(u, v bool, _ agent.Coins) (_, _ bool) { return u && !v, false }
func (duel) Output(bool) float64                           { return 0 }

func (duel) Variables() []agent.Variable[bool] {
	return []agent.Variable[bool]{agent.Bool("leader", func(s *bool) *bool { return s })}
}

// A printer stands in for the *testing.T of a test.
type printer struct{}

func (printer) Helper()                           {}
func (printer) Context() context.Context          { return context.Background() }
func (printer) Errorf(format string, args ...any) { fmt.Printf(format, args...) }

// A leader is always left in the model, so the first call prints nothing. In a race two can step down at once.
func ExampleProve() {
	var t printer
	hasLeader := scheduler.Invariant{Name: "a leader", Holds: func(p *scheduler.Population) bool { return p.Total("leader") >= 1 }}
	check.Prove(t, duel{}, nil, check.Config{MostAgents: 8, Always: []scheduler.Invariant{hasLeader}})

	r, err := check.Run(t.Context(), duel{}, nil, check.Config{MostAgents: 8, Always: []scheduler.Invariant{hasLeader}, Races: 2})
	if err != nil {
		panic(err)
	}
	fmt.Println(r.Counterexample.Agents, "agents,", r.Counterexample.Exchanges, "exchanges")
	// Output: 2 agents, 2 exchanges
}
