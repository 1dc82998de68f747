package turns

import (
	"errors"

	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A run whose sampler is exhausted ends with its last turn. Before time moves on from a turn, the
// engine must therefore know whether there will be another. A sampler.Ender can say. Any other
// sampler is asked for the next pair early, and its answer is kept for that turn.

// DrawsAhead reports whether Exhausted has to draw, so that a look that is due must come first.
func (s *Pairs) DrawsAhead() bool { return s.ender == nil && s.filler == nil }

// Exhausted reports whether the sampler has no pair for the next turn among n agents.
func (s *Pairs) Exhausted(n int) bool {
	if !s.DrawsAhead() {
		return s.ender != nil && s.ender.Exhausted()
	}
	if s.ahead == nil {
		ahead := &codec.Ahead{Before: s.rng}
		_, s.aheadErr = s.fill(s.pairs[:1], n)
		ahead.Pair = s.pairs[0]
		s.ahead = ahead
	}
	return errors.Is(s.aheadErr, sampler.ErrExhausted)
}

// takeAhead is fill for the turn that was drawn ahead.
func (s *Pairs) takeAhead() (drawn int, err error) {
	s.pairs[0], err = s.ahead.Pair, s.aheadErr
	s.ahead, s.aheadErr = nil, nil
	if err != nil {
		return 0, err
	}
	return 1, nil
}

// forgetAhead takes back an early draw as far as that is possible, because the population has
// changed before its turn. Only an adversary that was set during a pause can cause that.
func (s *Pairs) forgetAhead() {
	if s.ahead != nil {
		s.rng = s.ahead.Before
		s.ahead, s.aheadErr = nil, nil
	}
}

func (s *Pairs) saveAhead(h *codec.Checkpoint) {
	if s.ahead == nil {
		return
	}
	h.Ahead = &codec.Ahead{Pair: s.ahead.Pair, Before: s.ahead.Before, Idle: errors.Is(s.aheadErr, sampler.ErrIdle)}
	if s.aheadErr != nil {
		h.Ahead.Error = s.aheadErr.Error()
	}
}

func (s *Pairs) loadAhead(h *codec.Checkpoint) {
	s.ahead = h.Ahead
	switch {
	case h.Ahead == nil || h.Ahead.Error == "":
	case h.Ahead.Idle:
		s.aheadErr = sampler.ErrIdle
	default:
		s.aheadErr = errors.New(h.Ahead.Error)
	}
}
