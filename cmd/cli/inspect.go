package cli

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

// An inspection is what one reader makes of a file.
type inspection struct {
	reader  reader
	spec    spec.Spec
	reading input.Reading
	input.Remarks
	err error
}

// A reader is a scheduler, an adversary or a network that reads a data file.
type reader struct {
	flag, name, what string
	formats          []string
	// read fills in the reading, the remarks and any arguments that the SPEC needs beyond the options.
	read func(*inspection, input.Source, input.Options) error
}

// readers is in the order of preference for a file that several can read.
var readers = []reader{
	{"scheduler", "contacts", "a contact trace", input.ContactFormats, func(i *inspection, src input.Source, o input.Options) error {
		trace, err := input.ReadContacts(src, o)
		if err == nil {
			i.reading, i.Remarks = trace.Reading, trace.Remarks
		}
		return err
	}},
	{"adversary", "sessions", "an availability trace", input.SessionFormats, func(i *inspection, src input.Source, o input.Options) error {
		trace, err := input.ReadSessions(src, o)
		if err == nil {
			last := slices.MaxFunc(trace.Sessions, func(a, b input.Session) int { return cmp.Compare(a.End, b.End) })
			i.reading, i.Remarks = trace.Reading, trace.Remarks
			i.spec = i.spec.With("unit", suggestUnit(last.End))
		}
		return err
	}},
	{"scheduler", "graph", "a graph", input.GraphFormats, func(i *inspection, src input.Source, o input.Options) error {
		g, err := input.ReadGraph(src, o, false)
		if err == nil {
			i.reading, i.Remarks = g.Reading, g.Remarks
		}
		return err
	}},
	{"adversary", "sizes", "a series of sizes", input.SizeFormats, func(i *inspection, src input.Source, o input.Options) error {
		column, _ := i.spec.Get("column")
		sizes, err := input.ReadSizes(src, o, column)
		if err == nil {
			i.reading, i.Remarks = sizes.Reading, sizes.Remarks
			i.Notes = append(i.Notes, fmt.Sprintf("%d sizes, from %d at first and up to %d", len(sizes.Series), sizes.Series[0], slices.Max(sizes.Series)))
		}
		return err
	}},
	{"network", "sites", "a table of round trips between sites", nil, func(i *inspection, src input.Source, o input.Options) error {
		if o != (input.Options{}) {
			return errors.New("a table of sites is read without options: leave them out")
		}
		sites, err := input.ReadSites(src)
		if err == nil {
			i.reading, i.Remarks = sites.Reading, sites.Remarks
			i.Notes = append(i.Notes, "Sites: "+strings.Join(sites.Names, ", "))
		}
		return err
	}},
}

// suggestUnit returns a round number of seconds at which a trace lasts at most 5000 units, if there is one.
func suggestUnit(seconds float64) string {
	for _, unit := range []float64{1, 10, 60, 600, 3600} {
		if seconds/unit <= 5000 {
			return spec.Format(unit)
		}
	}
	return "86400"
}

func (r reader) inspect(path string, o input.Options) inspection {
	i := inspection{reader: r, spec: spec.Spec{Name: r.name}.With("file", path)}
	if r.name == "graph" {
		o.Dates = ""
	}
	if r.name == "sizes" {
		o.IDs = ""
	}
	for _, option := range [][2]string{{"format", o.Format}, {"columns", o.Columns}, {"header", o.Header}, {"dates", o.Dates}, {"ids", o.IDs}} {
		if option[1] != "" {
			i.spec = i.spec.With(option[0], option[1])
		}
	}
	read := func(src input.Source) (struct{}, error) { return struct{}{}, r.read(&i, src, o) }
	_, err := input.File(path, read)
	if choice, ok := errors.AsType[*input.ColumnError](err); ok && len(choice.Columns) > 0 {
		i.spec = i.spec.With("column", choice.Columns[0])
		if _, again := input.File(path, read); again == nil && i.reading.Declared {
			i.Warnings = append(i.Warnings, "column= may be any of "+strings.Join(choice.Columns, ", "))
			err = nil
		}
	}
	i.err = err
	return i
}

