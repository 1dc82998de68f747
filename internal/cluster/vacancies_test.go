package cluster

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestADeadHostsPlaceIsOfferedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := newVacancies(2)
		v.admit(1)
		assert.Equal(t, 1, v.count())
		time.Sleep(2 * arrivalTime)
		assert.Equal(t, 2, v.count(), "it never came")

		v.admit(2)
		v.note(2, true)
		assert.Equal(t, 1, v.count())
		v.note(3, true)
		v.note(2, false)
		v.noteWait()
		assert.Equal(t, 1, v.count(), "it was found dead at the start")

		v.note(4, true)
		v.note(3, false)
		assert.Zero(t, v.count(), "a run that can go on takes no host from one that cannot")
		v.note(4, false)
		assert.Equal(t, 1, v.count())
	})
}
