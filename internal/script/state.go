package script

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"unsafe"

	"go.starlark.net/starlark"
	"go.starlark.net/syntax"

	"github.com/popemu/popemu/internal/bitwise"
	"github.com/popemu/popemu/internal/spec"
)

// A kind is the type of a field, under Starlark's name for it.
type kind string

const (
	intKind    kind = "int"
	floatKind  kind = "float"
	boolKind   kind = "bool"
	stringKind kind = "string"
)

type field struct {
	name string
	kind kind
}

// encode returns the integer by which a state holds a value.
func (s *Script) encode(f field, value starlark.Value) (int64, error) {
	if x, isNumber := starlark.AsFloat(value); isNumber && f.kind == floatKind {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return 0, fmt.Errorf("%s cannot hold %v: a field must stay finite", f.name, value)
		}
		return int64(math.Float64bits(x + 0)), nil
	}
	if kind(value.Type()) != f.kind {
		return 0, fmt.Errorf("%s has the type %s in fresh, so it cannot hold the %s %s: convert the value, or change fresh", f.name, f.kind, value.Type(), brief(value))
	}
	switch value := value.(type) {
	case starlark.Int:
		if x, fits := value.Int64(); fits {
			return x, nil
		}
		return 0, fmt.Errorf("%s overflows: %.40s does not fit in 64 bits", f.name, value.String())
	case starlark.String:
		if index, known := s.indexOf[string(value)]; known {
			return index, nil
		}
		return 0, fmt.Errorf("%s cannot hold %s: a field holds only strings that are written in the script, or are in one of its globals", f.name, brief(value))
	}
	if value.Truth() {
		return 1, nil
	}
	return 0, nil
}

func (s *Script) decode(f field, x int64) starlark.Value {
	switch f.kind {
	case intKind:
		return starlark.MakeInt64(x)
	case floatKind:
		return starlark.Float(math.Float64frombits(uint64(x)))
	case boolKind:
		return starlark.Bool(x != 0)
	default:
		return starlark.String(s.texts[x])
	}
}

// rangeOf returns the least and the largest integer that a field can hold.
func (s *Script) rangeOf(f field) (least, most int64) {
	switch f.kind {
	case boolKind:
		return 0, 1
	case stringKind:
		return 0, int64(len(s.texts) - 1)
	default:
		return math.MinInt64, math.MaxInt64
	}
}

// meaningOf says what a field's integers stand for, as the FloatBits and Names of an agent.Variable do.
func (s *Script) meaningOf(f field) (floatBits int, names []string) {
	switch f.kind {
	case floatKind:
		return 64, nil
	case stringKind:
		return 0, s.texts
	default:
		return 0, nil
	}
}

// survey groups the equal ones among states that are each as long as union. It gives each field of
// union, which must be zero, as many bits as that field's values need.
func (s *Script) survey(states, union []int64, group func(first, count int)) {
	var signs [MaxFields]int64
	groupEqual(states, len(union), func(first, count int) {
		for i, x := range states[first*len(union):][:len(s.fields)] {
			sign := x >> 63
			union[i] |= x ^ sign
			signs[i] |= sign
		}
		group(first, count)
	})
	for i := range s.fields {
		if signs[i] != 0 { // the sign takes one more bit
			union[i] = union[i]<<1 | 1
		}
	}
}

// groupEqual picks the loop for a width here, so that the loops are compiled with this package and no other.
func groupEqual(states []int64, width int, group func(first, count int)) {
	first, count := unsafe.Pointer(unsafe.SliceData(states)), len(states)/width
	switch width {
	case 1:
		bitwise.GroupEqual(unsafe.Slice((*[1]int64)(first), count), group)
	case 4:
		bitwise.GroupEqual(unsafe.Slice((*[4]int64)(first), count), group)
	default:
		bitwise.GroupEqual(unsafe.Slice((*[MaxFields]int64)(first), count), group)
	}
}

