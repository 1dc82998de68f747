package async

import (
	"context"
	"fmt"
	"time"

	"github.com/popemu/popemu/agent/parallel"
)

const (
	// maxBacklog is how far a run may fall behind its pace and still hurry to make up for it.
	maxBacklog = 50 * time.Millisecond
	// longBreak is the time between two calls from which a run counts as paused, and not as slow.
	longBreak = 250 * time.Millisecond
	// tolerance is by what share a run may be slower than its pace without a warning.
	tolerance = 0.05
)

// A pacer holds parallel time to the wall clock.
type pacer struct {
	unit time.Duration
	// Parallel time from is due at the wall-clock time origin.
	origin time.Time
	from   parallel.Time
	// at and atWall are where the run last stood, and when.
	at     parallel.Time
	atWall time.Time
	// covered is the parallel time so far, and late the wall-clock time that it will not make up.
	covered parallel.Time
	late    time.Duration
}

func (p *pacer) due(t parallel.Time) time.Time {
	const century = 100 * 365 * 24 * time.Hour
	return p.origin.Add(time.Duration(min((t-p.from).Float()*float64(p.unit), float64(century))))
}

// wait sleeps until the time soonest is due or ctx is done. It returns the time that is due then,
// which is after now and no later than latest.
func (p *pacer) wait(ctx context.Context, now, soonest, latest parallel.Time) parallel.Time {
	if time.Since(p.atWall) > longBreak {
		p.origin, p.from = time.Now(), now
	}
	p.at = now
	if early := time.Until(p.due(soonest)); early > 0 {
		timer := time.NewTimer(early)
		defer timer.Stop()
		select {
		case <-timer.C:
		case <-ctx.Done():
			soonest = now + 1
		}
	}
	due := p.from.Add(parallel.Units(float64(time.Since(p.origin)) / float64(p.unit)))
	return max(soonest, min(due, latest))
}

// reached notes that the run has come to a time.
func (p *pacer) reached(now parallel.Time) {
	p.covered += now - p.at
	p.atWall = time.Now()
	if excess := p.atWall.Sub(p.due(now)) - maxBacklog; excess > 0 {
		p.late += excess
		p.origin = p.origin.Add(excess)
	}
}

// unitReached returns the wall-clock time that a unit has taken on average.
func (p *pacer) unitReached() time.Duration {
	if p.late == 0 || p.covered == 0 {
		return p.unit
	}
	return p.unit + time.Duration(float64(p.late+maxBacklog)/p.covered.Float())
}

func (p *pacer) warnings() []string {
	reached := p.unitReached()
	if float64(reached) <= (1+tolerance)*float64(p.unit) {
		return nil
	}
	precision := time.Duration(1)
	for precision*1000 <= reached {
		precision *= 10
	}
	return []string{fmt.Sprintf("the run could not keep the pace of %v a unit, and took %v: give a longer unit, fewer agents or a higher in-flight",
		p.unit, reached.Round(precision))}
}
