package cluster

import (
	"maps"
	"time"

	"github.com/popemu/popemu/internal/timing"
)

// arrivalTime is how long a place is kept for a host that has been given a number.
const arrivalTime = 3 * time.Second

// vacancies counts the hosts without which a run cannot go on.
type vacancies struct {
	// wanted is the number of hosts that the run starts with, and started says that they have all come.
	wanted  int
	started bool
	up      map[uint32]bool
	// admitted says when the hosts that the run has yet to hear were given their numbers.
	admitted map[uint32]time.Time
}

func newVacancies(wanted int) vacancies {
	return vacancies{wanted: wanted, up: map[uint32]bool{}, admitted: map[uint32]time.Time{}}
}

func (v *vacancies) admit(number uint32) { v.admitted[number] = time.Now() }

// note takes in that a host has come, or is lost.
func (v *vacancies) note(number uint32, up bool) {
	delete(v.admitted, number)
	delete(v.up, number)
	if up {
		v.up[number] = true
	}
	v.started = v.started || len(v.up) >= v.wanted
}

// noteWait takes in that the run waits to start. It does so again if one of its hosts turns out to be dead.
func (v *vacancies) noteWait() { v.started = len(v.up) >= v.wanted }

func (v *vacancies) count() int {
	maps.DeleteFunc(v.admitted, func(_ uint32, at time.Time) bool { return time.Since(at) > timing.Scaled(arrivalTime) })
	needed := v.wanted
	if v.started {
		needed = 1
	}
	return max(0, needed-len(v.up)-len(v.admitted))
}