// A state is an agent as a script sees it.
type state struct {
	object
	script *Script
	values [MaxFields]int64
	// readOnly says why its fields cannot be assigned, if so.
	readOnly string
}

// An object has the methods of a starlark.Value that are the same for all of this package's.
type object struct{}

func (object) Freeze()               {}
func (object) Truth() starlark.Bool  { return true }
func (object) Hash() (uint32, error) { return 0, errors.New("this cannot be a key") }

func (*state) Type() string { return "state" }

// CompareSameType makes two states equal if all their fields are.
func (s *state) CompareSameType(op syntax.Token, other starlark.Value, _ int) (bool, error) {
	if op != syntax.EQL && op != syntax.NEQ {
		return false, fmt.Errorf("states have no order: compare their fields, as in u.%[1]s %[2]s v.%[1]s", s.script.fields[0].name, op)
	}
	return (s.values == other.(*state).values) == (op == syntax.EQL), nil
}

func (s *state) Hash() (uint32, error) {
	return uint32(bitwise.Hash(&s.values) * multiplier >> 32), nil
}

// asKey replaces the states in a key by copies, so that it stays the same when the agents change.
func asKey(v starlark.Value) starlark.Value {
	switch v := v.(type) {
	case *state:
		return &state{script: v.script, values: v.values, readOnly: "this is the copy of a state that serves as a key"}
	case starlark.Tuple:
		key := make(starlark.Tuple, len(v))
		for i, part := range v {
			key[i] = asKey(part)
		}
		return key
	}
	return v
}

// withKeys applies asKey to those arguments of a built-in that it stores as keys.
func withKeys(b *starlark.Builtin, args starlark.Tuple) starlark.Tuple {
	switch b.Name() {
	case "add", "setdefault":
		if len(args) > 0 {
			args[0] = asKey(args[0])
		}
	case "set", "dict", "update", "union", "intersection", "symmetric_difference":
		_, ofDict := b.Receiver().(*starlark.Dict)
		for i, arg := range args {
			if kind := arg.Type(); kind != "list" && kind != "tuple" {
				continue
			}
			keys, _ := elements(arg, func(v starlark.Value) (starlark.Value, bool) {
				if pair, ok := v.(starlark.Indexable); ok && pair.Len() == 2 && (ofDict || b.Name() == "dict") && v.Type() != "string" {
					return starlark.Tuple{asKey(pair.Index(0)), pair.Index(1)}, true
				}
				return asKey(v), true
			})
			args[i] = starlark.Tuple(keys)
		}
	}
	return args
}

func (s *state) String() string { return s.script.describe(&s.values) }

func (s *Script) describe(values *[MaxFields]int64) string {
	parts := make([]string, len(s.fields))
	for i, f := range s.fields {
		parts[i] = f.name + "=" + s.decode(f, values[i]).String()
	}
	return "{" + strings.Join(parts, " ") + "}"
}

func (s *state) AttrNames() []string {
	names := make([]string, len(s.script.fields))
	for i, f := range s.script.fields {
		names[i] = f.name
	}
	return names
}

func (s *state) find(name string) (int, error) {
	for i := range s.script.fields {
		if s.script.fields[i].name == name {
			return i, nil
		}
	}
	return 0, spec.Unknown("field", name, s.AttrNames())
}

func (s *state) Attr(name string) (starlark.Value, error) {
	i, err := s.find(name)
	if err != nil {
		return nil, err
	}
	return s.script.decode(s.script.fields[i], s.values[i]), nil
}

func (s *state) SetField(name string, value starlark.Value) error {
	i, err := s.find(name)
	if err != nil {
		return err
	}
	if s.readOnly != "" {
		return fmt.Errorf("%s cannot be assigned here: %s", name, s.readOnly)
	}
	s.values[i], err = s.script.encode(s.script.fields[i], value)
	return err
}
