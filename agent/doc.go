// Package agent says what a population protocol is. To run one, see package scheduler.
//
// # Writing a protocol
//
// Agents meet in pairs. The initiator reads the responder's state, and changes its own. A [Protocol]
// is that rule, as a pure function of the two states and some [Coins], with three small methods beside it.
// In this one every agent rolls a die, and the highest roll spreads:
//
//	type State struct{ Roll uint8 } // 0 until the agent has rolled
//
//	type Highest struct{}
//
//	func (Highest) Fresh() State { return State{} }
//
//	func (Highest) Interact(u, v State, coins agent.Coins) (next State, ticked bool) {
//		if u.Roll == 0 {
//			u.Roll = uint8(1 + coins.IntN(6))
//		}
//		return State{max(u.Roll, v.Roll)}, false
//	}
//
//	func (Highest) Output(s State) float64 { return float64(s.Roll) }
//
//	func (Highest) Variables() []agent.Variable[State] {
//		return []agent.Variable[State]{agent.Int("roll", func(s *State) *uint8 { return &s.Roll })}
//	}
//
// If the responder changes too, the protocol is a [TwoWay]. The packages below this one hold
// the built-in protocols, of which those in toolbox are the simplest.
//
// # Optional methods for meaning
//
// Each of these unlocks a measurement, a start or a stop condition:
//
//   - [Estimator]: the output tracks log2 n, so convergence can be measured.
//   - [Clock]: agents tick, so rounds and stalls can be measured.
//   - [Classifier]: states fall into named classes, which are counted.
//   - [Finite], [Sourcer], [Presetter]: agents can start in a class, as a source, or with an estimate.
//   - [Randomizer]: states can be drawn at random, for arbitrary starts and corruption.
//   - [Starter]: the protocol has a first configuration of its own.
//   - [Silencer], [Finisher]: a run can stop when nothing can change, or when the protocol says so.
//   - [Selective]: the protocol decides at run time which of these it has.
//
// # Optional methods for speed
//
// No protocol needs these. Each must agree with the plain methods, which package protocoltest helps to check:
//
//   - [Updater]: applies an interaction in place, which helps if states are large.
//   - [Shortcutter], [Prefetcher]: apply many interactions in one call, on the array engine.
//   - [Surveyor]: summarises many states in one call, for snapshots.
//   - [Lister]: lists the outcomes of a random transition, for the counts engine.
//
// # Agents as goroutines
//
// [Run] is the life of an agent that is a goroutine. It owns one state, and applies the protocol
// whenever a [Message] tells it another agent's state. The engines call it for you.
package agent
