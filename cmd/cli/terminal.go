package cli

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"
)

// widthOf returns the columns of a terminal, or 0 for anything else.
func widthOf(w io.Writer) int {
	if f, ok := w.(*os.File); ok {
		if width, _, err := term.GetSize(int(f.Fd())); err == nil {
			return width
		}
	}
	return 0
}

// wrap breaks a line between its words, and indents the rest. A width of 0 leaves it whole.
func wrap(line string, width int) string {
	if width == 0 || utf8.RuneCountInString(line) <= width {
		return line
	}
	indent := line[:len(line)-len(strings.TrimLeft(line, " "))]
	var b strings.Builder
	column := 0
	for i, word := range strings.Fields(line) {
		length := utf8.RuneCountInString(word)
		switch {
		case i == 0:
			b.WriteString(indent)
			column = len(indent)
		case column+1+length > width:
			b.WriteString("\n  " + indent)
			column = 2 + len(indent)
		default:
			b.WriteByte(' ')
			column++
		}
		b.WriteString(word)
		column += length
	}
	return b.String()
}

// wrapFlagHelp makes all commands break the descriptions of their flags at a width, unless that is 0.
func wrapFlagHelp(root *cobra.Command, width int) {
	root.SetUsageTemplate(strings.ReplaceAll(root.UsageTemplate(), ".FlagUsages", fmt.Sprint(".FlagUsagesWrapped ", width)))
}

// A plainLog is the log as sentences, for a person at a terminal.
type plainLog struct {
	zapcore.LevelEnabler
	console *console
	fields  []zapcore.Field
}

func (l plainLog) With(fields []zapcore.Field) zapcore.Core {
	l.fields = slices.Concat(l.fields, fields)
	return l
}

func (l plainLog) Check(e zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if l.Enabled(e.Level) {
		return checked.AddCore(e, l)
	}
	return checked
}

func (l plainLog) Write(e zapcore.Entry, fields []zapcore.Field) error {
	line, separator := e.Message, ": "
	if e.Level >= zapcore.WarnLevel {
		line = "Warning: " + line
	}
	for _, f := range slices.Concat(l.fields, fields) {
		values := zapcore.NewMapObjectEncoder()
		f.AddTo(values)
		line, separator = line+fmt.Sprint(separator, f.Key, " ", values.Fields[f.Key]), ", "
	}
	_, err := fmt.Fprintln(l.console, wrap(printable(line), widthOf(l.console.w)))
	return err
}

func (plainLog) Sync() error { return nil }
