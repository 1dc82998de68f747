//go:build unix

package cli_test

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/stattest"
)

const repeats = 5

// wholeRun returns the summary of a run in a process of its own.
func wholeRun(b *testing.B, program, flags string, more ...string) *results.Summary {
	b.Helper()
	dir := b.TempDir()
	start(b, append([]string{program}, with("run --seed 1 --checkpoint-every 0 "+flags, append(more, "--out", dir)...)...)...).ends(0)
	return summaryOf(b, dir)
}

// randomTable returns a rule file in which each ordered pair of the states A to H becomes a random pair.
func randomTable(b *testing.B) string {
	b.Helper()
	const states = "ABCDEFGH"
	var text strings.Builder
	rng := random.New(1, "table")
	for _, u := range states {
		for _, v := range states {
			fmt.Fprintf(&text, "%c + %c -> %c + %c\n", u, v, states[rng.IntN(len(states))], states[rng.IntN(len(states))])
		}
	}
	path := filepath.Join(b.TempDir(), "random.rules")
	require.NoError(b, os.WriteFile(path, []byte(text.String()), 0o600))
	return path
}

// BenchmarkWholeRuns times the command line. With -baseline, the two builds take turns to go first, and must give the same states.
func BenchmarkWholeRuns(b *testing.B) {
	const array = "--engine array -n 1e5 "
	majority, err := filepath.Abs("../../examples/approximate-majority.rules")
	require.NoError(b, err)
	const counts = "--engine counts --start counts:A=51%,B=49% --protocol rules:file="
	for _, c := range []struct{ name, flags, baselineFlags string }{
		{name: "counting", flags: array + "--time 2000"},
		{name: "counting-1e6", flags: array + "--time 700 -n 1e6"},
		{name: "loss", flags: array + "--time 700 --fault loss:p=0.1"},
		{name: "stuck", flags: array + "--time 700 --adversary stuck:count=1"},
		{name: "partition", flags: array + "--time 350 --fault partition"},
		{name: "delay", flags: array + "--time 100 --fault delay:mean=1,dist=exponential"},
		{name: "steady", flags: array + "--time 2000 --protocol steady"},
		{name: "census", flags: array + "--time 2000 --protocol census", baselineFlags: array + "--time 2000 --protocol steady"},
		{name: "doty-eftekhari", flags: array + "--time 100 --protocol doty-eftekhari"},
		{name: "goroutines-start-and-end", flags: "-n 1e6 --time 1e-6"},
		{name: "counts-majority-1e9", flags: counts + majority + " -n 1e9 --time 20"},
		{name: "counts-majority-1e11", flags: counts + majority + " -n 1e11 --time 3"},
		{name: "counts-random-table", flags: counts + randomTable(b) + " -n 1e9 --time 10"},
	} {
		b.Run(c.name, func(b *testing.B) {
			var seconds []float64
			var last *results.Summary
			ours := func() {
				last = wholeRun(b, "popemu", c.flags)
				seconds = append(seconds, last.Host.Seconds)
			}
			ratio := stattest.Median(repeats, func() float64 {
				if *baseline == "" {
					ours()
					return 0
				}
				oursFirst := len(seconds)%2 == 0
				if oursFirst {
					ours()
				}
				other := wholeRun(b, *baseline, cmp.Or(c.baselineFlags, c.flags))
				if !oursFirst {
					ours()
				}
				if c.baselineFlags == "" {
					require.Equal(b, other.Digest, last.Digest)
				}
				return other.Host.Seconds / last.Host.Seconds
			})
			median := slices.Sorted(slices.Values(seconds))[repeats/2]
			b.ReportMetric(median, "s")
			b.ReportMetric(float64(last.Interactions)/median/1e6, "M/s")
			if *baseline != "" {
				b.ReportMetric(ratio, "x-baseline")
			}
		})
	}
}

// BenchmarkStartUp times a command that does next to nothing. With -baseline, the two builds take turns.
func BenchmarkStartUp(b *testing.B) {
	const starts = 41
	seconds := func(program string) float64 {
		return elapsed(func() { require.NoError(b, exec.Command(program, "version").Run()) })
	}
	b.ReportMetric(stattest.Median(starts, func() float64 { return 1000 * seconds("popemu") }), "ms")
	if *baseline != "" {
		b.ReportMetric(stattest.Median(starts, func() float64 { return seconds(*baseline) / seconds("popemu") }), "x-baseline")
	}
}

// BenchmarkCensus compares the two estimators that have registers.
func BenchmarkCensus(b *testing.B) {
	rate := func(protocol string) float64 {
		return wholeRun(b, "popemu", "--engine array -n 1e5 --time 2000 --protocol "+protocol).Host.Rate
	}
	b.ReportMetric(stattest.Median(repeats, func() float64 { return rate("census") / rate("steady") }), "of-steady")
}

// BenchmarkUntil compares a run that looks for consensus with one that does not. Neither gets there.
func BenchmarkUntil(b *testing.B) {
	rules, err := filepath.Abs("../../examples/approximate-majority.rules")
	require.NoError(b, err)
	flags := "--engine array -n 1e7 --time 15 --start counts:A=50%,B=50% --protocol rules:file=" + rules
	rate := func(flags string) float64 {
		summary := wholeRun(b, "popemu", flags)
		require.Equal(b, 15*parallel.Unit, summary.Time, "the run has stopped early")
		return summary.Host.Rate
	}
	b.ReportMetric(stattest.Median(repeats, func() float64 { return rate(flags) })/1e6, "M/s")
	b.ReportMetric(stattest.Median(repeats, func() float64 { return rate(flags+" --until consensus") / rate(flags) }), "of-the-rate-without")
}

// BenchmarkAlways compares runs under a condition on counts of states with the same runs without it. In
// the first, two interactions in three change something.
func BenchmarkAlways(b *testing.B) {
	for _, c := range []struct{ name, rules, start, condition string }{
		{"busy", "rock-paper-scissors", "counts:rock=40%,paper=30%,scissors=30%", "rock + paper + scissors == n"},
		{"majority", "approximate-majority", "counts:A=51%,B=49%", "A + B + U == n"},
		{"conserved", "exact-majority", "counts:A=51%,B=49%", "A - B == first.A - first.B"},
		{"election", "leader-election", "fresh", "L >= 1"},
	} {
		rules, err := filepath.Abs("../../examples/" + c.rules + ".rules")
		require.NoError(b, err)
		rate := func(flags string, more ...string) float64 {
			return wholeRun(b, "popemu", "--engine array --protocol rules:file="+rules+" --start "+c.start+" "+flags, more...).Host.Rate
		}
		b.Run(c.name, func(b *testing.B) {
			const large, small = "-n 1e5 --time 500", "-n 1e4 --time 5000 --every 10"
			b.ReportMetric(stattest.Median(repeats, func() float64 { return rate(large, "--always", c.condition) / rate(large) }), "of-the-rate-without")
			b.ReportMetric(stattest.Median(repeats, func() float64 { return rate(large, "--always", c.condition) / rate(small, "--always", c.condition) }), "of-the-rate-at-1e4")
		})
	}
}
