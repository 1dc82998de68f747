package virtual

import (
	"math"
	"time"

	"github.com/popemu/popemu/agent"
)

const never = time.Duration(math.MaxInt64)

// A timer is that of an agent in an exchange. One that is stopped has the exchange 0. Checkpoints store it.
type timer struct {
	At       time.Duration
	Agent    agent.ID
	Exchange uint64
}

// timers all run for the same time, so they fire in the order in which they were started. They are
// numbered in that order, from 1. Checkpoints store them.
type timers struct {
	// Running has those from the number Before + 1 on. Those before the index First are over.
	Running []timer
	Before  uint64
	First   int
}

// start returns the timer's number.
func (q *timers) start(t timer) uint64 {
	if len(q.Running) == cap(q.Running) && q.First >= len(q.Running)/2 {
		q.Running = q.Running[:copy(q.Running, q.Running[q.First:])]
		q.Before += uint64(q.First)
		q.First = 0
	}
	q.Running = append(q.Running, t)
	return q.Before + uint64(len(q.Running))
}

// stop does nothing for a timer that has fired, or for the number 0.
func (q *timers) stop(number uint64) {
	if number > q.Before {
		q.numbered(number).Exchange = 0
	}
}

func (q *timers) numbered(number uint64) *timer { return &q.Running[number-q.Before-1] }

// next returns when the first fires, or never.
func (q *timers) next() time.Duration {
	for ; q.First < len(q.Running); q.First++ {
		if t := &q.Running[q.First]; t.Exchange != 0 {
			return t.At
		}
	}
	return never
}

// pop removes the timer that next has found, and returns it with its number.
func (q *timers) pop() (timer, uint64) {
	q.First++
	return q.Running[q.First-1], q.Before + uint64(q.First)
}
