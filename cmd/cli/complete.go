package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

// Registering a completion fails only for a flag that does not exist, which the tests would show.

func complete(cmd *cobra.Command, flag string, choices ...string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

func scenarioFiles(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return []string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt
}

func folders(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveFilterDirs
}

func (a *app) completeKey(cmd *cobra.Command, key scenario.Key) {
	switch {
	case key.Name == "until":
		complete(cmd, key.Name, "silent", "consensus", "converged", "done")
	case key.Arg == "DIR":
		_ = cmd.RegisterFlagCompletionFunc(key.Name, folders)
	case key.Arg == "SPEC":
		_ = cmd.RegisterFlagCompletionFunc(key.Name, func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
			all := slices.DeleteFunc(a.specCompletions(key.Name, typed), func(c string) bool { return !strings.HasPrefix(c, typed) })
			return all, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
		})
	case key.Arg != "FILE":
		complete(cmd, key.Name)
	}
}

// specCompletions offers names, then parameters, then a parameter's choices.
func (a *app) specCompletions(kind, typed string) (all []string) {
	name, _, named := strings.Cut(typed, ":")
	before := typed[:strings.LastIndexAny(typed, ":,")+1]
	given, _ := spec.Parse(before)
	for _, d := range a.catalog.Describe() {
		if d.Kind != kind && (kind != "search" || d.Kind == "protocol" || d.Kind == "engine") {
			continue
		}
		if !named {
			all = append(all, cobra.CompletionWithDesc(d.Name, d.Help))
		}
		for _, p := range d.Params {
			switch _, used := given.Get(p.Name); {
			case !named || name != d.Name || used:
			case strings.HasPrefix(typed, before+p.Name+"="):
				for _, choice := range p.Choices {
					all = append(all, before+p.Name+"="+choice)
				}
			default:
				all = append(all, cobra.CompletionWithDesc(before+p.Name+"=", p.Help))
			}
		}
	}
	return all
}
