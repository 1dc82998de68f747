package script

import (
	"fmt"
	"math"
	"strings"

	"go.starlark.net/starlark"
	"go.starlark.net/syntax"

	"github.com/popemu/popemu/internal/spec"
)

// overrideName is that of the built-in which overrides params. No script can spell it.
const overrideName = "<params>"

// predeclared returns all the built-ins. Starlark's own are replaced by ones that are metered.
func predeclared(overrides []spec.Arg) starlark.StringDict {
	given := starlark.StringDict{
		overrideName: starlark.NewBuiltin("params", func(_ *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, _ []starlark.Tuple) (starlark.Value, error) {
			return args[0], override(args[0], overrides)
		}),
		getMeterName: starlark.NewBuiltin("meter", func(thread *starlark.Thread, _ *starlark.Builtin, _ starlark.Tuple, _ []starlark.Tuple) (starlark.Value, error) {
			return meterOf(thread), nil
		}),
	}
	for name, value := range starlark.Universe {
		if b, ok := value.(*starlark.Builtin); ok {
			given[name] = metered(b)
		}
	}
	for name, f := range numberFunctions {
		given[name] = metered(starlark.NewBuiltin(name, f))
	}
	given["range"] = starlark.NewBuiltin("range", boundedRange)
	return given
}

// boundedRange keeps a built-in such as max, whose steps are not counted, from running for ever.
func boundedRange(thread *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, named []starlark.Tuple) (starlark.Value, error) {
	r, err := starlark.Universe["range"].(*starlark.Builtin).CallInternal(thread, args, named)
	if err == nil && uint(starlark.Len(r)) > maxSteps {
		return nil, fmt.Errorf("a range of %d numbers would take too many steps", uint(starlark.Len(r)))
	}
	return r, err
}

// wrapParams turns params = X into a call that overrides X, so that the rest of the top level sees
// the user's values. It reports whether there is such a line.
func wrapParams(file *syntax.File) bool {
	for _, statement := range file.Stmts {
		if assign, ok := statement.(*syntax.AssignStmt); ok {
			if name, ok := assign.LHS.(*syntax.Ident); ok && name.Name == "params" {
				assign.RHS = callTo(overrideName, assign.OpPos, assign.RHS)
				return true
			}
		}
	}
	return false
}

func override(value starlark.Value, overrides []spec.Arg) error {
	params, ok := value.(*starlark.Dict)
	if !ok {
		return fmt.Errorf(`params is %s, but must be a dict, as in params = {"pile": 64}`, brief(value))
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
