package script

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.starlark.net/resolve"
	"go.starlark.net/starlark"
	"go.starlark.net/syntax"

	"github.com/popemu/popemu/internal/invariant"
	"github.com/popemu/popemu/internal/spec"
)

// Names are what a condition can ask about a protocol.
type Names struct {
	// States is nil if they have no names. Variables ends with "output".
	States, Variables []string
}

// bare returns the quantity that a name stands for by itself, if there is one.
func (n Names) bare(name string) (invariant.Quantity, bool) {
	if name == string(invariant.Agents) {
		return invariant.Quantity{Kind: invariant.Agents}, true
	}
	return invariant.Quantity{Kind: invariant.Count, Of: name}, invariant.IsPlainName(name) && slices.Contains(n.States, name)
}

// readers are the functions that read a quantity.
var readers = []invariant.Kind{invariant.Count, invariant.Total, invariant.Least, invariant.Most}

func isReader(name string) bool { return slices.Contains(readers, invariant.Kind(name)) }

// check returns an error unless the state or the variable of a quantity exists.
func (n Names) check(q invariant.Quantity) error {
	kind, known := "variable", n.Variables
	if q.Kind == invariant.Count {
		kind, known = "state", n.States
	}
	if slices.Contains(known, q.Of) {
		return nil
	}
	return fmt.Errorf("there is no %s %q%s", kind, q.Of, spec.Suggest(q.Of, known))
}

// help lists all that a condition can read.
func (n Names) help() string {
	const shown = 20
	list := func(names []string) string {
		if len(names) > shown {
			names = append(names[:shown:shown], "...")
		}
		return strings.Join(names, ", ")
	}
	var states, variables []string
	for _, name := range n.States {
		states = append(states, invariant.Quantity{Kind: invariant.Count, Of: name}.String())
	}
	for _, name := range n.Variables {
		variables = append(variables, fmt.Sprintf("%q", name))
	}
	return fmt.Sprintf("a condition can read %s; total, least or most of %s; and each at time 0, as in first.n",
		list(append([]string{"n"}, states...)), list(variables))
}

// A condition is an expression about a population. One goroutine at a time may use it.
type condition struct {
	names    Names
	function *starlark.Function
	meter    *meter
	// given has the values of the expression's names, and bare lists those that are quantities.
	given      starlark.StringDict
	bare       []string
	population *invariant.Population
	// known has what was read in this judgement, now and at time 0, since a loop may ask again and again.
	known map[reading]starlark.Value
}

type reading struct {
	invariant.Quantity
	first bool
}

// Condition compiles the text of a condition. One goroutine at a time may use the result. It is first tried
// on a population, to see that it gives a bool. A long judgement fails soon after interrupt is closed.
func Condition(text string, names Names, trial func() *invariant.Population, interrupt <-chan struct{}) (invariant.Condition, error) {
	text = strings.TrimSpace(text)
	c, expression, err := compileCondition(text, names)
	if err == nil {
		c.meter.oversight.interrupt = interrupt
		err = c.try(trial)
	}
	if err != nil {
		return invariant.Condition{}, fmt.Errorf("%s: %w; %s", text, err, names.help())
	}
	result := invariant.Condition{Name: text, Holds: c.holds}
	return invariant.WithQuick(result, func(p *invariant.Population) invariant.Quick {
		if quick := quickForm(expression, names, p); quick != nil {
			return quick
		}
		return func() (bool, int) { return c.holds(p), 0 }
	}), nil
}

func compileCondition(text string, names Names) (*condition, syntax.Expr, error) {
	c := &condition{names: names, meter: newMeter(new(oversight), nil), given: predeclared(nil), known: map[reading]starlark.Value{}}
	c.given["first"] = firstView{c}
	for _, kind := range readers {
		c.given[string(kind)] = c.reader(kind, false)
	}
	for _, name := range append([]string{string(invariant.Agents)}, names.States...) {
		if _, isBare := names.bare(name); isBare {
			c.given[name] = starlark.None
		}
	}

	options := &syntax.FileOptions{Set: true}
	expression, err := options.ParseExpr("", text, 0)
	if err == nil {
		err = checkDepth(expression)
	}
	if err == nil {
		_, err = resolve.ExprOptions(options, expression, c.given.Has, starlark.Universe.Has)
	}
	if err == nil {
		c.function, err = meteredFunction(options, text, c.given)
	}
	if err != nil {
		return nil, nil, c.explainSyntax(err, text)
	}
	syntax.Walk(expression, func(n syntax.Node) bool {
		err = cmp.Or(err, c.noteNames(n))
		return true
	})
	return c, expression, err
}

