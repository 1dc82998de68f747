package node

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/popemu/popemu/agent"
)

// fingerprint stands for a protocol's name and the layout of its states.
func fingerprint[S comparable](name string, variables []agent.Variable[S]) uint32 {
	text := []byte(name)
	for _, v := range variables {
		text = fmt.Appendf(text, " %s/%d", v.Name, v.FloatBits)
	}
	sum := sha256.Sum256(text)
	return binary.BigEndian.Uint32(sum[:])
}

// typeName is the same for a protocol and a pointer to it.
func typeName(t reflect.Type) string { return strings.TrimPrefix(t.String(), "*") }

func constantsOf[S comparable](p agent.Protocol[S]) (string, error) {
	if describer, ok := p.(Describer); ok {
		return describer.Constants(), nil
	}
	text, ok := describe(reflect.ValueOf(p), maxNesting)
	if !ok {
		return "", errors.New("it holds a function, a channel or a cycle, which nodes cannot compare: give it the method Constants of node.Describer")
	}
	return text, nil
}

// maxNesting is the depth at which a value is taken for a cycle.
const maxNesting = 32

// describe returns a value's content as a text that is the same in every process, if there is one.
// Package fmt would print the addresses of pointers.
func describe(v reflect.Value, nesting int) (text string, ok bool) {
	if nesting == 0 {
		return "", false
	}
	var parts []string
	add := func(label string, part reflect.Value) bool {
		text, ok := describe(part, nesting-1)
		parts = append(parts, label+text)
		return ok
	}
	switch v.Kind() {
	case reflect.Func, reflect.Chan, reflect.UnsafePointer:
		return "nil", v.IsNil()
	case reflect.Invalid:
		return "nil", true
	case reflect.Pointer:
		return describe(v.Elem(), nesting-1)
	case reflect.Interface:
		if !v.IsNil() && !add(typeName(v.Elem().Type()), v.Elem()) {
			return "", false
		}
	case reflect.Struct:
		for field, value := range v.Fields() {
			if !add(field.Name+"=", value) {
				return "", false
			}
		}
	case reflect.Array, reflect.Slice:
		for i := range v.Len() {
			if !add("", v.Index(i)) {
				return "", false
			}
		}
	case reflect.Map:
		for key, value := range v.Seq2() {
			if label, ok := describe(key, nesting-1); !ok || !add(label+"=", value) {
				return "", false
			}
		}
		slices.Sort(parts)
	default:
		return fmt.Sprintf("%#v", v), true
	}
	return "{" + strings.Join(parts, ",") + "}", true
}
