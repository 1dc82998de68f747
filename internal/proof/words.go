package proof

import (
	"fmt"
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/counterexample"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/check"
)

func agentRange(least, most int) string {
	if least == most {
		return results.Plural(least, "agent")
	}
	return results.Count(least) + " to " + results.Plural(most, "agent")
}

// stateName sets off a state that is a list of variables.
func stateName(name string) string {
	if strings.Contains(name, "=") {
		return "(" + name + ")"
	}
	return results.Plain(name)
}

// describe writes a configuration, as in "2 A and 8 a".
func describe(counts results.Fields) string {
	const most = 8
	var parts []string
	for _, f := range counts[:min(most, len(counts))] {
		parts = append(parts, f.Text()+" "+stateName(f.Name))
	}
	if len(counts) > most {
		parts = append(parts, "agents in "+results.Plural(len(counts)-most, "more state"))
	}
	return results.List(parts)
}

func (s *Summary) last() Size { return s.Sizes[len(s.Sizes)-1] }

// Verdict says in a sentence or two what came of the check.
func (s *Summary) Verdict() string {
	sizes, conditions := agentRange(s.LeastAgents, s.MostAgents), s.List()
	switch c := s.Counterexample; {
	case c != nil:
		return fmt.Sprintf("BROKEN with %s: %s %s.", counterexample.Size(c.Agents, c.Exchanges), c.Violation.Kind, c.Violation.Condition)
	case !s.Complete:
		return s.unjudged()
	case conditions == nil:
		return "Exact answers for " + sizes + s.caveats() + ". No condition was given."
	}
	return "HOLDS for " + sizes + s.caveats() + ": " + strings.Join(conditions, "; ") + "."
}

// caveats are the limits of a verdict that a reader might not expect.
func (s *Summary) caveats() (text string) {
	if s.Start.Random {
		text += fmt.Sprintf(", from one random start each (seed %d)", s.Start.Seed)
	}
	if s.MaxGRV > 0 {
		text += fmt.Sprintf(", with GRVs bounded by %d", s.MaxGRV)
	}
	return text
}

func (s *Summary) unjudged() string {
	last := s.last()
	if last.Agents < s.MostAgents {
		last.Reason = "with " + results.Count(last.Agents) + ", " + last.Reason
	}
	return fmt.Sprintf("NOT JUDGED for %s: %s.", agentRange(last.Agents, s.MostAgents), last.Reason)
}

// Coverage says exactly what was tried.
func (s *Summary) Coverage() []string {
	var starts, configurations int64
	for _, size := range s.Sizes {
		starts, configurations = starts+size.Starts, configurations+size.Configurations
	}
	lines := []string{
		"Sizes: " + s.sizesCovered() + ".",
		"Starts: " + s.Start.covered(starts) + ".",
		"Churn: " + s.Budgets.churn() + ".",
		"Races: " + s.Budgets.races() + ".",
	}
	if s.MaxGRV > 0 {
		lines = append(lines, fmt.Sprintf("Coins: every way, but GRVs only up to %d. Nothing is said of larger ones.", s.MaxGRV))
	}
	return append(lines, "Configurations found: "+results.Count(configurations)+".")
}

func (size Size) verdict(hasConditions bool) string {
	switch {
	case size.Broken:
		return "broken"
	case size.Limit != "":
		return "not judged"
	case hasConditions:
		return "holds"
	}
	return "solved"
}

// sizesCovered gives the verdict on each stretch of sizes.
func (s *Summary) sizesCovered() string {
	var parts []string
	verdict := func(size Size) string { return size.verdict(s.List() != nil) }
	for rest := s.Sizes; len(rest) > 0; {
		alike := 1
		for alike < len(rest) && verdict(rest[alike]) == verdict(rest[0]) {
			alike++
		}
		parts = append(parts, verdict(rest[0])+" for "+agentRange(rest[0].Agents, rest[alike-1].Agents))
		rest = rest[alike:]
	}
	if next := s.last().Agents + 1; next <= s.MostAgents {
		parts = append(parts, "not tried for "+agentRange(next, s.MostAgents))
	}
	return strings.Join(parts, "; ")
}

