package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

var plurals = map[string]string{"protocol": "protocols", "start": "starts", "scheduler": "schedulers", "adversary": "adversaries", "fault": "faults", "network": "networks", "delivery": "deliveries", "engine": "engines"}

// topics returns the words that list takes.
func topics(index catalog.Index) (words []string) {
	for _, d := range index {
		if !slices.Contains(words, plurals[d.Kind]) {
			words = append(words, plurals[d.Kind])
		}
		words = append(words, d.Name)
	}
	return words
}

func (a *app) listCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "list [KIND|NAME]",
		Short: "List the protocols, adversaries and other parts to choose from",
		Example: `  popemu list
  popemu list adversaries
  popemu list counting`,
		Args: cobra.MaximumNArgs(1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return topics(a.catalog.Describe()), cobra.ShellCompDirectiveNoFileComp
		},
		RunE: a.action(false, func(_ *cobra.Command, args []string, _ scenario.Scenario) error {
			index := a.catalog.Describe()
			chosen := slices.DeleteFunc(slices.Clone(index), func(d catalog.Description) bool {
				return len(args) > 0 && !slices.Contains([]string{d.Kind, plurals[d.Kind], d.Name}, strings.ToLower(args[0]))
			})
			switch {
			case len(chosen) == 0:
				return &scenario.Error{Err: spec.Unknown("name", args[0], topics(index))}
			case asJSON:
				return results.EncodeJSON(a.stdout, chosen)
			case len(args) == 0:
				a.overview(chosen)
			default:
				a.details(chosen)
			}
			return nil
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print it for a program")
	return cmd
}

func (a *app) overview(index catalog.Index) {
	for i, d := range index {
		if i == 0 || d.Kind != index[i-1].Kind {
			a.printLines(fmt.Sprintf("%s (--%s)", strings.ToUpper(plurals[d.Kind]), d.Kind))
		}
		a.printBeside(d.Name, d.Help)
		var params []string
		for _, p := range d.Params {
			switch {
			case p.Required:
				params = append(params, p.Name+"=?")
			case p.Default == "":
				params = append(params, "["+p.Name+"]")
			default:
				params = append(params, p.Name+"="+p.Default)
			}
		}
		if params != nil {
			a.printBeside("", "  "+strings.Join(params, " "))
		}
		if i == len(index)-1 || d.Kind != index[i+1].Kind {
			a.printLines("")
		}
	}
	a.printProse(`A ? must be given, and a [name] may be. "popemu list NAME" explains the parameters.`)
}

// printBeside writes a name, and a text in a column of its own.
func (a *app) printBeside(name, text string) {
	const column = 23
	for line := range strings.SplitSeq(wrap(text, max(0, widthOf(a.stdout)-column)), "\n") {
		a.printLines(fmt.Sprintf("  %-*s%s", column-2, name+" ", line))
		name = ""
	}
}

func (a *app) details(index catalog.Index) {
	for i, d := range index {
		if i > 0 {
			a.printLines("")
		}
		a.printLines(fmt.Sprintf("--%s %s: %s", d.Kind, d.Name, d.Help))
		var rows [][]string
		for _, p := range d.Params {
			fallback := cmp.Or(p.Default, "(optional)")
			if p.Required {
				fallback = "(required)"
			}
			rows = append(rows, []string{"  " + p.Name, fallback, p.Help + " [" + p.Accepts + "]"})
		}
		a.printTable(rows)
	}
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version, and the build that workers must share", Example: "  popemu version", Args: cobra.NoArgs,
		RunE: a.action(false, func(*cobra.Command, []string, scenario.Scenario) error {
			build, err := host.Build()
			a.printLines(fmt.Sprintf("popemu %s, build %s, %s %s/%s", host.Version(), build, runtime.Version(), runtime.GOOS, runtime.GOARCH))
			return err
		}),
	}
}
