package search_test

import (
	"context"
	"fmt"
	"strings"

	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/search"
)

// A printer stands in for a test's *testing.T, and prints the last line of a failure.
type printer struct{}

func (printer) Helper()                  {}
func (printer) Context() context.Context { return context.Background() }

func (printer) Errorf(format string, args ...any) {
	lines := strings.Split(strings.TrimSpace(fmt.Sprintf(format, args...)), "\n")
	fmt.Println(lines[len(lines)-1])
}

// In this election a leader that reads another steps down. Two can do so at once.
func ExampleCheck() {
	var t printer
	hasLeader := scheduler.Invariant{Name: "a leader", Holds: func(p *scheduler.Population) bool { return p.Total("leader") >= 1 }}
	config := scheduler.Config{Agents: 10, Seed: 1, Always: []scheduler.Invariant{hasLeader}}
	search.Check(t, search.Of(election{}, nil, config), search.Options{})
	// Output: # This breaks the condition a leader, total("leader") = 0.
}
