package script

import (
	"fmt"
	"math"
	"regexp"
	"strings"

	"go.starlark.net/starlark"
	"go.starlark.net/syntax"

	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/internal/spec"
)

// overrideName is that of the built-in which overrides params. No script can spell it.
const overrideName = "<params>"

// predeclared returns what a script has besides Starlark's own built-ins.
func predeclared(overrides []spec.Arg) starlark.StringDict {
	positive := func(x float64) bool { return x > 0 && !math.IsInf(x, 0) }
	return starlark.StringDict{
		overrideName: starlark.NewBuiltin("params", func(_ *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, _ []starlark.Tuple) (starlark.Value, error) {
			return args[0], override(args[0], overrides)
		}),
		"range": starlark.NewBuiltin("range", boundedRange),
		"log":   mathematics("log", portable.Log, positive),
		"log2":  mathematics("log2", portable.Log2, positive),
		"exp":   mathematics("exp", portable.Exp, func(x float64) bool { return !math.IsNaN(x) }),
		"sqrt":  mathematics("sqrt", math.Sqrt, func(x float64) bool { return x >= 0 }),
	}
}

func mathematics(name string, f func(float64) float64, defined func(float64) bool) *starlark.Builtin {
	return starlark.NewBuiltin(name, func(_ *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, _ []starlark.Tuple) (starlark.Value, error) {
		if len(args) == 1 {
			if x, ok := starlark.AsFloat(args[0]); ok && defined(x) {
				return starlark.Float(f(x)), nil
			}
		}
		return nil, fmt.Errorf("%s is not defined for %v", name, args)
	})
}

// boundedRange keeps a built-in such as max, whose steps are not counted, from running for ever.
func boundedRange(thread *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, named []starlark.Tuple) (starlark.Value, error) {
	r, err := starlark.Universe["range"].(*starlark.Builtin).CallInternal(thread, args, named)
	if err == nil && starlark.Len(r) > maxSteps {
		return nil, fmt.Errorf("a range of %d numbers would take too many steps", starlark.Len(r))
	}
	return r, err
}

// wrapParams turns params = X into a call that overrides X, so that the rest of the top level sees
// the user's values. It reports whether there is such a line.
func wrapParams(file *syntax.File) bool {
	for _, statement := range file.Stmts {
		if assign, ok := statement.(*syntax.AssignStmt); ok {
			if name, ok := assign.LHS.(*syntax.Ident); ok && name.Name == "params" {
				at := assign.OpPos
				assign.RHS = &syntax.CallExpr{Fn: &syntax.Ident{NamePos: at, Name: overrideName}, Lparen: at, Args: []syntax.Expr{assign.RHS}, Rparen: at}
				return true
			}
		}
	}
	return false
}

func override(value starlark.Value, overrides []spec.Arg) error {
	params, ok := value.(*starlark.Dict)
	if !ok {
		return fmt.Errorf(`params is %v, but must be a dict, as in params = {"pile": 64}`, value)
	}
	names, _ := elements(params, starlark.AsString)
	for _, a := range overrides {
		fallback, found, _ := params.Get(starlark.String(a.Key))
		if !found {
			return spec.Unknown("parameter", a.Key, names)
		}
		given, err := parseLike(fallback, a.Value)
		if err != nil {
			return fmt.Errorf("%s: %w", a.Key, err)
		}
		if err := params.SetKey(starlark.String(a.Key), given); err != nil {
			return err
		}
	}
	return nil
}

// parseLike reads a value of the same type as another.
func parseLike(like starlark.Value, text string) (starlark.Value, error) {
	switch kind(like.Type()) {
	case intKind:
		x, err := spec.Int(text, -math.MaxInt>>10, math.MaxInt>>10)
		return starlark.MakeInt(x), err
	case floatKind:
		x, err := spec.Float(text, -math.MaxFloat64, math.MaxFloat64)
		return starlark.Float(x), err
	case boolKind:
		x, err := spec.Bool(strings.ToLower(text))
		return starlark.Bool(x), err
	case stringKind:
		return starlark.String(text), nil
	}
	return nil, fmt.Errorf("it is a %s, and a SPEC can set only an int, a float, a bool or a string", like.Type())
}

// Starlark reserves the word load, which is a natural name for a field. Unless it is called, it
// goes through the parser under another name.
const loadAlias = "load__as_a_name"

var loadWord = regexp.MustCompile(`\bload\b\s*\(?`)

func parse(name, text string) (*syntax.File, error) {
	text = loadWord.ReplaceAllStringFunc(text, func(word string) string {
		if strings.HasSuffix(word, "(") {
			return word
		}
		return loadAlias + word[len("load"):]
	})
	file, err := (&syntax.FileOptions{Set: true, While: true, TopLevelControl: true}).Parse(name, text, 0)
	if err != nil {
		return nil, err
	}
	syntax.Walk(file, func(n syntax.Node) bool {
		if word, ok := n.(*syntax.Ident); ok && word.Name == loadAlias {
			word.Name = "load"
		} else if literal, ok := n.(*syntax.Literal); ok && literal.Token == syntax.STRING {
			literal.Value = strings.ReplaceAll(literal.Value.(string), loadAlias, "load")
		}
		return true
	})
	return file, nil
}
