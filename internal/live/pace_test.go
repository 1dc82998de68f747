package live_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/live"
	"github.com/popemu/popemu/internal/scenario"
)

func TestOnlyTheWallClockKeepsThePaceForThePage(t *testing.T) {
	plan := &scenario.Plan{Model: &catalog.Model{}}
	plan.Config.Async.Unit = time.Second
	assert.Zero(t, live.New(plan, scenario.Compiler{}).Pace)
	plan.Config.Async.Virtual = true
	assert.Positive(t, live.New(plan, scenario.Compiler{}).Pace)
}
