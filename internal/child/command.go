package child

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"unicode"
)

// Words splits a command at white space outside single or double quotes. Nothing else in it
// has any meaning: there are no variables, wildcards, pipes or escapes.
func Words(command string) ([]string, error) {
	var words []string
	var word strings.Builder
	quote, started := rune(0), false
	for _, r := range command + " " {
		switch {
		case r == quote && quote != 0:
			quote = 0
		case quote == 0 && (r == '"' || r == '\''):
			quote, started = r, true
		case quote != 0 || !unicode.IsSpace(r):
			word.WriteRune(r)
			started = true
		case started:
			words, started = append(words, word.String()), false
			word.Reset()
		}
	}
	if quote != 0 {
		return nil, errors.New("a quote in the command is never closed")
	}
	if len(words) == 0 {
		return nil, errors.New("the command is empty: name a program")
	}
	return words, nil
}

// Check reports a program that cannot be found, without starting it.
func (o Options) Check() error {
	program := o.Command[0]
	if filepath.Base(program) != program && !filepath.IsAbs(program) {
		program = filepath.Join(o.Dir, program)
	}
	if _, err := exec.LookPath(program); err != nil {
		return fmt.Errorf("cannot start %s (%w): give its path, or put its interpreter first, as in command=\"python3 pairs.py\"", o.Command[0], errors.Unwrap(err))
	}
	return nil
}
