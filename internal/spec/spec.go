// Package spec reads the small notations of the command line: SPECs, lists and numbers.
package spec

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Spec is "name" or "name:key=value,key=value". One with no name is just the arguments.
type Spec struct {
	Name string
	Args []Arg
}

// An Arg is one key and its value, as text.
type Arg struct{ Key, Value string }

// Parse reads a Spec. A key or value with a comma goes in single or double quotes, within which
// a doubled quote stands for itself.
func Parse(text string) (Spec, error) {
	name, args, _ := strings.Cut(text, ":")
	name = strings.TrimSpace(name)
	if name == "" || strings.ContainsAny(name, "=,") {
		return Spec{}, fmt.Errorf("%q does not start with a name: write name or name:key=value,key=value", text)
	}
	s, err := ParseArgs(args)
	s.Name = name
	return s, err
}

// ParseArgs reads a Spec that has no name.
func ParseArgs(text string) (Spec, error) {
	var s Spec
	for rest := strings.TrimSpace(text); rest != ""; {
		key, after, err := scan(rest, "=,")
		if err != nil {
			return s, err
		}
		if key == "" || !strings.HasPrefix(after, "=") {
			return s, fmt.Errorf("%q is not key=value; if it is part of a value with a comma, put that value in quotes", key)
		}
		if _, repeated := s.Get(key); repeated {
			return s, fmt.Errorf("%s is given twice: keep one", key)
		}
		value, after, err := scan(after[1:], ",")
		if err != nil {
			return s, err
		}
		s.Args, rest = append(s.Args, Arg{key, value}), strings.TrimSpace(strings.TrimPrefix(after, ","))
	}
	return s, nil
}

// List splits text at the commas that are outside quotes.
func List(text string) ([]string, error) {
	var items []string
	for rest := "," + text; rest != ""; {
		item, after, err := scan(rest[1:], ",")
		if err != nil {
			return nil, err
		}
		items, rest = append(items, item), after
	}
	return items, nil
}

// scan reads one word, quoted or not, up to one of the stop characters, and returns the rest from there.
func scan(text, stops string) (word, rest string, err error) {
	text = strings.TrimSpace(text)
	if text == "" || text[0] != '"' && text[0] != '\'' {
		if i := strings.IndexAny(text, stops); i >= 0 {
			return strings.TrimSpace(text[:i]), text[i:], nil
		}
		return text, "", nil
	}
	quote := text[:1]
	for rest = text; strings.HasPrefix(rest, quote); {
		part, after, closed := strings.Cut(rest[1:], quote)
		if !closed {
			return "", "", errors.New("a quote is never closed: add the closing " + quote)
		}
		word, rest = word+quote+part, after
	}
	rest = strings.TrimSpace(rest)
	if rest != "" && !strings.Contains(stops, rest[:1]) {
		return "", "", fmt.Errorf("%q follows a closing quote: put the quotes around the whole value", rest)
	}
	return word[1:], rest, nil
}

// Quote returns a value as it must be written within a Spec or a list.
func Quote(value string) string { return quoteIf(value, `,"'`) }

func quoteIf(word, special string) string {
	if strings.ContainsAny(word, special) || word != strings.TrimSpace(word) {
		return `"` + strings.ReplaceAll(word, `"`, `""`) + `"`
	}
	return word
}

// String undoes Parse or ParseArgs.
func (s Spec) String() string {
	args := make([]string, len(s.Args))
	for i, a := range s.Args {
		args[i] = quoteIf(a.Key, `,"'=`) + "=" + Quote(a.Value)
	}
	if s.Name == "" || len(args) == 0 {
		return s.Name + strings.Join(args, ",")
	}
	return s.Name + ":" + strings.Join(args, ",")
}

// Get returns the value of a key.
func (s Spec) Get(key string) (string, bool) {
	for _, a := range s.Args {
		if a.Key == key {
			return a.Value, true
		}
	}
	return "", false
}

// With returns a copy in which a key has the given value.
func (s Spec) With(key, value string) Spec {
	s.Args = slices.Clone(s.Args)
	if i := slices.IndexFunc(s.Args, func(a Arg) bool { return a.Key == key }); i >= 0 {
		s.Args[i].Value = value
	} else {
		s.Args = append(s.Args, Arg{key, value})
	}
	return s
}
