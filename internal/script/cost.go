package script

import (
	"fmt"
	"strings"

	"go.starlark.net/starlark"
	"go.starlark.net/syntax"
)

// This file says what operators and built-ins cost, in bytes. Work that is slow for its size counts as more bytes.

const (
	// tooLarge stands for any size above the limit, so that a product of two sizes does not overflow.
	tooLarge = maxBytes + 1
	// elementBytes is the size of an element of a list, and entryBytes of one of a dict or a set.
	elementBytes, entryBytes = 16, 128
	// sortingPasses is about how often sorting reads each element of a long list.
	sortingPasses = 20
	// maxDepth is the nesting from which a value is too large, as is one that holds itself.
	maxDepth = 1000
)

// isSmall reports whether a value is a float or a 64-bit integer. Arithmetic on those is free.
func isSmall(v starlark.Value) (small bool) {
	switch v := v.(type) {
	case starlark.Int:
		_, small = v.Int64()
	case starlark.Float:
		small = true
	}
	return small
}

// size is the cost of a copy of a value, which shares its elements.
func size(v starlark.Value) (bytes int64) {
	switch v := v.(type) {
	case starlark.Int:
		if !isSmall(v) { // products, quotients and decimal digits take quadratic time
			words := int64(v.BigInt().BitLen() / 64)
			bytes = 8*words + words*words/4
		}
	case starlark.Float: // comparing one with an integer is slow
		bytes = 12 * elementBytes
	case starlark.String:
		bytes = int64(len(v))
	case starlark.Bytes:
		bytes = int64(len(v))
	case *starlark.List, starlark.Tuple:
		bytes = elementBytes * int64(starlark.Len(v))
	case *starlark.Dict, *starlark.Set:
		bytes = entryBytes * int64(starlark.Len(v))
	case starlark.Sequence: // such as a range, whose elements are yet to be made
		bytes = 3 * elementBytes * int64(v.Len())
	case starlark.Iterable:
		for range starlark.Elements(v) {
			if bytes += 3 * elementBytes; bytes > maxBytes {
				break
			}
		}
	}
	return min(bytes, tooLarge)
}

// deepSize is the cost of reading all that a value holds, as comparing, hashing and printing do.
func deepSize(v starlark.Value) int64 {
	var w walk
	w.add(v, 0)
	return min(w.bytes, tooLarge)
}

// A walk adds up sizes, until they are too large.
type walk struct {
	bytes int64
	// frozen is set for the cost of freezing, which enters functions, and each list and dict only once.
	frozen map[starlark.Value]bool
}

func (w *walk) add(v starlark.Value, depth int) (goOn bool) {
	var parts starlark.Tuple
	switch v := v.(type) {
	case starlark.Tuple:
		parts = v
	case *starlark.List, *starlark.Dict, *starlark.Set:
		if w.frozen[v] {
			return true
		} else if w.frozen != nil {
			w.frozen[v] = true
		}
		if !w.addElements(v.(starlark.Iterable), depth+1) {
			return false
		}
	case *starlark.Builtin:
		parts = starlark.Tuple{v.Receiver()}
	case *starlark.Function:
		for i := 0; w.frozen != nil && i < v.NumParams(); i++ {
			parts = append(parts, v.ParamDefault(i))
		}
		for i := 0; w.frozen != nil && i < v.NumFreeVars(); i++ {
			_, value := v.FreeVar(i)
			parts = append(parts, value)
		}
		w.bytes += size(parts)
	}
	w.bytes += size(v)
	for _, part := range parts {
		if !w.enter(part, depth+1) {
			return false
		}
	}
	return w.bytes <= maxBytes
}

func (w *walk) enter(v starlark.Value, depth int) (goOn bool) {
	if depth > maxDepth {
		w.bytes = tooLarge
	}
	return w.bytes <= maxBytes && w.add(v, depth)
}

