package stop

import (
	"fmt"

	"github.com/popemu/popemu/internal/state"
)

// Guarded is a condition that counts as holding from the moment at which the protocol panics in it. So
// an engine stops right there, as it would for the condition, and the run can say when that was.
//
// Witnesses need no guard, since they are asked only between turns.
type Guarded struct {
	Condition
	cause error
}

// Failure returns the cause of that panic, or nil.
func (g *Guarded) Failure() error { return g.cause }

// catch must be deferred.
func (g *Guarded) catch() {
	if cause := recover(); cause != nil && g.cause == nil {
		g.cause = fmt.Errorf("%v", cause)
	}
}

// Distance implements [Condition].
func (g *Guarded) Distance(population state.Groups) int {
	defer g.catch()
	if g.cause != nil {
		return 0
	}
	return g.Condition.Distance(population)
}

// IncludesMessages implements [Condition].
func (g *Guarded) IncludesMessages() bool { return g.cause == nil && g.Condition.IncludesMessages() }

// Watch implements [Condition].
func (g *Guarded) Watch() Watch { return guardedWatch{g, g.Condition.Watch()} }

type guardedWatch struct {
	guard *Guarded
	watch Watch
}

func (w guardedWatch) Join(s state.Ref) {
	defer w.guard.catch()
	w.watch.Join(s)
}

func (w guardedWatch) Leave(s state.Ref) {
	defer w.guard.catch()
	w.watch.Leave(s)
}

func (w guardedWatch) Change(before, after state.Ref) {
	defer w.guard.catch()
	w.watch.Change(before, after)
}

func (w guardedWatch) Holds() bool { return w.guard.cause != nil || w.judge() || w.guard.cause != nil }

func (w guardedWatch) judge() bool {
	defer w.guard.catch()
	return w.watch.Holds()
}
