package results

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
)

func TestStepsInWords(t *testing.T) {
	var steps []Step
	require.NoError(t, json.Unmarshal([]byte(`[
		{"kind": "meeting", "time": 1, "sent": 1, "interaction": 1,
		 "agent": {"number": 1, "before": {"state": "L"}, "after": {"state": "L"}}, "peer": {"number": 2, "id": "bo", "before": {"state": "L"}, "after": {"state": "F"}}},
		{"kind": "meeting", "time": 1.0004, "sent": 0.5, "interaction": 2, "copy": 1, "breaks": true,
		 "agent": {"number": 2, "id": "bo", "before": {"state": "L"}, "after": {"state": "L"}, "stale": true}, "peer": {"number": 1, "before": {"state": "L"}, "after": {"state": "F"}}},
		{"kind": "meeting", "time": 2.123456789, "sent": 2.123456789, "interaction": 3,
		 "agent": {"number": 3, "before": {"a": 1, "b": 2, "c": 3, "d": 4}, "after": {"a": 1, "b": 9, "c": 3, "d": 4}},
		 "peer": {"number": 4, "before": {"a": 0, "b": 9, "c": 0, "d": 0}, "after": {"a": 0, "b": 9, "c": 0, "d": 0}}},
		{"kind": "loss", "time": 3, "agent": {"number": 1}, "peer": {"number": 4}},
		{"kind": "leave", "time": 3, "agent": {"number": 1, "before": {"state": "F"}}},
		{"kind": "overwrite", "time": 3, "agent": {"number": 5, "before": {"x": 1}, "after": {"x": 2}}},
		{"kind": "meeting", "time": 4, "agent": {"number": 1}}
	]`), &steps))
	assert.Equal(t, []string{
		"At time 1, agent 1 (L) meets agent bo (L). Agent bo becomes F.",
		"At time 1.0004, agent bo (L) meets agent 1 (L). Agent 1 becomes F. The message is a duplicate. The message left at time 0.5. " +
			"The read is stale: agent bo changed in step 1. This BREAKS the condition.",
		"At time 2.1235, agent 3 meets agent 4 (b 9). Agent 3 changes b 2 → 9.",
		"At time 3, a message from agent 4 to agent 1 is lost.",
		"At time 3, agent 1 (F) leaves.",
		"At time 3, agent 5 is overwritten: x 1 → 2.",
		"At time 4, agent 1 meets another.",
	}, StepSentences(steps))
}

func TestAnEarlyViolationIsNotToldAsAtTimeZero(t *testing.T) {
	v := Violation{Kind: "always", Condition: "n > 1", Time: parallel.Unit / 100000, Others: []string{"n > 2"}}
	assert.Equal(t, "The condition always n > 1 was BROKEN at time 0.00001. So was always n > 2.", v.Sentence())
}

func TestANameCannotBreakOrReorderItsLine(t *testing.T) {
	assert.Equal(t, "a\ufffdb\ufffd", Plain("a\nb\u202e"))
	assert.Equal(t, "\u2068\u05d0\u2069", Plain("\u05d0"))
}

func TestOnlyAConditionThatWasJudgedToTheEndHeld(t *testing.T) {
	s := Summary{Complete: true, Conditions: &Conditions{Always: []string{"a", "b"}, Finally: []string{"a"}}}
	held, unjudged := s.conditionVerdicts()
	assert.Equal(t, []string{"The condition always a held.", "The condition always b held.", "The condition finally a held."}, held)
	assert.Empty(t, unjudged)
	s.Violation = &Violation{Kind: "finally", Condition: "a"}
	held, unjudged = s.conditionVerdicts()
	assert.Equal(t, []string{"The condition always a held.", "The condition always b held."}, held)
	assert.Empty(t, unjudged)
	s.Violation.Kind = "always"
	held, unjudged = s.conditionVerdicts()
	assert.Equal(t, []string{"The condition always b was not broken up to then.", "The condition finally a was NOT JUDGED, since the run did not reach its end."}, unjudged)
	assert.Empty(t, held)
}
