package ability

import (
	"reflect"
	"runtime"
	"slices"
	"strings"
)

// Own returns a plug-in as the interface I, whose one method saves calls of its other methods
// by knowing what they would do. It returns nil if the plug-in lacks that method or only inherits it.
//
// A type that embeds another inherits all of its methods, and may replace some. An inherited fast
// path knows nothing of the replacements, and would go on doing the work of the embedded type. No
// trial can rule that out, since the two may differ in one call of a billion.
func Own[I, P any](plugin P) (ability I) {
	if has, ok := any(plugin).(I); ok && declares(reflect.TypeOf(plugin), reflect.TypeFor[I]().Method(0).Name) {
		ability = has
	}
	return ability
}

// declares reports whether a type that has a method is sure to declare that method itself.
func declares(t reflect.Type, method string) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return true
	}
	for field := range t.Fields() {
		if field.Anonymous && len(methodsOf(field.Type, method)) > 0 {
			return slices.ContainsFunc(methodsOf(t, method), func(m reflect.Method) bool { return writtenFor(t, m) })
		}
	}
	return true
}

// methodsOf returns the methods of that name of a type and of a pointer to it.
func methodsOf(t reflect.Type, name string) (methods []reflect.Method) {
	for _, receiver := range []reflect.Type{t, reflect.PointerTo(t)} {
		if m, ok := receiver.MethodByName(name); ok {
			methods = append(methods, m)
		}
	}
	return methods
}

// writtenFor tells a method that replaces an inherited one from the inherited one, which package
// reflect cannot. The first is code in a source file, under the type's name. The second is a
// wrapper that the compiler has made. In any doubt the answer is no, which costs only speed.
func writtenFor(t reflect.Type, m reflect.Method) bool {
	code := runtime.FuncForPC(m.Func.Pointer())
	if code == nil {
		return false
	}
	file, _ := code.FileLine(code.Entry())
	name := strings.NewReplacer("(*", "", ")", "").Replace(code.Name())
	return strings.HasSuffix(file, ".go") && name == t.PkgPath()+"."+t.Name()+"."+m.Name
}
