package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/popemu/popemu/internal/proof"
	"github.com/popemu/popemu/internal/report"
	"github.com/popemu/popemu/internal/reproduce"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/stress"
	"github.com/popemu/popemu/internal/sweep"
)

func (a *app) reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report DIR...",
		Short: "Draw the report of a folder again, or of several side by side",
		Example: `  popemu report my-run
  popemu report counting-run steady-run --out comparison`,
		Args: cobra.MinimumNArgs(1), ValidArgsFunction: folders,
		RunE: a.action(false, func(_ *cobra.Command, dirs []string, s scenario.Scenario) error {
			return a.report(dirs, path(s, "out"))
		}),
	}
	a.addKeys(cmd, "out")
	cmd.Flags().Lookup("out").Usage = "the folder for the report (default: DIR itself, or a new one for several)"
	a.addForce(cmd)
	return cmd
}

func describe(dir string) (report.Section, error) {
	switch results.KindOf(dir) {
	case "sweep":
		return sweep.Describe(dir)
	case "stress":
		return stress.Describe(dir)
	case "check":
		return proof.Describe(dir)
	case "reproduce":
		return reproduce.Describe(dir)
	}
	return report.Run(dir)
}

// sections describes folders. The first section has the pictures to save.
func sections(dirs []string) ([]report.Section, error) {
	runs := slices.DeleteFunc(slices.Clone(dirs), func(dir string) bool { return results.KindOf(dir) != "run" })
	compared := len(runs) > 1
	var all []report.Section
	for _, dir := range dirs {
		if compared && slices.Contains(runs, dir) {
			continue
		}
		section, err := describe(dir)
		if err != nil {
			return nil, err
		}
		if len(dirs) > 1 {
			section.Title = report.Name(dir, dirs) + ": " + section.Title
		}
		all = append(all, section)
	}
	if !compared {
		return all, nil
	}
	comparison, err := report.Compare(runs)
	return append(comparison, all...), err
}

func (a *app) report(dirs []string, out string) error {
	all, err := sections(dirs)
	if err != nil {
		return err
	}
	var folder *results.Folder
	switch own := slices.ContainsFunc(dirs, func(dir string) bool { return results.Same(dir, out) }); {
	case len(dirs) == 1 && (own || out == ""):
		folder, err = results.Open(dirs[0])
	case own:
		err = scenario.Badf("--out: %s is one of the folders to read: name a new one", out)
	case out != "" && results.KindOf(out) != "" && results.KindOf(out) != "report":
		err = scenario.Badf("--out: %s holds the results of popemu %s, which a report must not replace: name a new folder", out, results.KindOf(out))
	default:
		target := results.Target{Dir: out, Kind: "report", Force: a.force, Diagrams: len(all[0].Steps) > 0}
		for _, p := range all[0].Pictures {
			target.Histograms = append(target.Histograms, p.Name)
		}
		folder, err = target.Create()
	}
	if err != nil {
		return err
	}
	defer folder.Close()
	a.logWarnings(folder.Warnings())
	formats := []string{"svg", "png"}
	if results.KindOf(dirs[0]) == "reproduce" {
		formats = append(formats, "pdf")
	}
	if err := all[0].Save(folder.Dir, formats...); err != nil {
		return err
	}
	if err := report.Write(folder.Dir, all...); err != nil {
		return err
	}
	a.printLines("Report: " + folder.Path(results.ReportFile))
	return nil
}
