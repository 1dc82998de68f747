package delivery

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/agent"
)

// An Action says what a [Step] does.
type Action string

const (
	// Begin begins an exchange between the next pair of the run's sampler.
	Begin Action = "begin"
	// Meet begins one in which Agent is the initiator and Peer the responder, with the given Coins.
	Meet Action = "meet"
	// Deliver lets a message arrive.
	Deliver Action = "deliver"
	// Lose drops a message.
	Lose Action = "lose"
	// Duplicate puts a copy of a message under way.
	Duplicate Action = "duplicate"
	// Timeout fires the timer of Agent in an exchange.
	Timeout Action = "timeout"
	// Join adds a fresh agent.
	Join Action = "join"
	// Leave removes Agent.
	Leave Action = "leave"
	// Rejoin brings Agent back in the state that a Leave took it away in, or else fresh.
	Rejoin Action = "rejoin"
	// Set overwrites variables of Agent with State.
	Set Action = "set"
	// Pause makes Agent hold back all messages and timers.
	Pause Action = "pause"
	// Resume ends a pause.
	Resume Action = "resume"
)

// A Step is one thing that happens. The fields that its action does not use are zero.
type Step struct {
	Action Action
	// Exchange, Kind and Copy name a message. In a Meet, Exchange is what a [Schedule] calls the exchange, and in
	// a Join, Agent is what it calls the newcomer.
	Exchange    uint64
	Kind        Kind
	Copy        int
	Agent, Peer agent.ID
	// Coins is the seed of the exchange's coins.
	Coins uint64
	// State gives variables their values, as in "state=L,round=2".
	State string
}

// forms has an example of each action in a schedule file. A word with an equals sign is a key. Those in
// brackets may be left out.
var forms = map[Action]string{
	Begin:     "begin",
	Meet:      "meet 1 initiator=0 responder=1 [coins=7]",
	Deliver:   "deliver 1 request [copy=1]",
	Lose:      "lose 1 answer [copy=1]",
	Duplicate: "duplicate 1 request [copy=1]",
	Timeout:   "timeout 1 agent=0",
	Join:      "join agent=5",
	Leave:     "leave agent=0",
	Rejoin:    "rejoin agent=0",
	Set:       "set agent=0 variable=value,other=value",
	Pause:     "pause agent=0",
	Resume:    "resume agent=0",
}

var kinds = []Kind{Request, Answer, Refusal, Commit, Abort, Done}

// String returns the step as a line of a schedule file.
func (s Step) String() string {
	optional := func(key string, value uint64) string {
		if value == 0 {
			return ""
		}
		return fmt.Sprintf(" %s=%d", key, value)
	}
	switch s.Action {
	case Begin:
		return string(Begin)
	case Meet:
		return fmt.Sprintf("meet %d initiator=%d responder=%d%s", s.Exchange, s.Agent, s.Peer, optional("coins", s.Coins))
	case Deliver, Lose, Duplicate:
		return fmt.Sprintf("%s %d %s%s", s.Action, s.Exchange, s.Kind, optional("copy", uint64(s.Copy)))
	case Timeout:
		return fmt.Sprintf("timeout %d agent=%d", s.Exchange, s.Agent)
	case Set:
		return fmt.Sprintf("set agent=%d %s", s.Agent, s.State)
	default:
		return fmt.Sprintf("%s agent=%d", s.Action, s.Agent)
	}
}

// ParseStep undoes [Step.String].
func ParseStep(line string) (Step, error) {
	words := strings.Fields(line)
	if len(words) == 0 {
		return Step{}, errors.New("the line is empty: give a step, as in: " + forms[Deliver])
	}
	s := Step{Action: Action(words[0])}
	form, known := forms[s.Action]
	if !known {
		return s, fmt.Errorf("%q is no step: begin the line with one of %v", words[0], slices.Sorted(maps.Keys(forms)))
	}
	wanted := strings.Fields(form)
	if len(words) > len(wanted) {
		return s, fmt.Errorf("%q is one word too many: write as in: %s", words[len(wanted)], form)
	}
	for i := 1; i < len(wanted); i++ {
		if i >= len(words) && wanted[i][0] == '[' {
			break
		}
		if i >= len(words) {
			return s, fmt.Errorf("the line ends too early: write as in: %s", form)
		}
		if err := s.take(words[i], strings.Trim(wanted[i], "[]")); err != nil {
			return s, fmt.Errorf("%w: write as in: %s", err, form)
		}
	}
	if s.Action == Meet && s.Agent == s.Peer {
		return s, fmt.Errorf("agent %d cannot meet itself: give two agents", s.Agent)
	}
	return s, nil
}

// take reads a word that stands where the form has an example.
func (s *Step) take(word, example string) error {
	key, _, hasKey := strings.Cut(example, "=")
	switch {
	case slices.Contains(kinds, Kind(example)):
		if s.Kind = Kind(word); !slices.Contains(kinds, s.Kind) {
			return fmt.Errorf("%q is not one of the messages %v", word, kinds)
		}
		return nil
	case key == "variable":
		if s.State = word; !strings.Contains(word, "=") {
			return fmt.Errorf("%q gives no variable a value", word)
		}
		return nil
	}
	digits, found := strings.CutPrefix(word, key+"=")
	if hasKey && !found {
		return fmt.Errorf("%q stands where %s= is expected", word, key)
	}
	bits := 31
	if key == "coins" || !hasKey {
		bits = 64
	}
	number, err := strconv.ParseUint(digits, 10, bits)
	if err != nil {
		return fmt.Errorf("%q is not a whole number from 0 that fits %d bits", digits, bits)
	}
	switch key {
	case "agent", "initiator":
		s.Agent = agent.ID(number)
	case "responder":
		s.Peer = agent.ID(number)
	case "coins":
		s.Coins = number
	case "copy":
		s.Copy = int(number)
	default:
		s.Exchange = number
	}
	return nil
}

// Agents returns those that the step names.
func (s *Step) Agents() []*agent.ID {
	switch s.Action {
	case Meet:
		return []*agent.ID{&s.Agent, &s.Peer}
	case Begin, Deliver, Lose, Duplicate:
		return nil
	default:
		return []*agent.ID{&s.Agent}
	}
}

// IsOfExchange reports whether the step's Exchange names one.
func (s Step) IsOfExchange() bool {
	return s.Action == Meet || s.Action == Timeout || s.Kind != ""
}
