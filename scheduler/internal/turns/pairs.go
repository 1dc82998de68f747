package turns

import (
	"fmt"
	"io"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/ability"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/sampler"
)

// maxDraw is the most pairs drawn at a time: few enough to stay in the first-level cache.
const maxDraw = 2048

// samplerName is what users call a sampler.
const samplerName = "the scheduler"

// Pairs gets pairs from a sampler, checks them, and tells the sampler what it asks to know.
type Pairs struct {
	sampler sampler.Sampler
	// These are the same sampler, or nil if it lacks the ability.
	filler   sampler.Filler
	ender    sampler.Ender
	follower sampler.Follower
	watcher  sampler.Inspector
	closer   io.Closer
	// isSingle, if set, says which of the coming turns are for one agent alone. The sampler is not asked for those.
	isSingle func(index int) bool

	rng       random.Stream
	most      uint64 // pairs in one call of Draw
	untilLook int    // how many more turns a watcher allows before it looks again
	pairs     [maxDraw]agent.Pair
	ahead     *codec.Ahead // nil unless the next turn has been drawn early
	aheadErr  error
}

// NewPairs starts a sampler for a population of n. The result must be closed.
func NewPairs(s sampler.Sampler, seed uint64, n int) (*Pairs, error) {
	source := &Pairs{sampler: s, filler: ability.Own[sampler.Filler](s), rng: random.New(seed, "pairs")}
	source.most = maxDraw
	if _, measured := s.(*sampler.Overlay); measured { // its views must not be ahead of a run that stops
		source.most = 1
	}
	source.ender = ability.Own[sampler.Ender](s)
	source.follower, _ = s.(sampler.Follower)
	source.watcher, _ = s.(sampler.Inspector)
	if w, ok := s.(sampler.Watcher); ok && source.watcher == nil {
		source.watcher = outputsOnly{w}
	}
	source.closer, _ = s.(io.Closer)
	if starter, ok := s.(sampler.Starter); ok {
		if err := starter.Start(n, &source.rng); err != nil {
			return nil, fmt.Errorf("scheduler: %w", err)
		}
	}
	return source, nil
}

// MustLook reports whether Look has to be called before the next Draw.
func (s *Pairs) MustLook() bool { return s.watcher != nil && s.untilLook <= 0 }

// Look shows the sampler the n agents.
func (s *Pairs) Look(n int, output func(slot int) float64, state func(slot int) []int64) (err error) {
	defer catch(&err)
	s.untilLook = max(1, s.watcher.Inspect(n, output, state))
	return nil
}

// outputsOnly makes a watcher an inspector.
type outputsOnly struct{ sampler.Watcher }

func (w outputsOnly) Inspect(n int, output func(int) float64, _ func(int) []int64) int {
	return w.Look(n, output)
}

// catch turns a panic of the sampler into an error. It must be deferred.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%s panicked: %v", samplerName, cause)
	}
}

// Draw returns the pairs of up to so many turns among n agents, valid until the next call. If the
// sampler gave an error for the turn after those, such as sampler.ErrIdle, it returns that too.
func (s *Pairs) Draw(turns uint64, n int) ([]agent.Pair, error) {
	count := int(min(turns, s.most))
	if s.watcher != nil {
		count = min(count, s.untilLook)
	}
	drawn, err := s.fill(s.pairs[:count], n)
	s.untilLook -= drawn
	if err != nil {
		s.untilLook--
	}
	return s.pairs[:drawn], err
}

// fill draws pairs until the sampler gives an error, and returns how many.
func (s *Pairs) fill(pairs []agent.Pair, n int) (drawn int, err error) {
	defer catch(&err)
	if s.ahead != nil {
		return s.takeAhead()
	}
	_, isUniform := s.sampler.(sampler.Uniform)
	if s.filler != nil && (s.isSingle == nil || isUniform) {
		s.filler.Fill(pairs, n, &s.rng)
		return s.checkFilled(pairs, n)
	}
	for ; drawn < len(pairs); drawn++ { // after a panic too, drawn is the result
		source := s.sampler
		if s.isSingle != nil && s.isSingle(drawn) {
			source = sampler.Uniform{}
		}
		pair, err := source.Next(n, &s.rng)
		if err != nil {
			return drawn, err
		}
		if !valid(pair, n) {
			return drawn, invalid(pair, n)
		}
		pairs[drawn] = pair
	}
	return drawn, nil
}

// checkFilled returns how many of a filler's pairs are valid, and the error for the next.
func (s *Pairs) checkFilled(pairs []agent.Pair, n int) (int, error) {
	// The check would slow the array engine's fastest path, and this sampler is known to pass.
	if _, trusted := s.sampler.(sampler.Uniform); trusted {
		return len(pairs), nil
	}
	for i, pair := range pairs {
		if !valid(pair, n) {
			return i, invalid(pair, n)
		}
	}
	return len(pairs), nil
}

func valid(pair agent.Pair, n int) bool {
	u, v := uint32(pair.Initiator), uint32(pair.Responder)
	return u != v && max(u, v) < uint32(n)
}

func invalid(pair agent.Pair, n int) error {
	return fmt.Errorf("it gave the pair (%d, %d), but a pair is two different numbers from 0 to %d", pair.Initiator, pair.Responder, n-1)
}

// Joined says that an agent has taken a new last slot.
func (s *Pairs) Joined(id agent.ID) {
	s.forgetAhead()
	if s.follower != nil {
		s.follower.Joined(id, &s.rng)
	}
}

// Left says that an agent has gone from a slot.
func (s *Pairs) Left(id agent.ID, slot int) {
	s.forgetAhead()
	if s.follower != nil {
		s.follower.Left(id, slot)
	}
}

// Warnings returns what the sampler has to tell the user.
func (s *Pairs) Warnings() []string {
	if warner, ok := s.sampler.(sampler.Warner); ok {
		return warner.Warnings()
	}
	return nil
}

// Close closes the sampler, if it is an io.Closer and has not been closed.
func (s *Pairs) Close() error {
	closer := s.closer
	if closer == nil {
		return nil
	}
	s.closer = nil
	return closer.Close()
}

// CanSave returns the reason why Save would refuse, or nil.
func (s *Pairs) CanSave() error {
	_, err := codec.Savable(samplerName, s.sampler)
	return err
}

// Save adds the sampler to a checkpoint.
func (s *Pairs) Save(h *codec.Checkpoint) error {
	h.Blind = s.untilLook
	s.saveAhead(h)
	return codec.SavePlugin(h, samplerName, s.sampler, codec.Plugin{Stream: s.rng})
}

// Load undoes Save, for a new source with the same sampler.
func (s *Pairs) Load(h *codec.Checkpoint) error {
	saved, err := codec.LoadPlugin(h, samplerName, s.sampler)
	s.rng, s.untilLook = saved.Stream, h.Blind
	s.loadAhead(h)
	return err
}