func (w *walk) addElements(container starlark.Iterable, depth int) (goOn bool) {
	if dict, ok := container.(*starlark.Dict); ok {
		for key, value := range dict.Entries() {
			if !w.enter(key, depth) || !w.enter(value, depth) {
				return false
			}
		}
		return true
	}
	for element := range starlark.Elements(container) {
		if !w.enter(element, depth) {
			return false
		}
	}
	return true
}

// brief writes a value for a message.
func brief(v starlark.Value) string {
	if deepSize(v) > 10_000 {
		return "a large " + v.Type()
	}
	return fmt.Sprintf("%.60s", v.String())
}

func operationCost(x starlark.Value, op syntax.Token, y starlark.Value) int64 {
	if op == syntax.STAR && starlark.Len(y) >= 0 {
		x, y = y, x
	}
	if times, ok := y.(starlark.Int); ok && op == syntax.STAR && starlark.Len(x) >= 0 {
		return size(x) * int64(max(0, min(times.Float(), tooLarge)))
	}
	if format, ok := x.(starlark.String); ok && op == syntax.PERCENT {
		return size(x) + printingCost(y)*int64(1+strings.Count(string(format), "%("))
	}
	if op == syntax.PLUS {
		return size(x) + size(y)
	}
	return deepSize(x) + deepSize(y)
}

// printingCost allows for escapes, and for a buffer that grows.
func printingCost(v starlark.Value) int64 { return min(8*deepSize(v), tooLarge) }

// callCost is the cost of a built-in or a method. One that is not named here reads all that it is given, once.
func callCost(b *starlark.Builtin, args starlark.Tuple, named []starlark.Tuple) int64 {
	receiver, first := b.Receiver(), starlark.Value(starlark.None)
	for _, pair := range named {
		args = append(args[:len(args):len(args)], pair[1])
	}
	if len(args) > 0 {
		first = args[0]
	}
	all := func(measure func(starlark.Value) int64) (bytes int64) {
		for _, arg := range args {
			if !isSmall(arg) && bytes < tooLarge {
				bytes += measure(arg)
			}
		}
		return min(bytes, tooLarge)
	}
	_, ofList := receiver.(*starlark.List)
	switch name := b.Name(); name {
	case "len", "type", "bool", "append", "popitem":
		return 0
	case "get", "setdefault", "add", "discard":
		return deepSize(first)
	case "pop", "remove", "insert":
		switch {
		case !ofList:
			return deepSize(first)
		case name == "remove":
			return deepSize(receiver) + deepSize(first)
		}
		return int64(min(len(args), 1) * starlark.Len(receiver)) // moving elements is quick
	case "list", "tuple", "reversed", "any", "all", "keys", "values", "items", "clear":
		return size(receiver) + size(first)
	case "extend":
		return 3 * size(first)
	case "enumerate", "zip":
		return 3 * all(size)
	case "set", "dict", "update":
		return all(deepSize) + entryBytes*int64(max(0, starlark.Len(first)))
	case "union", "symmetric_difference", "intersection", "issubset":
		return deepSize(receiver) + entryBytes/elementBytes*all(deepSize)
	case "sorted":
		return deepSize(first) + sortingPasses*max(elementBytes*int64(starlark.Len(first)), deepSize(first)/3)
	case "sum":
		return 2 * size(first)
	case "str", "repr", "print", "fail":
		return all(printingCost) * int64(1+len(named)*len(args))
	case "int":
		return size(first) + size(first)*size(first)/64
	case "split", "rsplit", "splitlines":
		return 3*elementBytes*size(receiver) + size(first)
	case "strip", "lstrip", "rstrip":
		return size(receiver) * (1 + size(first))
	case "join":
		return 3*deepSize(first) + 3*size(receiver)*(size(first)/elementBytes)
	case "replace":
		old, _ := starlark.AsString(first)
		return size(receiver) + all(size)*int64(1+strings.Count(string(receiver.(starlark.String)), old))
	case "format":
		return size(receiver) + all(printingCost)*int64(strings.Count(string(receiver.(starlark.String)), "{"))
	case "upper", "lower", "title", "capitalize": //nolint:misspell // the method's name
		return 4 * size(receiver)
	}
	return deepSize(receiver) + all(deepSize)
}
