package script

import (
	"slices"

	"go.starlark.net/starlark"
	"go.starlark.net/syntax"
)

// Starlark counts steps, but one step can do any amount of work. This file rewrites a syntax tree so that every
// such step goes through the call's meter, m. It uses operators, since a call would take several times as long.
//
//	x * y, and other arithmetic    x ^ (m * y)     m notes the operator and y, and then works out the result
//	x *= y                         x &= (m * y)    the same, in place
//	x in y                         x in (m + y)
//	x < y, d[y], {y: 1}            m[x] < m[y]     m charges for all that y holds, and gives y
//	-y, y[1:], f(*y), y.split      -(m / y)        m charges for a copy of y, and gives y

// No script can spell these names: of the built-in that returns the meter, and of the variable that holds it.
const getMeterName, meterName = "<get meter>", "<meter>"

// methodNames are those of the methods of Starlark's own types.
var methodNames = slices.Concat(starlark.String("").AttrNames(), new(starlark.List).AttrNames(), new(starlark.Dict).AttrNames(), new(starlark.Set).AttrNames())

// A rewriter rewrites one function, or the top level.
type rewriter struct {
	// hasVariable says that the meter can be kept in a variable, and usesMeter that it is needed.
	hasVariable, usesMeter bool
}

func callTo(name string, at syntax.Position, args ...syntax.Expr) syntax.Expr {
	return &syntax.CallExpr{Fn: &syntax.Ident{NamePos: at, Name: name}, Lparen: at, Args: args, Rparen: at}
}

func (r *rewriter) meter(at syntax.Position) syntax.Expr {
	if r.usesMeter = true; r.hasVariable {
		return &syntax.Ident{NamePos: at, Name: meterName}
	}
	return callTo(getMeterName, at)
}

func (r *rewriter) operand(op syntax.Token, at syntax.Position, y syntax.Expr) syntax.Expr {
	return &syntax.BinaryExpr{X: r.meter(at), OpPos: at, Op: op, Y: y}
}

func (r *rewriter) read(at syntax.Position, y syntax.Expr) syntax.Expr {
	if isShortLiteral(y) {
		return y
	}
	return &syntax.IndexExpr{X: r.meter(at), Lbrack: at, Y: y, Rbrack: at}
}

func isShortLiteral(e syntax.Expr) bool {
	literal, ok := e.(*syntax.Literal)
	return ok && len(literal.Raw) < 64
}

func (r *rewriter) statements(all []syntax.Stmt) {
	for _, statement := range all {
		switch s := statement.(type) {
		case *syntax.ExprStmt:
			r.each(&s.X)
		case *syntax.ReturnStmt:
			r.each(&s.Result)
		case *syntax.IfStmt:
			r.each(&s.Cond)
			r.statements(slices.Concat(s.True, s.False))
		case *syntax.WhileStmt:
			r.each(&s.Cond)
			r.statements(s.Body)
		case *syntax.ForStmt:
			r.target(s.Vars)
			r.each(&s.X)
			r.statements(s.Body)
		case *syntax.AssignStmt:
			r.target(s.LHS)
			r.each(&s.RHS)
			if s.Op != syntax.EQ && s.Op != syntax.SLASH_EQ {
				s.Op, s.RHS = syntax.AMP_EQ, r.operand(s.Op-syntax.PLUS_EQ+syntax.PLUS, s.OpPos, s.RHS)
			}
		case *syntax.DefStmt:
			r.defaults(s.Params)
			body := rewriter{hasVariable: true}
			if body.statements(s.Body); body.usesMeter {
				get := &syntax.AssignStmt{LHS: body.meter(s.Def), OpPos: s.Def, Op: syntax.EQ, RHS: callTo(getMeterName, s.Def)}
				s.Body = slices.Insert(s.Body, 0, syntax.Stmt(get))
			}
		}
	}
}

