package script

import (
	"math"

	"go.starlark.net/syntax"

	"github.com/popemu/popemu/internal/invariant"
)

// A condition may be asked after every interaction, and the interpreter takes as long as a hundred of those. So
// arithmetic, comparisons and logic are also turned into Go functions on float64. Those only ever confirm that
// a condition holds. If they say no, or cannot be sure to agree with Starlark, the interpreter decides.

// largestExact is the size below which a float64 holds every whole number.
const largestExact = 1 << 53

// A quickCompiler makes such functions for one population. Its methods return nil for what they cannot do.
type quickCompiler struct {
	names      Names
	population *invariant.Population
	// unsure is set by a function whose result may not be Starlark's.
	unsure bool
	// safe is for how many more meetings no comparison so far can turn out otherwise.
	safe float64
}

// quickForm returns the quick form of a condition, or nil if it has none.
func quickForm(e syntax.Expr, names Names, p *invariant.Population) invariant.Quick {
	c := &quickCompiler{names: names, population: p}
	holds := c.boolean(e)
	if holds == nil {
		return nil
	}
	return func() (bool, int) {
		c.unsure, c.safe = false, math.MaxInt32
		return holds() && !c.unsure, int(c.safe)
	}
}

func (c *quickCompiler) boolean(e syntax.Expr) func() bool {
	switch e := e.(type) {
	case *syntax.ParenExpr:
		return c.boolean(e.X)
	case *syntax.UnaryExpr:
		if x := c.boolean(e.X); x != nil && e.Op == syntax.NOT {
			return func() bool { return !x() }
		}
	case *syntax.BinaryExpr:
		if x, y := c.boolean(e.X), c.boolean(e.Y); x != nil && y != nil {
			return logic(e.Op, x, y)
		}
		difference := &syntax.BinaryExpr{X: e.X, Op: syntax.MINUS, Y: e.Y}
		if gap := c.number(difference); gap != nil {
			return c.comparison(e.Op, gap, c.drift(difference))
		}
	}
	return nil
}

func logic(op syntax.Token, x, y func() bool) func() bool {
	return map[syntax.Token]func() bool{
		syntax.AND: func() bool { return x() && y() },
		syntax.OR:  func() bool { return x() || y() },
		syntax.EQL: func() bool { return x() == y() },
		syntax.NEQ: func() bool { return x() != y() },
	}[op]
}

// comparison takes the left side less the right, and the most by which one meeting can change that.
func (c *quickCompiler) comparison(op syntax.Token, difference func() float64, drift float64) func() bool {
	// These are its results if the left side is lower, if they are equal, and if it is higher.
	results, known := map[syntax.Token][3]bool{
		syntax.LT: {true, false, false}, syntax.EQL: {false, true, false}, syntax.GT: {false, false, true},
		syntax.GE: {false, true, true}, syntax.NEQ: {true, false, true}, syntax.LE: {true, true, false},
	}[op]
	if !known {
		return nil
	}
	perDrift := 0.5 / drift // half of the gap is left for rounding
	return func() bool {
		gap := difference()
		if safe := math.Abs(gap) * perDrift; gap == 0 && drift > 0 {
			c.safe = 0
		} else if safe < c.safe {
			c.safe = safe
		}
		switch {
		case gap < 0:
			return results[0]
		case gap == 0:
			return results[1]
		}
		return results[2]
	}
}

// drift returns the most by which one meeting can change a number that has a quick form, or +Inf.
func (c *quickCompiler) drift(e syntax.Expr) float64 {
	if q, first, ok := c.names.quantityIn(e); ok {
		switch {
		case first || q.Kind == invariant.Agents:
			return 0
		case q.Kind == invariant.Count:
			return 2
		}
		return math.Inf(1)
	}
	switch e := e.(type) {
	case *syntax.ParenExpr:
		return c.drift(e.X)
	case *syntax.UnaryExpr:
		return c.drift(e.X)
	case *syntax.CallExpr:
		return max(c.drift(e.Args[0]), c.drift(e.Args[len(e.Args)-1]))
	case *syntax.BinaryExpr:
		x, y := c.drift(e.X), c.drift(e.Y)
		if e.Op == syntax.PLUS || e.Op == syntax.MINUS || x+y == 0 {
			return x + y
		}
		return math.Inf(1)
	}
	return 0
}

func (c *quickCompiler) number(e syntax.Expr) func() float64 {
	if q, first, ok := c.names.quantityIn(e); ok {
		return c.quantity(q, first)
	}
	switch e := e.(type) {
	case *syntax.ParenExpr:
		return c.number(e.X)
	case *syntax.Literal:
		x, isFloat := e.Value.(float64)
		if whole, isWhole := e.Value.(int64); isWhole {
			x = float64(whole)
		} else if !isFloat {
			return nil
		}
		if math.Abs(x) < largestExact {
			return func() float64 { return x }
		}
	case *syntax.UnaryExpr:
		if x := c.number(e.X); x != nil && e.Op == syntax.MINUS {
			return func() float64 { return -x() }
		}
	case *syntax.BinaryExpr:
		if s := new(sum); c.addTerms(s, e, 1) {
			return s.value
		}
		if x, y := c.number(e.X), c.number(e.Y); x != nil && y != nil {
			return c.arithmetic(e.Op, x, y)
		}
	case *syntax.CallExpr:
		return c.call(e)
	}
	return nil
}

