package scenario

import (
	"regexp"
	"unicode/utf8"
)

// In a file that popemu wrote, \xe9 in quotes is a byte, as in Go, so that a path need not be
// UTF-8. YAML would take it for a code point. So such bytes pass through the parser as the last 128
// code points, which are for private use.

var (
	// recordedForm matches a file that popemu wrote, which has the format and then the seed.
	recordedForm = regexp.MustCompile(`(?ms)^format: \d+$.*^seed: \d+$`)
	byteEscape   = regexp.MustCompile(`\\(\\|x[89a-f][0-9a-f])`)
)

func protectBytes(text string) string {
	if !recordedForm.MatchString(text) {
		return text
	}
	return byteEscape.ReplaceAllStringFunc(text, func(escape string) string {
		if escape == `\\` {
			return escape
		}
		return `\U0010ff` + escape[len(`\x`):]
	})
}

func restoreBytes(text string) string {
	var b []byte
	for _, r := range text {
		if r > utf8.MaxRune-128 {
			b = append(b, byte(r))
		} else {
			b = utf8.AppendRune(b, r)
		}
	}
	return string(b)
}
