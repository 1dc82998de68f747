package state

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// FormatValues writes a state as one word, such as "state=L,round=2".
func (p *Protocol) FormatValues(values []int64) string {
	parts := make([]string, len(values))
	for i, x := range values {
		v, text := &p.Variables[i], strconv.FormatInt(x, 10)
		if v.FloatBits > 0 {
			text = strconv.FormatFloat(math.Float64frombits(uint64(x)), 'g', -1, 64)
		} else if x >= 0 && x < int64(len(v.Names)) && isWord(v.Names[x]) {
			text = v.Names[x]
		}
		parts[i] = v.Name + "=" + text
	}
	return strings.Join(parts, ",")
}

func isWord(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || strings.ContainsRune(",=#", r) })
}

// ParseValues undoes FormatValues. It leaves alone the variables that the text does not name.
func (p *Protocol) ParseValues(values []int64, text string) error {
	for part := range strings.SplitSeq(text, ",") {
		name, value, _ := strings.Cut(part, "=")
		i := slices.IndexFunc(p.Variables, func(v Variable) bool { return v.Name == name })
		if i < 0 {
			return fmt.Errorf("the protocol has no variable %q: its states are as in %s", name, p.FormatValues(values))
		}
		x, ok := parseValue(&p.Variables[i], value)
		if !ok {
			return fmt.Errorf("%s cannot be %q: the states are as in %s", name, value, p.FormatValues(values))
		}
		values[i] = x
	}
	list := p.NewList(1)
	p.SetValues(list.At(0), values)
	if !slices.Equal(p.Values(nil, list.At(0)), values) {
		return fmt.Errorf("%s does not fit the protocol's variables: give smaller values", text)
	}
	return nil
}

func parseValue(v *Variable, text string) (int64, bool) {
	if i := slices.Index(v.Names, text); i >= 0 {
		return int64(i), true
	}
	if v.FloatBits > 0 {
		x, err := strconv.ParseFloat(text, v.FloatBits)
		return int64(math.Float64bits(x)), err == nil
	}
	x, err := strconv.ParseInt(text, 10, 64)
	return x, err == nil && (v.Names == nil || x >= 0 && x < int64(len(v.Names)))
}
