package cli

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/popemu/popemu/examples"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

func exampleNames() []string {
	names, _ := fs.Glob(examples.Files, "*")
	return names
}

func exampleText(name string) []byte {
	text, _ := fs.ReadFile(examples.Files, name) // the names are those of the embedded files
	return text
}

func (a *app) exampleCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "example [NAME]",
		Short: "List the examples, print one, or save them with their files",
		Example: `  popemu example
  popemu example decimation > decimation.yaml
  popemu example --out examples`,
		Args: cobra.MaximumNArgs(1), ValidArgsFunction: cobra.FixedCompletions(exampleNames(), cobra.ShellCompDirectiveNoFileComp),
		RunE: a.action(false, func(_ *cobra.Command, args []string, _ scenario.Scenario) (err error) {
			names := exampleNames()
			if len(args) > 0 {
				if names, err = findExample(args[0]); err != nil {
					return err
				}
			}
			switch {
			case out != "":
				return a.saveExamples(names, out)
			case len(args) == 0:
				a.listExamples(names)
				return nil
			case len(names) > 1:
				a.log.Info("this example needs " + strings.Join(names[1:], " and ") + " beside it; --out DIR saves them together")
			}
			_, err = a.stdout.Write(exampleText(names[0]))
			return err
		}),
	}
	cmd.Flags().StringVar(&out, "out", "", "save into this `DIR`")
	return cmd
}

// findExample returns an example's file, and then the files that it reads. Without an
// extension, a scenario goes before any other file.
func findExample(name string) ([]string, error) {
	all := exampleNames()
	i := slices.IndexFunc(all, func(file string) bool { return file == name || file == name+".yaml" })
	if i < 0 {
		i = slices.IndexFunc(all, func(file string) bool { return strings.HasPrefix(file, name+".") })
	}
	if i < 0 {
		return nil, &scenario.Error{Err: spec.Unknown("example", name, all)}
	}
	found := all[i : i+1 : i+1]
	for _, other := range all {
		if filepath.Ext(all[i]) == ".yaml" && filepath.Ext(other) != ".yaml" && bytes.Contains(exampleText(all[i]), []byte(other)) {
			found = append(found, other)
		}
	}
	return found, nil
}

// listExamples shows each with the comment that it opens with.
func (a *app) listExamples(names []string) {
	var rows [][]string
	for _, name := range names {
		comment, _, _ := strings.Cut(string(exampleText(name)), "\n")
		rows = append(rows, []string{name, strings.TrimPrefix(comment, "# ")})
	}
	a.printTable(rows)
}

func (a *app) saveExamples(names []string, dir string) error {
	for _, name := range names {
		if held, err := os.ReadFile(filepath.Join(dir, name)); err == nil && !bytes.Equal(held, exampleText(name)) {
			return scenario.Badf("--out: %s exists, with other content: move it, or choose another folder", filepath.Join(dir, name))
		}
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return results.Explain(err)
	}
	for _, name := range names {
		if err := results.WriteText(filepath.Join(dir, name), string(exampleText(name))); err != nil {
			return err
		}
	}
	a.printLines("Saved " + results.Plural(len(names), "file") + " in " + dir)
	return nil
}
