package script

import (
	"math"

	"go.starlark.net/resolve"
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
}

// quickForm returns the quick form of a condition, or nil if it has none.
func quickForm(e syntax.Expr, names Names, p *invariant.Population) func() bool {
	c := &quickCompiler{names: names, population: p}
	holds := c.boolean(e)
	if holds == nil {
		return nil
	}
	return func() bool {
		c.unsure = false
		return holds() && !c.unsure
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
		if x, y := c.number(e.X), c.number(e.Y); x != nil && y != nil {
			return comparison(e.Op, x, y)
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

func comparison(op syntax.Token, x, y func() float64) func() bool {
	return map[syntax.Token]func() bool{
		syntax.EQL: func() bool { return x() == y() },
		syntax.NEQ: func() bool { return x() != y() },
		syntax.LT:  func() bool { return x() < y() },
		syntax.LE:  func() bool { return x() <= y() },
		syntax.GT:  func() bool { return x() > y() },
		syntax.GE:  func() bool { return x() >= y() },
	}[op]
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
		if x, y := c.number(e.X), c.number(e.Y); x != nil && y != nil {
			return c.arithmetic(e.Op, x, y)
		}
	case *syntax.CallExpr:
		return c.call(e)
	}
	return nil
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
	name, ok := e.Fn.(*syntax.Ident)
	if !ok || name.Binding.(*resolve.Binding).Scope != resolve.Universal || len(e.Args) == 0 {
		return nil
	}
	x, y := c.number(e.Args[0]), c.number(e.Args[len(e.Args)-1])
	switch {
	case x == nil || y == nil:
	case name.Name == "abs" && len(e.Args) == 1:
		return func() float64 { return math.Abs(x()) }
	case name.Name == "min" && len(e.Args) == 2:
		return func() float64 { return min(x(), y()) }
	case name.Name == "max" && len(e.Args) == 2:
		return func() float64 { return max(x(), y()) }
	}
	return nil
}
