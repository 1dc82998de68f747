package agent

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/popemu/popemu/agent/random"
)

// maxWays is the most ways in which the coins of one interaction may fall to be listed.
const maxWays = 1 << 16

// ErrUnlistable marks the error of coins that [ListCoins] cannot list.
var ErrUnlistable = errors.New("the coins cannot be listed")

// A listing goes through all ways in which some coins can fall.
type listing struct {
	maxGRV int
	// draws has those of the present way, in the order of their first use.
	draws []draw
	isCut bool
}

// A draw is one coin. Copies of Coins draw the same one at the same place.
type draw struct {
	place random.Stream
	kind  string
	// n is the argument of the method. The result is number choice of so many.
	n, choice, choices int
}

// Coins are copied in every interaction, so they hold the number of their listing and no pointer.
var (
	listings    sync.Map
	lastListing atomic.Uint32
)

// ListCoins calls try once for each way in which its coins can fall, and then done with the chance of that
// way. A GRV counts as at most maxGRV, and isCut says that one was drawn. Float64 and Reserve cannot be listed.
func ListCoins(maxGRV int, try func(Coins), done func(chance float64)) (isCut bool, err error) {
	l, number := &listing{maxGRV: maxGRV}, usesCoinsTrial+1+lastListing.Add(1)%(1<<31)
	listings.Store(number, l)
	defer listings.Delete(number)
	defer func() {
		cause := recover()
		if refusal, isError := cause.(error); isError && errors.Is(refusal, ErrUnlistable) {
			err = refusal
		} else if _, unlisted := cause.(coinDrawn); unlisted {
			err = fmt.Errorf("%w: %s draws a real number or raw bits: use Flip, IntN or GRV, or give the protocol the method Outcomes", ErrUnlistable, drawingLine())
		} else if cause != nil {
			panic(cause)
		}
	}()
	for range maxWays {
		try(Coins{trial: number})
		if done(l.chance()); !l.next() {
			return l.isCut, nil
		}
	}
	return false, fmt.Errorf("%w: those of one interaction can fall in more than %d ways: draw fewer", ErrUnlistable, maxWays)
}

// Listed reports whether the coins are those of [ListCoins].
func (c *Coins) Listed() bool { return c.trial > usesCoinsTrial }

// drawingLine returns the file and the line that have called a method of Coins.
func drawingLine() string {
	callers := make([]uintptr, 32)
	frames, inCoins := runtime.CallersFrames(callers[:runtime.Callers(1, callers)]), false
	for {
		frame, more := frames.Next()
		isMethod := filepath.Base(frame.Function) == "agent.(*Coins)."+filepath.Ext(frame.Function)[1:]
		if inCoins && !isMethod || !more {
			return fmt.Sprintf("%s:%d", filepath.Base(frame.File), frame.Line)
		}
		inCoins = isMethod
	}
}

// listed returns the choice for the next coin of a trial.
func (c *Coins) listed(kind string, n int) int {
	if c.trial == usesCoinsTrial {
		panic(coinDrawn{})
	}
	value, _ := listings.Load(c.trial)
	l, choices := value.(*listing), n
	if kind == "GRV" {
		choices, l.isCut = l.maxGRV, true
	}
	if kind == "GRV" && choices < 1 || choices > maxWays {
		panic(fmt.Errorf("%w: %s draws %s(%d), which has too many results: bound a GRV, or draw from fewer", ErrUnlistable, drawingLine(), kind, n))
	}
	c.stream = c.stream.Skip(1)
	for _, d := range l.draws {
		if d.place != c.stream {
			continue
		}
		if d.kind != kind || d.n != n {
			panic(fmt.Errorf("%w: %s takes for %s(%d) the coin that was %s(%d) before: let both agents draw alike, or use Split", ErrUnlistable, drawingLine(), kind, n, d.kind, d.n))
		}
		return d.choice
	}
	l.draws = append(l.draws, draw{c.stream, kind, n, 0, choices})
	return 0
}

// next moves on to the next way, and reports whether there is one.
func (l *listing) next() bool {
	for ; len(l.draws) > 0; l.draws = l.draws[:len(l.draws)-1] {
		last := &l.draws[len(l.draws)-1]
		if last.choice++; last.choice < last.choices {
			return true
		}
	}
	return false
}

func (l *listing) chance() float64 {
	chance := 1.0
	for _, d := range l.draws {
		if d.kind != "GRV" {
			chance /= float64(d.choices)
			continue
		}
		atMost := func(x int) float64 { return math.Pow(1-math.Ldexp(1, -x), float64(d.n)) }
		if d.choice == d.choices-1 {
			chance *= 1 - atMost(d.choice)
		} else {
			chance *= atMost(d.choice+1) - atMost(d.choice)
		}
	}
	return chance
}
