package diagram

import (
	"html"
	"strings"
	"unicode"
)

// The font has letters of one width, so that a text's size is known without a browser.
const (
	fontSize    = 12
	letterWidth = 7.3
	lineHeight  = 15
)

// columns returns about how many letters' widths a text takes.
func columns(text string) (n int) {
	for _, r := range text {
		switch {
		case unicode.In(r, unicode.Mn, unicode.Cf):
		case r >= 0x2e80: // East Asian scripts and emoji
			n += 2
		default:
			n++
		}
	}
	return n
}

// abridge leaves out the middle of a text that is too wide, since names often differ at their ends.
func abridge(text string, width int) string {
	if columns(text) <= width {
		return text
	}
	letters := []rune(text)
	for kept := min(len(letters), width); ; kept-- {
		short := string(letters[:(kept+1)/2]) + "…" + string(letters[len(letters)-kept/2:])
		if columns(short) <= width || kept == 0 {
			return short
		}
	}
}

// wrap breaks a text between words, and abridges what is still too wide or too long.
func wrap(text string, width int) (lines []string) {
	const mostLines = 4
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && (columns(lines[last])+1+columns(word) <= width || len(lines) == mostLines) {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	for i, line := range lines {
		lines[i] = abridge(line, width)
	}
	return lines
}

// escape makes a text fit for XML, which has no way to write most control characters.
func escape(text string) string {
	return html.EscapeString(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == 0xfffe || r == 0xffff {
			return unicode.ReplacementChar
		}
		return r
	}, text))
}
