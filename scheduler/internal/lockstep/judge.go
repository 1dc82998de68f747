package lockstep

import (
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/trace"
	"github.com/popemu/popemu/scheduler/internal/step"
)

// judgeBatch shows the judge what a batch has changed. If that ends the run, it undoes all that came after.
// It returns the effects that remain, and the turn that ended the run or 0.
func (e *lockstep) judgeBatch(batch *step.Batch, effects []step.Effect) (kept []step.Effect, last uint64) {
	if e.journal.All {
		return e.judgeEffects(effects)
	}

	j, pairs := e.journal, batch.Pairs()
	counted := e.judge.AfterMeetings(&invariant.Meetings{States: j.MetStates, Describe: func(entries []trace.Entry) {
		for k := range entries {
			m, entry := batch.Meeting(int(j.Met[k]), pairs[j.Met[k]]), &entries[k]
			entry.Kind, entry.Copy, entry.Turn, entry.Time, entry.Sent = trace.Met, 0, m.Turn, m.Time, m.Time
			entry.Agents = [2]agent.ID{e.Roster().ID(m.Initiator), e.Roster().ID(m.Responder)}
		}
	}})
	if !e.judge.Ended() {
		return effects, 0
	}
	counted = max(counted, 1) // the judge may have failed before the first
	for k := len(j.Met) - 1; k >= counted; k-- {
		e.agents.Set(int(pairs[j.Met[k]].Initiator), j.MetStates.At(trace.StatesPerEntry*k))
		e.agents.Set(int(pairs[j.Met[k]].Responder), j.MetStates.At(trace.StatesPerEntry*k+1))
	}
	last = batch.Turn(int(j.Met[counted-1]))
	return slices.DeleteFunc(effects, func(tick step.Effect) bool { return tick.Turn > last }), last
}

// judgeEffects is judgeBatch for a journal that has all effects.
func (e *lockstep) judgeEffects(effects []step.Effect) (kept []step.Effect, last uint64) {
	j := e.journal
	j.Met = j.Met[:0]
	j.MetStates.Resize(0)
	for i := range effects {
		if effect := &effects[i]; e.changes(effect) {
			j.Met = append(j.Met, int32(i))
			for _, s := range effect.AsMeeting() {
				j.MetStates.Append(s)
			}
		}
	}
	together := func(a, b int32) bool { return effects[a].CoinsNumber() == effects[b].CoinsNumber() }
	counted := e.judge.AfterMeetings(&invariant.Meetings{
		States:      j.MetStates,
		IsFirstHalf: func(k int) bool { return k+1 < len(j.Met) && together(j.Met[k], j.Met[k+1]) },
		Describe: func(entries []trace.Entry) {
			for k := range entries {
				entries[k] = effects[j.Met[k]].Entry(effects[j.Met[k]].Time)
			}
		},
	})
	if !e.judge.Ended() {
		return effects, 0
	}
	end := j.Met[max(counted, 1)-1]
	if int(end)+1 < len(effects) && together(end, end+1) { // that half changed nothing, but may have ticked
		end++
	}
	return e.undoFrom(effects, int(end)+1), effects[end].Turn
}
