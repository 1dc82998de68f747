package delivery

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/random"
)

// Header is the first line of a schedule file. Its number is the version of the format.
const Header = "popemu schedule 1"

// A Schedule takes the given steps, and then ends the run. It skips a step that cannot happen, as under another
// protocol or handshake. An exchange that has to wait for room does so while the others go on in order.
type Schedule struct {
	Steps []Step

	taken, skipped int
	// These translate the schedule's names. Any other agent is one of the start.
	exchanges map[uint64]uint64
	newcomers map[agent.ID]agent.ID
}

// Skipped returns how many steps have been skipped so far.
func (s *Schedule) Skipped() int { return s.skipped }

// Remaining returns how many steps have yet to be taken or skipped.
func (s *Schedule) Remaining() int { return len(s.Steps) - s.taken }

// Next implements [Scheduler].
func (s *Schedule) Next(v *View, _ *random.Stream) (Step, error) {
	if s.exchanges == nil {
		s.exchanges, s.newcomers = map[uint64]uint64{}, map[agent.ID]agent.ID{}
	}
	for s.taken < len(s.Steps) {
		written := s.Steps[s.taken]
		if (written.Action == Meet || written.Action == Begin) && !v.CanBegin {
			return v.Oldest(), nil
		}
		s.taken++
		switch step := s.translate(written); {
		case !v.Allows(step):
			s.skipped++
		case step.Action == Meet:
			s.exchanges[written.Exchange] = v.Begun + 1
			return step, nil
		case step.Action == Join:
			s.newcomers[written.Agent] = v.Agents.NextID()
			return step, nil
		default:
			return step, nil
		}
	}
	return Step{}, ErrDone
}

func (s *Schedule) translate(step Step) Step {
	step.Exchange = s.exchanges[step.Exchange]
	for _, id := range step.Agents() {
		if given, joined := s.newcomers[*id]; joined {
			*id = given
		}
	}
	return step
}

// ReadSchedule reads a schedule file: [Header], and then a step a line. A # begins a comment. An error names the line.
func ReadSchedule(r io.Reader) (*Schedule, error) {
	s, begunIn, hasHeader := &Schedule{}, map[uint64]int{}, false
	lines, number := bufio.NewScanner(r), 0
	for lines.Scan() {
		number++
		line, _, _ := strings.Cut(strings.TrimPrefix(lines.Text(), "\ufeff"), "#")
		line = strings.Join(strings.Fields(line), " ")
		var err error
		switch {
		case line == "":
		case hasHeader:
			err = s.addLine(line, number, begunIn)
		default:
			hasHeader, err = true, checkHeader(line)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("line %d: %w", number+1, err)
	}
	if !hasHeader {
		return nil, errors.New("the file is empty: a schedule begins with the line: " + Header)
	}
	return s, nil
}

func checkHeader(line string) error {
	switch version, isSchedule := strings.CutPrefix(line, "popemu schedule "); {
	case line == Header:
		return nil
	case isSchedule:
		return fmt.Errorf("the schedule has the format %q, and this popemu reads format 1: use a newer one", version)
	}
	return errors.New("this is no schedule, which begins with the line: " + Header)
}

// addLine adds a step. begunIn has the line of each exchange so far.
func (s *Schedule) addLine(line string, number int, begunIn map[uint64]int) error {
	step, err := ParseStep(line)
	switch earlier := begunIn[step.Exchange]; {
	case err != nil:
		return err
	case step.Action == Begin:
		return errors.New("a schedule names its pairs: write as in: " + forms[Meet])
	case step.Action == Meet && earlier != 0:
		return fmt.Errorf("exchange %d has begun in line %d already: give this one another number", step.Exchange, earlier)
	case step.Action == Meet:
		begunIn[step.Exchange] = number
	case step.IsOfExchange() && earlier == 0:
		return fmt.Errorf("exchange %d has not begun: put its meet line before this one, or remove this one", step.Exchange)
	}
	s.Steps = append(s.Steps, step)
	return nil
}