func (s Start) covered(count int64) string {
	switch {
	case s.AnyOf != nil:
		return fmt.Sprintf("every configuration of %s, %s in all", results.List(s.AnyOf), results.Count(count))
	case s.Random:
		return fmt.Sprintf("%s, one draw from the seed %d for each size. Other draws were not tried", s.Spec, s.Seed)
	case s.Own:
		return fmt.Sprintf("the protocol's own alone, as it is with the seed %d", s.Seed)
	case s.Rounded:
		return s.Spec + " alone, rounded to whole agents"
	}
	return s.Spec + " alone"
}

// amounts names the budgets that are not zero. Each has its word for one, and for more.
func amounts(budgets []int, words ...[2]string) (all []string) {
	for i, budget := range budgets {
		if budget > 0 {
			all = append(all, fmt.Sprint(budget, " ", words[i][min(budget, 2)-1]))
		}
	}
	return all
}

func messageFaults(losses, timeouts int) []string {
	return amounts([]int{losses, timeouts}, [2]string{"lost message", "lost messages"}, [2]string{"early timeout", "early timeouts"})
}

func (b Budgets) churn() string {
	all := amounts([]int{b.Joins, b.Leaves, b.Crashes}, [2]string{"join", "joins"}, [2]string{"leave", "leaves"}, [2]string{"crash", "crashes"})
	if all == nil {
		return "none"
	}
	return "up to " + results.List(all) + ", at any moment"
}

func (b Budgets) races() string {
	if b.Races == 0 {
		return "none; each interaction is one step"
	}
	handshake, faults := "with", "no loss or early timeout"
	if !b.Handshake {
		handshake = "without"
	}
	if all := messageFaults(b.Losses, b.Timeouts); all != nil {
		faults = "up to " + results.List(all)
	}
	return fmt.Sprintf("up to %s open at once, %s the handshake; %s", results.Plural(b.Races, "exchange"), handshake, faults)
}

// Advice says what to do about a limit that was met, and tells of one that the verdict leaves out.
func (s *Summary) Advice() (lines []string) {
	if s.Counterexample != nil && !s.Complete {
		lines = append(lines, s.unjudged())
	}
	switch last := s.last(); {
	case last.Growing != "" && last.Limit != check.Interrupted:
		lines = append(lines, "To judge it, give "+last.Growing+" a bound in the protocol.")
	case last.Limit == check.Configurations:
		lines = append(lines, "To judge it, raise --max-configurations, or try fewer agents or smaller budgets.")
	case last.Limit == check.Memory:
		lines = append(lines, "To judge it, use a machine with more memory, or try fewer agents or smaller budgets.")
	}
	return lines
}

// Opening says where the counterexample starts.
func (c *Counterexample) Opening() string {
	return "The shortest counterexample starts with " + describe(c.Start) + "."
}

// Ending says where it leads, and why that breaks the condition.
func (c *Counterexample) Ending() []string {
	v, where := c.Violation, "It ends with "+describe(c.Last)
	if slices.EqualFunc(c.Start, c.Last, func(a, b results.Field) bool { return a.Name == b.Name && a.Text() == b.Text() }) && len(v.Steps) == 0 {
		where = "It needs no step"
	}
	broken := fmt.Sprintf("%s, and %s is false", where, v.Condition)
	if len(v.Values) > 0 {
		broken += ": " + v.Readings()
	}
	lines := []string{broken + "."}
	if c.Losses > 0 {
		lines = append(lines, "On the way it loses "+results.Plural(c.Losses, "message")+": see "+scheduleFile+".")
	}
	switch {
	case v.Kind != "finally":
	case c.Within == nil:
		lines = append(lines, "From there no interaction changes a state.")
	case c.Component > 1:
		lines = append(lines, fmt.Sprintf("From there a fair run goes round %s for ever, and keeps coming back to this one.", results.Plural(c.Component, "configuration")))
	default:
		lines = append(lines, "From there no interaction leads to another configuration.")
	}
	if c.Within != nil {
		lines = append(lines, "Among what goes on there: "+strings.Join(c.Within, "; ")+".")
	}
	if !c.Repeatable {
		lines = append(lines, "popemu run cannot repeat it: "+c.WhyNot+". Its steps are in "+scheduleFile+".")
	}
	return lines
}