// target rewrites within what is assigned to.
func (r *rewriter) target(e syntax.Expr) {
	var parts []syntax.Expr
	switch e := e.(type) {
	case *syntax.DotExpr:
		r.each(&e.X)
	case *syntax.IndexExpr:
		r.rewritten(e)
	case *syntax.ParenExpr:
		r.target(e.X)
	case *syntax.TupleExpr:
		parts = e.List
	case *syntax.ListExpr:
		parts = e.List
	}
	for _, part := range parts {
		r.target(part)
	}
}

func (r *rewriter) defaults(parameters []syntax.Expr) {
	for _, p := range parameters {
		if named, ok := p.(*syntax.BinaryExpr); ok {
			r.each(&named.Y)
		}
	}
}

func (r *rewriter) each(all ...*syntax.Expr) {
	for _, e := range all {
		*e = r.rewritten(*e)
	}
}

func (r *rewriter) list(all []syntax.Expr) {
	for i := range all {
		r.each(&all[i])
	}
}

func (r *rewriter) rewritten(expression syntax.Expr) syntax.Expr {
	switch e := expression.(type) {
	case *syntax.BinaryExpr:
		r.each(&e.X, &e.Y)
		r.binary(e)
	case *syntax.UnaryExpr:
		if r.each(&e.X); e.Op != syntax.NOT && !isShortLiteral(e.X) {
			e.X = r.operand(syntax.SLASH, e.OpPos, e.X)
		}
	case *syntax.DotExpr:
		if r.each(&e.X); slices.Contains(methodNames, e.Name.Name) {
			return r.operand(syntax.SLASH, e.Dot, e)
		}
	case *syntax.SliceExpr:
		r.each(&e.X, &e.Lo, &e.Hi, &e.Step)
		return r.operand(syntax.SLASH, e.Lbrack, e)
	case *syntax.IndexExpr:
		r.each(&e.X, &e.Y)
		e.Y = r.read(e.Lbrack, e.Y)
	case *syntax.DictEntry:
		r.each(&e.Key, &e.Value)
		e.Key = r.read(e.Colon, e.Key)
	case *syntax.LambdaExpr: // it may outlive the call that made it, and that call's meter
		r.defaults(e.Params)
		new(rewriter).each(&e.Body)
	case *syntax.Comprehension:
		r.each(&e.Body)
		r.clauses(e.Clauses)
	case *syntax.CallExpr:
		r.each(&e.Fn)
		r.list(e.Args)
	case *syntax.CondExpr:
		r.each(&e.Cond, &e.True, &e.False)
	case *syntax.ParenExpr:
		r.each(&e.X)
	case *syntax.ListExpr:
		r.list(e.List)
	case *syntax.TupleExpr:
		r.list(e.List)
	case *syntax.DictExpr:
		r.list(e.List)
	}
	return expression
}

func (r *rewriter) clauses(all []syntax.Node) {
	for _, clause := range all {
		switch c := clause.(type) {
		case *syntax.IfClause:
			r.each(&c.Cond)
		case *syntax.ForClause:
			r.target(c.Vars)
			r.each(&c.X)
		}
	}
}

func (r *rewriter) binary(e *syntax.BinaryExpr) {
	switch e.Op {
	case syntax.AND, syntax.OR, syntax.SLASH, syntax.EQ: // EQ is that of a named argument
	case syntax.IN, syntax.NOT_IN:
		e.Y = r.operand(syntax.PLUS, e.OpPos, e.Y)
	case syntax.EQL, syntax.NEQ, syntax.LT, syntax.LE, syntax.GT, syntax.GE:
		if !isShortLiteral(e.X) && !isShortLiteral(e.Y) { // a comparison ends with its shorter side
			e.X, e.Y = r.read(e.OpPos, e.X), r.read(e.OpPos, e.Y)
		}
	default:
		e.Op, e.Y = syntax.CIRCUMFLEX, r.operand(e.Op, e.OpPos, e.Y)
	}
}
