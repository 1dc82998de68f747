package script

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"go.starlark.net/starlark"
	"go.starlark.net/syntax"

	"github.com/popemu/popemu/internal/host"
)

// The limits of one call, of a script's top level, and of one judgement of a condition. They are counted
// and not timed, so that a run ends alike on every machine.
const (
	maxSteps = 1_000_000
	// maxBytes bounds the bytes that operators and built-ins make or read, in all.
	maxBytes = 200_000_000
	// maxBits bounds one integer.
	maxBits = 1 << 16
	// A call is long once it has used 1/longShare of its steps or bytes.
	longShare = 250
	// patience is how long after an interrupt long calls go on, so that the run may still stop in good order.
	patience = 2 * time.Second
)

var (
	errSteps       = errors.New("too many steps: the limit is a million, and it may be in an endless loop")
	errBytes       = fmt.Errorf("too much work: the limit is %d MB of values made or read, so use smaller lists, strings or numbers", maxBytes/1_000_000)
	errBits        = fmt.Errorf("too large an integer: the limit is %d bits", maxBits)
	errInterrupted = errors.New("stopped in the middle of a long call")
)

// longCalls has an element for each long call under way. An engine may make a call for every agent at once,
// and there is memory only for a few long ones.
var longCalls = sync.OnceValue(func() chan struct{} {
	return make(chan struct{}, max(1, min(int64(runtime.GOMAXPROCS(0)), host.Memory()/(4*maxBytes))))
})

// room is half of the memory that the program had at its start. The rest is left for garbage.
var room = sync.OnceValue(func() int64 { return debug.SetMemoryLimit(-1) / 2 })

// An oversight is what the meters of one script or condition share.
type oversight struct {
	interrupt     <-chan struct{}
	interruptSeen atomic.Pointer[time.Time]
	// overrun is the failure of the latest call that went over a limit.
	overrun atomic.Pointer[failure]
}

func (o *oversight) isOutOfPatience() bool {
	select {
	case <-o.interrupt:
		o.interruptSeen.CompareAndSwap(nil, new(time.Now()))
		return time.Since(*o.interruptSeen.Load()) > patience
	default:
		return false
	}
}

// A meter holds the calls on one thread to the limits. rewrite.go says how a script uses it.
// Each use takes back the steps that the rewriting added.
type meter struct {
	object
	thread    starlark.Thread
	oversight *oversight
	// queue is longCalls, or nil if these calls need not wait for others.
	queue    chan struct{}
	hasPlace bool
	// earlier is the overrun that was known when the call began.
	earlier *failure
	// bytes is the work so far, and room the most that is sure to fit in memory.
	bytes, room int64
	// stopped is why the call may not go on, or nil.
	stopped error

	// op and y are the operator and the right side of the operation that comes next.
	op syntax.Token
	y  starlark.Value
}

func newMeter(o *oversight, queue chan struct{}) *meter {
	m := &meter{oversight: o, queue: queue, room: room()}
	m.thread.Print = func(*starlark.Thread, string) {}
	m.thread.SetLocal(meterName, m)
	m.thread.OnMaxSteps = func(t *starlark.Thread) {
		t.SetMaxExecutionSteps(min(t.Steps+maxSteps/longShare, maxSteps))
		if t.Steps >= maxSteps {
			m.stopped = errSteps
		}
		if err := m.goOn(); err != nil {
			t.Cancel(err.Error())
		}
	}
	return m
}

func meterOf(thread *starlark.Thread) *meter { return thread.Local(meterName).(*meter) }

// begin starts a call, which must be followed by end if the meter has a queue.
func (m *meter) begin() {
	if m.stopped != nil {
		m.thread.Uncancel()
	}
	m.thread.Steps, m.bytes, m.stopped, m.earlier = 0, 0, nil, m.oversight.overrun.Load()
	m.thread.SetMaxExecutionSteps(maxSteps / longShare)
	if len(m.queue) == cap(m.queue) { // it waits before it has taken any memory
		m.takePlace()
	}
}

func (m *meter) takePlace() {
	if m.queue != nil && !m.hasPlace {
		m.queue <- struct{}{}
		m.hasPlace = true
	}
}

func (m *meter) end() {
	if m.hasPlace {
		<-m.queue
		m.hasPlace = false
	}
}

// goOn returns an error if a long call must stop. One that waited while another went over a limit shares that
// failure, which ends the run anyway. Otherwise every agent would have to reach the limit in turn.
func (m *meter) goOn() error {
	if m.stopped != nil {
		return m.stopped
	}
	m.takePlace()
	if overrun := m.oversight.overrun.Load(); overrun != m.earlier {
		m.stopped = *overrun
	} else if m.oversight.isOutOfPatience() {
		m.stopped = errInterrupted
	}
	return m.stopped
}

// charge counts work that is about to be done.
func (m *meter) charge(bytes int64) error {
	if m.bytes += min(bytes, tooLarge); m.bytes <= maxBytes/longShare {
		return nil
	}
	if m.bytes > maxBytes {
		m.stopped = errBytes
	} else if m.bytes > m.room {
		m.stopped = fmt.Errorf("too much work for the memory available: the limit is %s here", host.Bytes(float64(m.room)))
	}
	return m.goOn()
}