// meteredFunction returns a function that works out an expression. Starlark compiles a tree only as part of a file.
func meteredFunction(options *syntax.FileOptions, text string, given starlark.StringDict) (*starlark.Function, error) {
	body, err := options.ParseExpr("", text, 0)
	if err != nil {
		return nil, err
	}
	at := syntax.Start(body)
	def := &syntax.DefStmt{Def: at, Name: &syntax.Ident{NamePos: at, Name: "<condition>"}, Body: []syntax.Stmt{&syntax.ReturnStmt{Return: at, Result: body}}}
	file := &syntax.File{Options: options, Stmts: []syntax.Stmt{def}}
	new(rewriter).statements(file.Stmts)
	program, err := starlark.FileProgram(file, given.Has)
	if err != nil {
		return nil, err
	}
	globals, err := program.Init(new(starlark.Thread), given)
	function, _ := globals[def.Name.Name].(*starlark.Function)
	return function, err
}

func (c *condition) explainSyntax(err error, text string) error {
	if list, ok := errors.AsType[resolve.ErrorList](err); ok {
		rest, isName := strings.CutPrefix(list[0].Msg, "undefined: ")
		name, _, _ := strings.Cut(rest, " ")
		switch {
		case !isName:
			return errors.New(list[0].Msg)
		case slices.Contains(c.names.Variables, name):
			return errPerAgent(name)
		case withAdvice("undefined: "+name) != "undefined: "+name:
			return errors.New(withAdvice("undefined: " + name))
		}
		return fmt.Errorf("there is no %q%s", name, spec.Suggest(name, c.given.Keys()))
	}
	e, ok := errors.AsType[syntax.Error](withPythonAdvice(err, text))
	if !ok || text == "" {
		return errors.New("this is no expression, such as n >= 2")
	}
	if strings.Contains(err.Error(), "got '='") {
		e.Msg = "write == to compare"
	}
	return fmt.Errorf("at column %d, %s", e.Pos.Col, e.Msg)
}

func errPerAgent(variable string) error {
	return fmt.Errorf("each agent has its own %s: write total(%[1]q), least(%[1]q) or most(%[1]q)", variable)
}

// isGiven reports whether an expression is a name that popemu defines, and returns it.
func isGiven(e syntax.Node) (string, bool) {
	name, ok := e.(*syntax.Ident)
	if !ok {
		return "", false
	}
	binding, ok := name.Binding.(*resolve.Binding)
	return name.Name, ok && binding.Scope == resolve.Predeclared
}

// nameIn returns the name in NAME or in first.NAME, and which of the two it is.
func nameIn(e syntax.Node) (name string, first, ok bool) {
	if dot, isDot := e.(*syntax.DotExpr); isDot {
		owner, ok := isGiven(dot.X)
		return dot.Name.Name, true, ok && owner == "first"
	}
	name, ok = isGiven(e)
	return name, false, ok
}

// quantityIn returns the quantity that an expression plainly stands for, and whether that is of time 0.
func (n Names) quantityIn(e syntax.Node) (q invariant.Quantity, first, ok bool) {
	call, isCall := e.(*syntax.CallExpr)
	if !isCall {
		name, first, ok := nameIn(e)
		q, isBare := n.bare(name)
		return q, first, ok && isBare
	}
	name, first, ok := nameIn(call.Fn)
	if !ok || !isReader(name) || len(call.Args) != 1 {
		return q, false, false
	}
	literal, ok := call.Args[0].(*syntax.Literal)
	if !ok || literal.Token != syntax.STRING {
		return q, false, false
	}
	return invariant.Quantity{Kind: invariant.Kind(name), Of: literal.Value.(string)}, first, true
}

