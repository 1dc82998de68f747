package spec

import (
	"fmt"
	"slices"
	"strings"
)

// Suggest returns " (did you mean X?)" for the known name nearest to a wrong one, or "" if
// none is near.
func Suggest(wrong string, known []string) string {
	const longest = 100 // of the text that is compared
	typed := []rune(strings.ToLower(wrong))
	best, least := "", 0
	for _, name := range known {
		d := distance(typed[:min(len(typed), longest)], []rune(strings.ToLower(name)))
		if len(typed) > 2 && strings.HasPrefix(strings.ToLower(name), string(typed)) {
			d = 1
		}
		if best == "" || d < least {
			best, least = name, d
		}
	}
	if best == "" || least > max(2, len(typed)/3) || least >= len(typed) {
		return ""
	}
	return fmt.Sprintf(" (did you mean %s?)", best)
}

// Unknown returns the error for a name that is not among the known ones.
func Unknown(kind, wrong string, known []string) error {
	const shown = 30
	if len(known) == 0 {
		return fmt.Errorf("unknown %s %q: there are none to give, so remove it", kind, wrong)
	}
	list := strings.Join(known[:min(shown, len(known))], ", ")
	if len(known) > shown {
		list += ", ..."
	}
	return fmt.Errorf("unknown %s %q%s; the choices are %s", kind, wrong, Suggest(wrong, known), list)
}

// OneOf returns a reader of one of some words, in any letter case.
func OneOf[T ~string](kind string, choices ...T) func(string) (T, error) {
	return func(text string) (T, error) {
		if choice := T(strings.ToLower(text)); slices.Contains(choices, choice) {
			return choice, nil
		}
		names := make([]string, len(choices))
		for i, c := range choices {
			names[i] = string(c)
		}
		return "", Unknown(kind, text, names)
	}
}

// distance is the Levenshtein distance.
func distance(a, b []rune) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i, x := range a {
		diagonal := row[0]
		row[0] = i + 1
		for j, y := range b {
			if x != y {
				diagonal++
			}
			row[j+1], diagonal = min(diagonal, row[j]+1, row[j+1]+1), row[j+1]
		}
	}
	return row[len(b)]
}
