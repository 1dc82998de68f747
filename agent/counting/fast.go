package counting

import "github.com/popemu/popemu/agent"

// maxima packs max and lastMax, which the compiler turns into a single load.
func (s *State) maxima() uint32 { return uint32(s.Max) | uint32(s.LastMax)<<16 }

// counters does the same for time and interactions.
func (s *State) counters() uint64 { return uint64(s.Time) | uint64(s.Interactions)<<32 }

// Shortcut applies the interactions that need no coins.
func (p *Protocol) Shortcut(states []State, pairs []agent.Pair) int {
	for done := 0; done < len(pairs); done++ {
		like := &states[pairs[done].Responder]
		done += countDown(states, pairs[done:], like.maxima(), (p.tau2-p.tau3)*like.scale(), p.backup*like.scale())
		if done == len(pairs) {
			break
		}
		u, v := &states[pairs[done].Initiator], states[pairs[done].Responder]
		if p.draws(*u, v) {
			return done
		}
		*u, _ = p.transition(*u, v, 0)
	}
	return len(pairs)
}

// countDown applies pairs for as long as only the last line of Algorithm 2 has an effect,
// which is so for about 19 interactions in 20. Both agents have the given maxima, and v is not
// ahead by more than the hold phase, so u cannot be in reset while v is in exchange.
//
// It is kept out of line so that its loop has the registers to itself.
//
//go:noinline
func countDown(states []State, pairs []agent.Pair, maxima, hold, backup uint32) int {
	for i, pair := range pairs {
		u, v := &states[uint32(pair.Initiator)], &states[uint32(pair.Responder)]
		if u.maxima() != maxima || v.maxima() != maxima || u.Interactions > backup {
			return i
		}
		own := u.Time
		time := max(own, v.Time)
		if own == 0 || time-own > hold {
			return i
		}
		u.Time = time - 1
		u.Interactions++
	}
	return len(pairs)
}

// Survey groups states by their two maxima.
func (*Protocol) Survey(states []State, group func(like State, count int)) (union State) {
	return survey(states, group)
}

// Survey groups states by their two maxima.
func (*Simplified) Survey(states []State, group func(like State, count int)) (union State) {
	return survey(states, group)
}

// Survey groups states by their two maxima.
func (*Authors) Survey(states []State, group func(like State, count int)) (union State) {
	return survey(states, group)
}

// survey serves all variants. Each declares Survey itself, since an inherited one is not used.
func survey(states []State, group func(like State, count int)) (union State) {
	// For most of a round all agents have the same maxima. For the rest, the small values
	// that differ are tallied here, which is far cheaper than a call for each.
	const small = 48
	var tally [small][small]int32
	common, same := states[0], 0
	for rest := states; len(rest) > 0; rest = rest[1:] {
		run, times, interactions := alike(rest, common.maxima())
		union.Time, union.Interactions = union.Time|times, union.Interactions|interactions
		same, rest = same+run, rest[run:]
		if len(rest) == 0 {
			break
		}
		s := rest[0]
		union = State{union.Time | s.Time, union.Interactions | s.Interactions, union.Max | s.Max, union.LastMax | s.LastMax}
		if s.scale() < small && len(states) > small*small {
			tally[s.Max][s.LastMax]++
		} else {
			group(s, 1)
		}
	}
	group(common, same)
	if same < len(states) && len(states) > small*small {
		for m := range tally {
			for last, count := range &tally[m] {
				if count > 0 {
					group(State{Max: uint16(m), LastMax: uint16(last)}, int(count))
				}
			}
		}
	}
	union.Max, union.LastMax = union.Max|common.Max, union.LastMax|common.LastMax
	return union
}

// alike returns how many leading states have the given maxima, and the OR of their counters.
func alike(states []State, maxima uint32) (run int, times, interactions uint32) {
	counters := uint64(0)
	for rest := states; len(rest) >= 4; rest, run = rest[4:], run+4 {
		if (rest[0].maxima()^maxima)|(rest[1].maxima()^maxima)|(rest[2].maxima()^maxima)|(rest[3].maxima()^maxima) != 0 {
			break
		}
		counters |= rest[0].counters() | rest[1].counters() | rest[2].counters() | rest[3].counters()
	}
	for ; run < len(states) && states[run].maxima() == maxima; run++ {
		counters |= states[run].counters()
	}
	return run, uint32(counters), uint32(counters >> 32)
}
