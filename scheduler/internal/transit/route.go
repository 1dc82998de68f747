package transit

import (
	"fmt"
	"math"
	"slices"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/step"
	"github.com/popemu/popemu/scheduler/network"
)

// A fate is what the faults have made of the message of a meeting.
type fate struct {
	step.Meeting
	// Its copies have these places in the list of all delays.
	from, to int32
}

// route passes the messages of the next turns through the open rules, and counts them as sent, lost
// or duplicated. The fates are valid until the next call. If a fault fails, none of the messages counts.
//
// A fault sees nothing of the messages that arrive, so all can be routed before the first is
// delivered. The built-in delays that come last are then given all copies in one list.
func (f *Faults) route(batch *step.Batch, pairs []agent.Pair, agents *step.Roster, counts *network.Counts) ([]fate, error) {
	counted, singly := *counts, len(f.rules)
	for singly > 0 && f.rules[singly-1].onlyDelays() {
		singly--
	}
	f.fates, f.delays = slices.Grow(f.fates[:0], len(pairs))[:len(pairs)], f.delays[:0]
	if singly == 0 { // each message has one copy
		f.delays = append(f.delays, make([]parallel.Time, len(pairs))...)
	}
	for i, pair := range pairs {
		meeting, from, to := batch.Meeting(i, pair), i, i+1
		if singly > 0 {
			message := network.Message{Sent: meeting.Time, Initiator: agents.ID(pair.Initiator), Responder: agents.ID(pair.Responder)}
			f.copies = passThrough(f.rules[:singly], message, append(f.copies[:0], 0), &counted)
			from, to = len(f.delays), len(f.delays)+len(f.copies)
			f.delays = append(f.delays, f.copies...)
		}
		f.fates[i].Meeting, f.fates[i].from, f.fates[i].to = meeting, int32(from), int32(to)
	}
	passThrough(f.rules[singly:], network.Message{}, f.delays, &counted)
	if singly > 0 || slices.ContainsFunc(f.delays, func(d parallel.Time) bool { return d < 0 }) {
		for i := range f.fates {
			if err := checkCopies(f.fates[i].Turn, f.delaysOf(&f.fates[i])); err != nil {
				return nil, err
			}
		}
	}
	counted.Sent += uint64(len(pairs))
	*counts = counted
	return f.fates, nil
}

// delaysOf returns the delay of each copy of a message that will arrive.
func (f *Faults) delaysOf(m *fate) []parallel.Time { return f.delays[m.from:m.to] }

// onlyDelays reports whether a rule keeps every copy, and treats those of all messages alike.
func (r *rule) onlyDelays() bool {
	switch r.Fault.(type) {
	case network.Delay, network.ExponentialDelay:
		return true
	}
	return !r.open
}

// passThrough gives the delays of some copies to each open rule in turn.
func passThrough(rules []rule, m network.Message, delays []parallel.Time, counts *network.Counts) []parallel.Time {
	for i := range rules {
		r, before := &rules[i], len(delays)
		if !r.open || before == 0 {
			continue
		}
		delays = r.Fault.Route(m, delays, &r.rng)
		counts.Lost += uint64(max(0, before-len(delays)))
		counts.Duplicated += uint64(max(0, len(delays)-before))
	}
	return delays
}

// checkCopies returns an error if the faults have made something impossible of a turn's message.
func checkCopies(turn uint64, delays []parallel.Time) error {
	if len(delays) > math.MaxUint8 {
		return fmt.Errorf("the faults made %d copies of one message, and the limit is %d", len(delays), math.MaxUint8)
	}
	for _, delay := range delays {
		if delay < 0 {
			return fmt.Errorf("a fault gave interaction %d a negative delay", turn)
		}
	}
	return nil
}
