package scheduler_test

import (
	"fmt"

	"go.uber.org/zap"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/scheduler"
)

// With no logger in the config, this warning is also printed on standard error.
func ExampleSimulation_Warnings() {
	sim, _ := scheduler.New(toolbox.Epidemic{}, nil, scheduler.Config{Agents: 10, Logger: zap.NewNop(), Adversaries: []adversary.Adversary{
		adversary.Resize{At: 100 * parallel.Unit, To: 5},
		adversary.Replace{Rate: 0.1, Window: parallel.Window{At: 100}},
	}})
	defer sim.Close()
	fmt.Println(sim.Warnings())
	// Output: [At of adversary 2 is 0.0000001 units, which is less than one interaction; in Go, 100 units are 100*parallel.Unit]
}
