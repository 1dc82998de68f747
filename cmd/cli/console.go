package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"

	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

// logEvery is the time between lines of progress where there is no terminal for a bar.
const (
	logEvery      = 10 * time.Second
	firstLogAfter = 3 * time.Second
)

// A console is standard error, which the log and the progress bar share. It is safe for concurrent use.
type console struct {
	mu       sync.Mutex
	w        io.Writer
	terminal bool
	bar      *progressbar.ProgressBar
}

func newConsole(w io.Writer) *console {
	f, ok := w.(*os.File)
	return &console{w: w, terminal: ok && term.IsTerminal(int(f.Fd()))}
}

// Write puts a log line in place of the bar, which comes back with its next step.
func (c *console) Write(line []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bar != nil {
		_ = c.bar.Clear() // the write below reports a broken stream
	}
	return c.w.Write(line)
}

// clear removes the bar for good.
func (c *console) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bar != nil {
		_ = c.bar.Clear() // there is nowhere to report a failure
	}
	c.bar = nil
}

func (c *console) logger(s scenario.Scenario) (*zap.Logger, error) {
	level, err := scenario.Read(s, "log-level", "info", spec.OneOf("level", "debug", "info", "warn", "error"))
	if err != nil {
		return nil, err
	}
	format, err := scenario.Read(s, "log-format", "console", spec.OneOf("format", "console", "json"))
	if err != nil {
		return nil, err
	}
	quiet, err := scenario.Read(s, "quiet", false, spec.Bool)
	if _, chosen := s.Get("log-level"); quiet && !chosen {
		level = "error"
	}
	c.terminal = c.terminal && !quiet && format == "console"
	config := zap.NewProductionEncoderConfig()
	config.EncodeTime, config.EncodeDuration = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder
	encoder := zapcore.NewJSONEncoder(config)
	if format == "console" {
		config.EncodeTime, config.ConsoleSeparator = zapcore.TimeEncoderOfLayout(time.TimeOnly), " "
		encoder = zapcore.NewConsoleEncoder(config)
	}
	least, _ := zapcore.ParseLevel(level)
	if c.terminal {
		return zap.New(plainLog{LevelEnabler: least, console: c}), err
	}
	return zap.New(zapcore.NewCore(encoder, zapcore.AddSync(c), least)), err
}

// progress returns a function that shows how far the work has come. The time left goes by the
// later part of the progress so far, so that neither a slow start nor resumed work distorts it. It is
// left out if the work may stop early.
func (a *app) progress(mayStop bool) func(share float64, detail string) {
	c, opened := a.console, time.Now()
	first, began, logged := -1.0, opened, opened.Add(firstLogAfter-logEvery)
	next, nextBegan := first, began
	return func(share float64, detail string) {
		c.mu.Lock()
		if first < 0 {
			first, began, next, nextBegan = share, time.Now(), share, time.Now()
		}
		if time.Since(nextBegan) > max(time.Second, time.Since(opened)/3) {
			first, began, next, nextBegan = next, nextBegan, share, time.Now()
		}
		if !mayStop && share > first && time.Since(began) > time.Second/2 {
			detail += ", " + duration(time.Duration(float64(time.Since(began))*(1-share)/(share-first))) + " left"
		}
		due := !c.terminal && time.Since(logged) >= logEvery
		if due {
			logged = time.Now()
		} else if c.terminal {
			c.draw(share, detail)
		}
		c.mu.Unlock()
		if due {
			a.log.Info(fmt.Sprintf("%.0f%%: %s", 100*share, detail))
		}
	}
}

func (c *console) draw(share float64, detail string) {
	const steps = 1000
	if c.bar == nil {
		c.bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(c.w), progressbar.OptionSetWidth(24), progressbar.OptionThrottle(100*time.Millisecond),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionShowDescriptionAtLineEnd())
	}
	c.bar.Describe(detail)
	_ = c.bar.Set(min(steps-1, int(share*steps))) // a full bar would stay on the screen
}

// duration writes a length of time roughly, as a person would.
func duration(d time.Duration) string {
	switch {
	case d < 100*time.Second:
		return fmt.Sprintf("%.0f s", max(1, d.Seconds()))
	case d < 100*time.Minute:
		return fmt.Sprintf("%.0f min", d.Minutes())
	}
	return fmt.Sprintf("%.1f h", d.Hours())
}

// printable keeps control characters in a user's text from reaching the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r != '\n' && r != '\t' && (r < ' ' || r >= 0x7f && r < 0xa0) {
			return '\ufffd'
		}
		return r
	}, text)
}
