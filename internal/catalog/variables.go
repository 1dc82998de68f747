package catalog

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/popemu/popemu/internal/child"
	"github.com/popemu/popemu/internal/spec"
)

// A Notation says how a variable's integer is written: see agent.Variable.
type Notation struct {
	FloatBits int
	Names     []string
}

// AppendJSON writes an integer as what it stands for. A number that is not finite is null.
func (n *Notation) AppendJSON(b []byte, x int64) []byte {
	switch number := math.Float64frombits(uint64(x)); {
	case uint64(x) < uint64(len(n.Names)):
		name, _ := json.Marshal(n.Names[x]) // a string always can be
		return append(b, name...)
	case n.FloatBits == 0:
		return strconv.AppendInt(b, x, 10)
	case math.IsNaN(number) || math.IsInf(number, 0):
		return append(b, "null"...)
	default:
		return strconv.AppendFloat(b, number, 'g', -1, n.FloatBits)
	}
}

// declare asks for a value of the variable, and returns its integer and its text.
func (n *Notation) declare(p *Params, name, help string) (int64, string) {
	switch {
	case n.FloatBits > 0:
		x := p.Float(name, 0, -math.MaxFloat32, math.MaxFloat32, help)
		return int64(math.Float64bits(x)), spec.Format(x)
	case n.Names != nil:
		text := declare(p, Param{Name: name, Help: help}, "", func(text string) (string, error) {
			if !slices.Contains(n.Names, text) {
				return "", spec.Unknown("value", text, n.Names)
			}
			return text, nil
		}, identity)
		return int64(slices.Index(n.Names, text)), text
	}
	x := p.Int(name, 0, math.MinInt32, min(math.MaxUint32, math.MaxInt), help)
	return int64(x), strconv.Itoa(x)
}

// describer describes some variables, of which one may be the output. A named state is a number unless byName.
func (m *Model) describer(names []string, byName bool) (child.Describer, error) {
	notations := m.Notations
	if byName && m.ClassIsState {
		notations = []Notation{{Names: m.Classes}}
	}
	indexes, keys := make([]int, len(names)), make([][]byte, len(names))
	for i, name := range names {
		if indexes[i] = slices.Index(m.Variables, name); indexes[i] < 0 && name != "output" {
			return nil, fmt.Errorf("watch: %w", spec.Unknown("variable", name, append([]string{"output"}, m.Variables...)))
		}
		keys[i], _ = json.Marshal(name) // a string always can be
	}
	return func(b []byte, slot int, output func(int) float64, state func(int) []int64) []byte {
		for i, index := range indexes {
			b = append(append(append(b, "{,"[min(i, 1)]), keys[i]...), ':')
			if index < 0 {
				b = (&Notation{FloatBits: 64}).AppendJSON(b, int64(math.Float64bits(output(slot))))
			} else {
				b = notations[index].AppendJSON(b, state(slot)[index])
			}
		}
		return append(b, '}')
	}, nil
}
