package live

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

const (
	// Each action happens at its own multiple of actionStep, so that a replay applies the actions
	// in the same order.
	actionStep = parallel.Unit / 1000
	// maxActions keeps the recorded scenario within the size that can be read back.
	maxActions = 2000
)

// A command is what a control sends.
type command struct {
	Action string  `json:"action"`
	Value  float64 `json:"value"`
}

var actions = []string{
	"pause", "play", "step", "speed", "end", "add", "remove", "poach", "corrupt", "start-trickle", "stop-trickle", "partition", "heal",
}

// execute carries out a command, or says why not. A refused command changes nothing.
func (s *Session) execute(ctx context.Context, c command) error {
	now := s.run.Simulation().Now()
	at, value := now-now%actionStep+actionStep, spec.Format(c.Value)
	switch {
	case !slices.Contains(actions, c.Action):
		return spec.Unknown("action", c.Action, actions)
	case s.closing != nil || s.run.Done():
		return errors.New("the run is over")
	case c.Value < 0 || c.Value == 0 && slices.Contains([]string{"add", "remove", "poach", "corrupt", "start-trickle"}, c.Action):
		return errors.New("give a number above 0")
	}
	defer s.frames.invalidate()
	switch c.Action {
	case "pause", "play":
		s.paused, s.stepTo = c.Action == "pause", now
	case "step":
		from := max(now, s.stepTo)
		s.paused, s.stepTo = true, (from - from%parallel.Unit).Add(parallel.Unit)
	case "speed":
		s.Pace = c.Value
	case "end":
		return s.end(ctx, at)
	case "add":
		return s.add(ctx, at, "adversary", fmt.Sprintf("change:at=%v,by=%s", at, value), nil)
	case "remove":
		return s.add(ctx, at, "adversary", fmt.Sprintf("change:at=%v,by=-%s", at, value), nil)
	case "poach":
		return s.add(ctx, at, "adversary", fmt.Sprintf("poach:at=%v,every=0,count=%s", at, value), nil)
	case "corrupt":
		return s.add(ctx, at, "adversary", fmt.Sprintf("corrupt:at=%v,count=%s", at, value), nil)
	case "start-trickle":
		return s.add(ctx, at, "adversary", fmt.Sprintf("arrivals:at=%v,rate=%s", at, value), &s.trickle)
	case "stop-trickle":
		return s.close(ctx, at, "adversary", &s.trickle)
	case "partition":
		return s.add(ctx, at, "fault", fmt.Sprintf("partition:at=%v,parts=%s", at, spec.Format(max(2, c.Value))), &s.partition)
	case "heal":
		return s.close(ctx, at, "fault", &s.partition)
	}
	return nil
}

// add appends an adversary or a fault. If the viewer can turn it off again, its index is stored in
// open.
func (s *Session) add(ctx context.Context, at parallel.Time, key, text string, open *int) error {
	if open != nil && *open >= 0 {
		return errors.New("that is on already")
	}
	all := append(s.run.Plan().Scenario.All(key), scenario.Value{Text: text, Origin: "refused"})
	err := s.amend(ctx, at, key, all, len(all)-1)
	if err == nil && open != nil {
		*open = len(all) - 1
	}
	return err
}

// close gives an end to the adversary or fault whose index is in open.
func (s *Session) close(ctx context.Context, at parallel.Time, key string, open *int) error {
	if *open < 0 {
		return errors.New("that is not on")
	}
	all := slices.Clone(s.run.Plan().Scenario.All(key))
	all[*open].Text += ",until=" + at.String()
	err := s.amend(ctx, at, key, all, *open)
	if err == nil {
		*open = -1
	}
	return err
}

// amend compiles the changed scenario like any other, which refuses an action that needs too much
// memory. It then applies the change at the exact moment when a new run of that scenario would.
func (s *Session) amend(ctx context.Context, at parallel.Time, key string, values []scenario.Value, index int) error {
	if s.actions == maxActions {
		return fmt.Errorf("a session can record %d actions: start another run", maxActions)
	}
	plan, err := s.compiler.Compile(s.run.Plan().Scenario.WithValues(key, values...))
	if err != nil {
		return err
	}
	s.failure = s.run.Advance(ctx, at)
	if s.failure != nil || s.run.Done() {
		return errors.New("the run is over")
	}
	s.failure = s.run.Amend(plan, key, index)
	if s.failure == nil {
		s.failure = s.run.Advance(ctx, at+actionStep) // so that a paused run shows the effect
	}
	s.actions++
	return s.failure
}

// end makes the run, and its scenario, end at a time.
func (s *Session) end(ctx context.Context, at parallel.Time) error {
	if by := s.run.Plan().Expect.By; at < by {
		return fmt.Errorf("the scenario expects something by time %v, so it cannot end before", by)
	}
	s.failure = s.run.Advance(ctx, at)
	if s.failure == nil && !s.run.Done() {
		s.failure = s.run.Shorten()
	}
	return s.failure
}