// rank orders the ways to read a file, the best first: one that the file itself declares, and then the
// least ambiguous.
func (i inspection) rank() int {
	switch {
	case i.err != nil:
		return 3
	case i.reading.Declared && i.reader.name == "sites": // any table of sites is a graph too
		return -1
	case i.reading.Declared:
		return 0
	case len(i.Warnings) == 0 && (i.reader.name == "graph" || strings.HasPrefix(i.reading.Layout, "t-")):
		return 1
	}
	return 2
}

var plainWord = regexp.MustCompile(`^[\w./:=,+@-]+$`)

// option returns the flag and the SPEC as a shell takes them.
func (i inspection) option() string {
	text := i.spec.String()
	if !plainWord.MatchString(text) {
		text = "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	}
	return "--" + i.reader.flag + " " + text
}

func (a *app) inspectCommand() *cobra.Command {
	var options input.Options
	var as string
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Show how a data file would be read, and the SPEC to use",
		Example: `  popemu inspect office.csv
  popemu inspect tij.dat --as graph --columns _-i-j`,
		Args: cobra.ExactArgs(1),
	}
	var names, formats []string
	for _, r := range readers {
		names, formats = append(names, r.name), append(formats, r.formats...)
	}
	choices := []struct {
		value      *string
		name, help string
		words      []string
	}{
		{&as, "as", "the `READER` to try", names},
		{&options.Format, "format", "the file's `FORMAT`", slices.Compact(slices.Sorted(slices.Values(formats)))},
		{&options.Header, "header", "`WHETHER` the first row names the columns", []string{"true", "false"}},
		{&options.Dates, "dates", "the `ORDER` within dates", input.DateOrders},
		{&options.IDs, "ids", "`HOW` to take ids such as NA and 2.0", []string{"verbatim"}},
	}
	for _, c := range choices {
		cmd.Flags().StringVar(c.value, c.name, "", c.help+": "+strings.Join(c.words, ", "))
		complete(cmd, c.name, c.words...)
	}
	cmd.Flags().StringVar(&options.Columns, "columns", "", "a `LAYOUT` such as t-i-j, or names from the header")
	cmd.RunE = a.action(false, func(_ *cobra.Command, args []string, _ scenario.Scenario) error {
		for _, c := range choices {
			if *c.value != "" && !slices.Contains(c.words, *c.value) {
				return &scenario.Error{Err: fmt.Errorf("--%s: %w", c.name, spec.Unknown("value", *c.value, c.words))}
			}
		}
		var all []inspection
		for _, r := range readers {
			if as == r.name || as == "" && (options.Format == "" || slices.Contains(r.formats, options.Format)) {
				all = append(all, r.inspect(args[0], options))
			}
		}
		slices.SortStableFunc(all, func(x, y inspection) int { return cmp.Compare(x.rank(), y.rank()) })
		if all[0].err != nil {
			return &scenario.Error{Err: refusals(all)}
		}
		a.printInspection(all[0], all[1:])
		return nil
	})
	return cmd
}

// refusals says why no reader takes a file, and only once if they all have the same reason.
func refusals(all []inspection) error {
	var lines []string
	same := true
	for _, i := range all {
		lines, same = append(lines, fmt.Sprintf("  as %s: %v", i.reader.name, i.err)), same && i.err.Error() == all[0].err.Error()
	}
	if same {
		return all[0].err
	}
	return errors.New("no reader takes the file as it is\n" + strings.Join(lines, "\n"))
}

func (a *app) printInspection(best inspection, others []inspection) {
	a.printLines("Read as: "+best.reader.what, "Format:  "+best.reading.Format)
	if best.reading.Layout != "" {
		a.printLines("Columns: " + best.reading.Layout)
	}
	a.printLines(best.Notes...)
	a.printLines("", "First rows:")
	var rows [][]string
	for _, row := range best.reading.Rows {
		rows = append(rows, append([]string{""}, row...))
	}
	a.printTable(rows)
	a.printLines("")
	a.printWarnings(best.Warnings)
	a.printLines("Use: " + best.option())
	for _, other := range others {
		switch {
		case other.err == nil && (other.reading.Declared || !best.reading.Declared):
			a.printLines(fmt.Sprintf("Or, as %s: %s", other.reader.what, other.option()))
		case other.err != nil && !best.reading.Declared && other.reader.flag == "scheduler":
			a.printLines(fmt.Sprintf("Not as %s: %v", other.reader.what, other.err))
		}
	}
}