// noteNames checks the names in a part of the expression, and adds a quantity that it names to bare.
func (c *condition) noteNames(n syntax.Node) error {
	if e, ok := n.(*syntax.BinaryExpr); ok && e.Op != syntax.EQ { // a variable may have the name of a built-in, such as round
		for _, side := range []syntax.Expr{e.X, e.Y} {
			name, ok := isGiven(side)
			if _, isBare := c.names.bare(name); ok && !isBare && slices.Contains(c.names.Variables, name) {
				return errPerAgent(name)
			}
		}
	}
	q, first, isQuantity := c.names.quantityIn(n)
	name, ofFirst, isName := nameIn(n)
	switch {
	case isQuantity && !isName:
		return c.names.check(q)
	case isQuantity && !first && !slices.Contains(c.bare, name):
		c.bare = append(c.bare, name)
	case !isQuantity && isName && ofFirst && !isReader(name):
		return fmt.Errorf("there is no first.%s%s", name, spec.Suggest(name, c.names.States))
	}
	return nil
}

var errNoBool = errors.New("compare it with something, as in n >= 2")

// try returns an error if the condition is no bool for a population. It may fail for that one in any other way.
func (c *condition) try(population func() *invariant.Population) (err error) {
	defer func() { _ = recover() }() // the run will meet the protocol's panic too, and report it
	if _, err := c.evaluate(population()); errors.Is(err, errNoBool) {
		return err
	}
	return nil
}

func (c *condition) holds(p *invariant.Population) bool {
	holds, err := c.evaluate(p)
	if err != nil {
		panic(fmt.Sprintf("%v; %s", err, c.names.help()))
	}
	return holds
}

func (c *condition) evaluate(p *invariant.Population) (bool, error) {
	c.population = p
	clear(c.known)
	c.meter.begin()
	for _, name := range c.bare {
		q, _ := c.names.bare(name)
		c.given[name] = c.read(q, false)
	}
	result, err := starlark.Call(&c.meter.thread, c.function, nil, nil)
	if err != nil {
		return false, errors.New(withAdvice(err.Error()))
	}
	holds, isBool := result.(starlark.Bool)
	if !isBool {
		return false, fmt.Errorf("it gives a value of the type %s, and not True or False: %w", result.Type(), errNoBool)
	}
	return bool(holds), nil
}

func (c *condition) read(q invariant.Quantity, first bool) starlark.Value {
	p := c.population
	if first {
		p = p.First()
	}
	v := invariant.Read(p, q)
	if v.Whole == nil {
		return starlark.Float(v.Real)
	}
	return starlark.MakeBigInt(v.Whole)
}

func (c *condition) reader(kind invariant.Kind, first bool) *starlark.Builtin {
	return starlark.NewBuiltin(string(kind), func(_ *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, named []starlark.Tuple) (starlark.Value, error) {
		q := invariant.Quantity{Kind: kind}
		if starlark.UnpackPositionalArgs("", args, named, 1, &q.Of) != nil {
			return nil, fmt.Errorf("%s takes one name, in quotes", kind)
		}
		if err := c.names.check(q); err != nil {
			return nil, err
		}
		r := reading{q, first}
		if c.known[r] == nil {
			c.known[r] = c.read(q, first)
		}
		return c.known[r], nil
	})
}

// firstView is the value of the name first.
type firstView struct{ *condition }

func (firstView) String() string        { return "first" }
func (firstView) Type() string          { return "population" }
func (firstView) Freeze()               {}
func (firstView) Truth() starlark.Bool  { return true }
func (firstView) Hash() (uint32, error) { return 0, nil }
func (f firstView) AttrNames() []string { return f.names.States }

func (f firstView) Attr(name string) (starlark.Value, error) {
	if isReader(name) {
		return f.reader(invariant.Kind(name), true), nil
	}
	if q, isBare := f.names.bare(name); isBare {
		return f.read(q, true), nil
	}
	return nil, nil
}