func (*meter) Type() string   { return "meter" }
func (*meter) String() string { return "meter" }

// Get is m[y].
func (m *meter) Get(y starlark.Value) (starlark.Value, bool, error) {
	m.thread.Steps -= 2
	if isSmall(y) {
		return y, true, nil
	}
	if err := m.charge(deepSize(y)); err != nil {
		return nil, false, err
	}
	return asKey(y), true, nil
}

// Has is x in m.
func (m *meter) Has(x starlark.Value) (bool, error) {
	cost := deepSize(x)
	switch y := m.y.(type) {
	case *starlark.List, starlark.Tuple:
		cost = max(cost*int64(starlark.Len(y)), deepSize(y))
	case starlark.String, starlark.Bytes:
		cost += size(y)
	}
	m.thread.Steps -= 2
	if err := m.charge(cost); err != nil {
		return false, err
	}
	found, err := starlark.Binary(syntax.IN, x, m.y)
	return found == starlark.True, err
}

// Binary is m / y, m op y, x ^ m and x & m.
func (m *meter) Binary(op syntax.Token, other starlark.Value, side starlark.Side) (starlark.Value, error) {
	switch {
	case side == starlark.Right:
		m.thread.Steps -= 2
		return m.apply(other, m.op, m.y, op == syntax.AMP)
	case op == syntax.SLASH:
		m.thread.Steps -= 2
		return meteredIfMethod(other), m.charge(size(other))
	}
	m.op, m.y = op, other
	return m, nil
}

// apply is x op y, or x op= y.
func (m *meter) apply(x starlark.Value, op syntax.Token, y starlark.Value, inPlace bool) (starlark.Value, error) {
	if isSmall(x) && isSmall(y) {
		return starlark.Binary(op, x, y)
	}
	if method := inPlaceMethod(x, op, y); inPlace && method != "" {
		change, _ := x.(starlark.HasAttrs).Attr(method)
		_, err := starlark.Call(&m.thread, meteredIfMethod(change), starlark.Tuple{y}, nil)
		return x, err
	}
	if err := m.charge(operationCost(x, op, y)); err != nil {
		return nil, err
	}
	return bounded(starlark.Binary(op, x, y))
}

// inPlaceMethod names the method that x op= y stands for, if that changes x itself.
func inPlaceMethod(x starlark.Value, op syntax.Token, y starlark.Value) string {
	if _, isIterable := y.(starlark.Iterable); isIterable && op == syntax.PLUS && x.Type() == "list" {
		return "extend"
	}
	if op == syntax.PIPE && x.Type() == "dict" && y.Type() == "dict" {
		return "update"
	}
	return ""
}

// bounded passes a result on, unless it is too large an integer.
func bounded(result starlark.Value, err error) (starlark.Value, error) {
	if x, ok := result.(starlark.Int); ok && !isSmall(x) && x.BigInt().BitLen() > maxBits {
		return nil, errBits
	}
	return result, err
}

// metered returns a built-in that charges for its work before it does any.
func metered(b *starlark.Builtin) *starlark.Builtin {
	return starlark.NewBuiltin(b.Name(), func(thread *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, named []starlark.Tuple) (starlark.Value, error) {
		if result := extremeOfTwo(b.Name(), args, named); result != nil {
			return result, nil
		}
		if err := meterOf(thread).charge(callCost(b, args, named)); err != nil {
			return nil, err
		}
		for i, pair := range named {
			if b.Receiver() == nil && b.Name() != "dict" && pair[0] == starlark.String("key") {
				named[i] = starlark.Tuple{pair[0], meteredKey(pair[1])}
			}
		}
		result, err := bounded(b.CallInternal(thread, withKeys(b, args), named))
		if b.Name() == "getattr" {
			result = meteredIfMethod(result)
		}
		return result, err
	})
}

func meteredIfMethod(v starlark.Value) starlark.Value {
	if b, ok := v.(*starlark.Builtin); ok && b.Receiver() != nil {
		return metered(b).BindReceiver(b.Receiver())
	}
	return v
}

// meteredKey charges for comparing what the key function of sorted, min or max returns.
func meteredKey(key starlark.Value) starlark.Value {
	return starlark.NewBuiltin("key", func(thread *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, _ []starlark.Tuple) (starlark.Value, error) {
		result, err := starlark.Call(thread, key, args, nil)
		if err != nil {
			return nil, err
		}
		return result, meterOf(thread).charge(sortingPasses * deepSize(result))
	})
}

// extremeOfTwo returns the min or max of two small numbers, or nil for any other call. Scripts are full of
// these, and Starlark's way takes several times as long.
func extremeOfTwo(name string, args starlark.Tuple, named []starlark.Tuple) starlark.Value {
	if name != "max" && name != "min" || len(args) != 2 || len(named) > 0 || !isSmall(args[0]) || !isSmall(args[1]) {
		return nil
	}
	beats := syntax.GT
	if name == "min" {
		beats = syntax.LT
	}
	if second, _ := starlark.Compare(beats, args[1], args[0]); second { // numbers always compare
		return args[1]
	}
	return args[0]
}