// A sum adds and subtracts counts and small whole numbers. Most conditions compare two of those, and one
// loop is several times as fast as a call for each term.
type sum struct {
	constant int64
	terms    []term
}

type term struct {
	count *int64
	sign  int64
}

func (s *sum) value() float64 {
	total := s.constant
	for _, t := range s.terms {
		total += t.sign * *t.count
	}
	return float64(total)
}

// addTerms adds an expression to a sum, with a sign, and reports whether it is such a sum.
func (c *quickCompiler) addTerms(s *sum, e syntax.Expr, sign int64) bool {
	if q, first, ok := c.names.quantityIn(e); ok {
		isCount := q.Kind == invariant.Agents || q.Kind == invariant.Count
		switch {
		case !isCount || first && invariant.FirstOf(c.population) == nil:
			return false
		case first:
			s.constant += sign * invariant.Read(c.population.First(), q).Whole.Int64()
		default:
			s.terms = append(s.terms, term{invariant.Cell(c.population, q), sign})
		}
		return true
	}
	switch e := e.(type) {
	case *syntax.ParenExpr:
		return c.addTerms(s, e.X, sign)
	case *syntax.Literal:
		whole, isWhole := e.Value.(int64)
		s.constant += sign * whole
		return isWhole && whole <= math.MaxInt32
	case *syntax.BinaryExpr:
		return c.addTerms(s, e.X, sign) && (e.Op == syntax.PLUS && c.addTerms(s, e.Y, sign) || e.Op == syntax.MINUS && c.addTerms(s, e.Y, -sign))
	}
	return false
}

// exact notes if a result is too large to be sure of, or is no number.
func (c *quickCompiler) exact(x float64) float64 {
	if !(math.Abs(x) < largestExact) {
		c.unsure = true
	}
	return x
}

func (c *quickCompiler) quantity(q invariant.Quantity, first bool) func() float64 {
	p := c.population
	switch {
	case first:
		known, x := false, 0.0
		return func() float64 {
			if !known {
				x = invariant.Read(p.First(), q).Float()
				known = true
			}
			return c.exact(x)
		}
	case q.Kind == invariant.Agents || q.Kind == invariant.Count:
		count := invariant.Cell(p, q)
		return func() float64 { return float64(*count) }
	}
	return func() float64 { return c.exact(invariant.Read(p, q).Float()) }
}

func (c *quickCompiler) arithmetic(op syntax.Token, x, y func() float64) func() float64 {
	return map[syntax.Token]func() float64{
		syntax.PLUS:  func() float64 { return c.exact(x() + y()) },
		syntax.MINUS: func() float64 { return c.exact(x() - y()) },
		syntax.STAR:  func() float64 { return c.exact(x() * y()) },
		syntax.SLASH: func() float64 { return c.exact(x() / y()) },
		syntax.SLASHSLASH: func() float64 {
			quotient, _ := c.divide(x(), y())
			return quotient
		},
		syntax.PERCENT: func() float64 {
			_, remainder := c.divide(x(), y())
			return remainder
		},
	}[op]
}

// divide rounds down, and is sure only of whole numbers. A float64 of one may also be Starlark's float,
// whose quotient is rounded before it is cut, so large ones are left out too.
func (c *quickCompiler) divide(x, y float64) (quotient, remainder float64) {
	a, b := int64(x), int64(y)
	if float64(a) != x || float64(b) != y || b == 0 || math.Abs(x) >= largestExact/2 {
		c.unsure = true
		return 0, 0
	}
	q, r := a/b, a%b
	if r != 0 && (r < 0) != (b < 0) {
		q, r = q-1, r+b
	}
	return float64(q), float64(r)
}

// call knows abs, and min and max of two.
func (c *quickCompiler) call(e *syntax.CallExpr) func() float64 {
	name, ok := isGiven(e.Fn)
	if _, isState := c.names.bare(name); !ok || isState || len(e.Args) == 0 {
		return nil
	}
	x, y := c.number(e.Args[0]), c.number(e.Args[len(e.Args)-1])
	switch {
	case x == nil || y == nil:
	case name == "abs" && len(e.Args) == 1:
		return func() float64 { return math.Abs(x()) }
	case name == "min" && len(e.Args) == 2:
		return func() float64 { return -larger(-x(), -y()) }
	case name == "max" && len(e.Args) == 2:
		return func() float64 { return larger(x(), y()) }
	}
	return nil
}

// larger is max without its care for NaN, which takes several times as long.
func larger(x, y float64) float64 {
	if x > y {
		return x
	}
	return y
}
