package virtual

import (
	"math"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/wire"
)

const never = time.Duration(math.MaxInt64)

// letters are those under way. The heap has only their indices, so that it stays in the cache.
type letters struct {
	arrivals parallel.Agenda[int32]
	all      []wire.Letter
	unused   []int32
}

func (q *letters) add(arrival time.Duration, l *wire.Letter) {
	index := int32(len(q.all))
	if last := len(q.unused) - 1; last >= 0 {
		index = q.unused[last]
		q.unused = q.unused[:last]
		q.all[index] = *l
	} else {
		q.all = append(q.all, *l)
	}
	q.arrivals.Add(parallel.Time(arrival), index)
}

// next returns when the first arrives, or never.
func (q *letters) next() time.Duration { return time.Duration(q.arrivals.Next()) }

// peek returns the first, or nil.
func (q *letters) peek() *wire.Letter {
	if q.arrivals.Len() == 0 {
		return nil
	}
	return &q.all[q.arrivals.Heap[0].Item]
}

// pop removes the first. It is valid until the next is added.
func (q *letters) pop() *wire.Letter {
	index := q.arrivals.Pop()
	q.unused = append(q.unused, index)
	return &q.all[index]
}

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
		q.Running[number-q.Before-1].Exchange = 0
	}
}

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
