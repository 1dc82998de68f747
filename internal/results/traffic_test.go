package results_test

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/observe"
)

func TestTheWorstPairsOfSitesComeFirstAndTheRestShareARow(t *testing.T) {
	e := &observe.Exchanges{}
	for i := range uint64(40) {
		e.Sites = append(e.Sites, observe.SiteExchanges{From: "a\n", To: strconv.FormatUint(i, 10), Ended: 100, TimedOut: i})
	}
	rows := results.SiteRows(e)
	require.Len(t, rows, 32)
	assert.Equal(t, []string{"a\ufffd → 39", "39", "100", "39%"}, rows[1])
	assert.Equal(t, []string{"10 other pairs", "45", "1,000", "4.5%"}, rows[31])
	assert.Nil(t, results.SiteRows(&observe.Exchanges{Sites: e.Sites[:1]}))
}

func TestSecondsStandBesideUnitsOnlyIfTheRunHasAClock(t *testing.T) {
	s := &results.Summary{Time: 100 * parallel.Unit, Exchanges: &observe.Exchanges{}}
	s.Convergence = []observe.Epoch{{Adaptation: &observe.Adaptation{Change: -1, Time: new(30 * parallel.Unit)}}}
	assert.Contains(t, told(s), "in 30 units.")
	s.Exchanges.Seconds = 25
	assert.Contains(t, told(s), "(25 s on the wall clock)")
	assert.Contains(t, told(s), "in 30 units (7.5 s).")
}
