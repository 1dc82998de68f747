package async

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/observe"
)

func TestPercentilesLieBetweenTheLeastAndTheMostTime(t *testing.T) {
	for _, ms := range []float64{80, 86} { // the middle of their bin is 83.3
		var l latencies
		l.add(time.Duration(ms) * time.Millisecond)
		var saved codec.Async
		l.save(&saved)
		l = loadLatencies(&saved)
		assert.Equal(t, &observe.Latency{P50: ms, P90: ms, P99: ms}, l.percentiles())
	}
}

func TestNewTimesDoNotBoundThoseOfACheckpointWithoutBounds(t *testing.T) {
	var l latencies
	for _, d := range []time.Duration{time.Millisecond, time.Millisecond, time.Second} {
		l.add(d)
	}
	l = loadLatencies(&codec.Async{Latencies: l.bins})
	l.add(80 * time.Millisecond)
	assert.InEpsilon(t, 1, l.percentiles().P50, 0.05)
	assert.InEpsilon(t, 1000, l.percentiles().P99, 0.05)
}
