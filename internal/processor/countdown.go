package processor

import "github.com/popemu/popemu/agent"

// A Timer has the layout of a state of Algorithm 2, with its two maxima as one number.
type Timer struct{ Time, Interactions, Maxima uint32 }

// Limits say when an interaction does nothing but count down. Both agents must have these Maxima.
// The responder's time must be at most Lead above the initiator's, which is not 0, and the initiator
// must have had at most so many Interactions.
type Limits struct{ Maxima, Lead, Interactions uint32 }

// CountDown applies the last line of Algorithm 2 to pairs, up to the first that is outside the limits.
// It returns how many it applied. For each pair that it looks at, it requests the states of a later one.
func CountDown(timers []Timer, pairs []agent.Pair, limits Limits) int {
	return countDown(timers, pairs, limits)
}

// countDownPortably makes its requests after each stretch of pairs, since each takes a call.
func countDownPortably(timers []Timer, pairs []agent.Pair, limits Limits) int {
	const length = 32
	for from := 0; from < len(pairs); from += length {
		stretch := Stretch(pairs, from, length)
		done := countDownStretch(timers, stretch, limits)
		PrefetchPairs(timers, Stretch(pairs, from+Distance, min(done+1, length)), Size[Timer]())
		if done < len(stretch) {
			return from + done
		}
	}
	return len(pairs)
}

func countDownStretch(timers []Timer, pairs []agent.Pair, limits Limits) int {
	for i, pair := range pairs {
		u, v := &timers[uint32(pair.Initiator)], &timers[uint32(pair.Responder)]
		if u.Maxima != limits.Maxima || v.Maxima != limits.Maxima || u.Interactions > limits.Interactions {
			return i
		}
		time := max(u.Time, v.Time)
		if u.Time == 0 || time-u.Time > limits.Lead {
			return i
		}
		u.Time = time - 1
		u.Interactions++
	}
	return len(pairs)
}
