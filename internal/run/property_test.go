package run

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

// inputs are the files that the SPECs below name.
var inputs = map[string]string{
	"chance.rules": "A + B -> U + U : 0.5\nA + U -> A + A\nB + U -> B + B\n",
	"rates.rules":  "A + B -> 2U @ k = 2\n2U <-> A + B @ 3, 0.5\nU -> B @ 0.4\n",
	"loads.star":   "fresh = {'load': 3}\ntwo_way = True\ndef output(s): return s.load\ndef interact(u, v, coins):\n  if u.load != v.load and coins.flip(): u.load, v.load = v.load, v.load\ndef start(s, i, n, coins): s.load = i % 3\n",
	"contacts.csv": "time,source,target\n" + strings.Repeat("1,a,b\n1,c,a\n1,d,e\n1,b,e\n1,f,c\n1,a,d\n1,e,f\n", 7),
	"edges.txt":    "1 2\n2 3\n3 4\n4 5\n5 1\n2 5\n6 3\n",
	"sites.csv":    ",a,b,c\na,,300,900\nb,,,50\n",
	"sizes.csv":    "size\n12\n20\n1\n0\n9\n15\n",
	"sessions.csv": "id,start,end\na,0,9\nb,0,15\nc,0,40\nd,2,30\na,14,40\nb,25,40\n",
}

// arguments has, by kind and name, the arguments to try. An entry of the catalogue that is not
// here is tried with its defaults.
var arguments = map[string][]string{
	"protocol counting":   {"k=16", "coins=synthetic", "tau1=3,tau2=2,tau3=1,k=1"},
	"protocol steady":     {"registers=16"},
	"protocol chvp":       {"top=5"},
	"protocol clvp":       {"top=5"},
	"protocol detection":  {"threshold=4"},
	"protocol rules":      {"file=chance.rules", "file=chance.rules,ordered=true,join=U", "file=rates.rules", "file=rates.rules,k=7,volume=9,ordered=true"},
	"protocol script":     {"file=loads.star"},
	"start estimate":      {"value=2"},
	"start random":        {"max=3"},
	"start named":         {"A=0/1,others=B"},
	"start counts":        {"A=70%,B=30%"},
	"scheduler graph":     {"file=edges.txt", "file=edges.txt,directed=true"},
	"scheduler contacts":  {"file=contacts.csv", "file=contacts.csv,roles=both", "file=contacts.csv,loop=true"},
	"scheduler overlay":   {"view=4,heal=1,swap=1"},
	"scheduler starve":    {"bound=2"},
	"adversary resize":    {"at=3,to=1", "at=4.1,to=25", "at=2,to=4,pick=highest"},
	"adversary change":    {"at=0,by=3", "at=5,by=-3,pick=oldest"},
	"adversary sizes":     {"file=sizes.csv,step=2.5"},
	"adversary sessions":  {"file=sessions.csv,unit=2,rejoin=stale"},
	"adversary replace":   {"rate=0.1"},
	"adversary lifetimes": {"mean=5,dist=weibull"},
	"adversary oscillate": {"min=1,max=20,period=7,step=0.4"},
	"adversary ramp":      {"to=20,at=2,until=9"},
	"adversary poach":     {"every=3,refill=true"},
	"adversary crash":     {"rate=0.1,down=2", "share=0.5,at=3,down=4"},
	"adversary corrupt":   {"count=2,every=4,state=random:max=3", "at=6,state=fresh"},
	"adversary stuck":     {"count=2,at=1,until=8"},
	"adversary assign":    {"at=4,variable=VARIABLE,value=1"},
	"adversary pause":     {"count=3,for=2,at=1", "share=0.5,for=1500ms,every=4,pick=highest,until=10"},
	"network flat":        {"rtt=80ms", "rtt=600ms,jitter=200ms,loss=0.1,duplicate=0.1", "rtt=0,jitter=400ms,fifo=true"},
	"network sites":       {"file=sites.csv", "file=sites.csv,weights=2/0/1,local=20ms,jitter=50ms,loss=0.05"},
	"fault cut":           {"from=a,to=b/c,at=2,until=8", "from=c,to=a,both=false"},
	"fault loss":          {"p=0.3"},
	"fault duplicate":     {"p=0.3,at=2,until=9"},
	"fault delay":         {"mean=2", "dist=exponential", "dist=pareto,until=3"},
	"fault partition":     {"at=1.5,until=7"},
}

// specs returns every SPEC to try, by kind.
func specs() map[string][]string {
	all := map[string][]string{}
	for _, d := range catalog.New().Describe() {
		switch args, listed := arguments[d.Kind+" "+d.Name]; {
		case d.Name == "exec": // it needs another program, and cannot be checkpointed
		case d.Kind == "delivery": // it runs on one engine, and cannot be checkpointed
		case d.Kind == "start" && d.Name == "any": // it is for a check alone
		case d.Kind == "engine": // every scenario runs on each
		case !listed:
			all[d.Kind] = append(all[d.Kind], d.Name)
		default:
			for _, a := range args {
				all[d.Kind] = append(all[d.Kind], d.Name+":"+a)
			}
		}
	}
	return all
}

// A generator draws scenarios from the whole catalogue.
type generator struct {
	dir      string
	specs    map[string][]string
	compiler scenario.Compiler
	// used has the SPECs that have been part of a scenario.
	used map[string]bool
}

func newGenerator(t *testing.T) *generator {
	t.Helper()
	g := &generator{t.TempDir(), specs(), scenario.Compiler{Catalog: catalog.New(), Memory: 8 << 30}, map[string]bool{}}
	for name, text := range inputs {
		require.NoError(t, os.WriteFile(filepath.Join(g.dir, name), []byte(text), 0o666))
	}
	return g
}

// draw builds a scenario part by part, and leaves out each part that does not suit those before.
func (g *generator) draw(t *rapid.T, engine string) scenario.Scenario {
	// rapid favours the ends of a range, and every entry should have the same chance.
	rng := random.New(rapid.Uint64().Draw(t, "scenario"), "scenario")
	s := scenario.Scenario{}.With("agents", fmt.Sprint(rng.IntN(30))).With("seed", fmt.Sprint(rng.IntN(1000))).With("time", "14").With("engine", engine)
	variable := ""
	try := func(key string, choices ...string) {
		choice := choices[rng.IntN(len(choices))]
		value := scenario.Value{Text: strings.Replace(choice, "VARIABLE", variable, 1), Dir: g.dir}
		more := s.WithValues(key, append(s.All(key), value)...)
		if plan, err := g.compiler.Compile(more); err == nil {
			s, variable = more, plan.Model.Variables[0]
			g.used[choice] = true
		}
	}
	for _, kind := range []string{"protocol", "scheduler", "start", "network"} {
		try(kind, g.specs[kind]...)
	}
	for _, kind := range []string{"adversary", "fault"} {
		for range rng.IntN(3) {
			try(kind, g.specs[kind]...)
		}
	}
	try("until", "silent", "consensus", "converged", "never", "never")
	t.Log(s.Identity())
	return s
}

func (g *generator) compile(t *rapid.T, s scenario.Scenario) *scenario.Plan {
	plan, err := g.compiler.Compile(s)
	require.NoError(t, err)
	return plan
}

// A finalState is all of a summary that does not depend on when snapshots are taken.
type finalState struct {
	Time            parallel.Time
	Digest          string
	Outputs         *observe.Outputs
	Stop            *results.Stop
	Ticks, Turnover uint64
	Messages        network.Counts
	Events          []observe.Event
}

func finalStateOf(s *results.Summary) finalState {
	return finalState{s.Time, s.Digest, s.Outputs, s.Stop, s.Ticks, s.Turnover, s.Messages, s.Events}
}

func TestEveryScenarioOfTheCatalogueHasOneResult(t *testing.T) {
	g := newGenerator(t)
	stattest.Property(t, 400, func(rt *rapid.T) {
		s := g.draw(rt, "array")
		measure := func(s scenario.Scenario) *results.Summary {
			summary, err := Measure(t.Context(), g.compile(rt, s))
			require.NoError(rt, err)
			return summary
		}
		want := measure(s)
		require.Equal(rt, want, measure(s.With("engine", "goroutine")), "on goroutines")
		if !hasRates(s.Text("protocol")) {
			single := measure(s.With("engine", "async:in-flight=1,timeout=1h"))
			single.Exchanges = nil
			require.Equal(rt, want, single, "with one exchange at a time")
			requireReplays(rt, g, s.With("engine", "async:in-flight=6,inbox=2,handshake="+fmt.Sprint(rapid.Bool().Draw(rt, "handshake"))), t.TempDir())
		}
		for _, every := range []string{"0.03", "100"} {
			require.Equal(rt, finalStateOf(want), finalStateOf(measure(s.With("every", every))), "with snapshots every %s", every)
		}

		// The first part runs on goroutines, and the rest from the scenario that it wrote.
		options := Options{Dir: t.TempDir(), Lean: true, CheckpointEvery: time.Hour}
		first, err := Begin(g.compile(rt, s.With("engine", "goroutine")), options)
		require.NoError(rt, err)
		require.NoError(rt, first.Advance(t.Context(), parallel.Time(rapid.Int64Range(0, 139).Draw(rt, "split"))*parallel.Unit/10))
		require.NoError(rt, errors.Join(first.checkpoint(), first.release()))
		written, err := scenario.Load(filepath.Join(options.Dir, results.ScenarioFile))
		require.NoError(rt, err)
		require.Equal(rt, finalStateOf(want), finalStateOf(measure(written)), "from the written scenario")
		rest, err := Resume(g.compile(rt, written.With("engine", "array")), options)
		require.NoError(rt, err)
		got, err := rest.Complete(t.Context())
		require.NoError(rt, err)
		// The written scenario has the size that a file set, so it lacks the warning about that.
		got.Host, got.Warnings = want.Host, want.Warnings
		require.Equal(rt, want, got, "in two parts")
	})
	g.requireUsed(t, func(kind, text string) bool { return !needsMessages(kind, text) })
}

func hasRates(text string) bool { return strings.Contains(text, "rates.rules") }

// needsMessages reports whether only the async engine serves a SPEC.
func needsMessages(kind, text string) bool {
	return kind == "network" || strings.HasPrefix(text, "cut:") || strings.HasPrefix(text, "pause:")
}

func (g *generator) requireUsed(t *testing.T, wanted func(kind, text string) bool) {
	t.Helper()
	if testing.Short() {
		return // rapid then draws a fifth of the cases, which are too few to use every SPEC
	}
	for kind, all := range g.specs {
		for _, text := range all {
			require.True(t, g.used[text] || !wanted(kind, text), "%s was in no scenario: give it arguments that work", text)
		}
	}
}

func TestEveryScenarioOnTheVirtualClockHasOneResult(t *testing.T) {
	g := newGenerator(t)
	stattest.Property(t, 400, func(rt *rapid.T) {
		limits := rapid.SampledFrom([]string{"", ",handshake=false", ",in-flight=4,inbox=2", ",timeout=500ms,unit=300ms"}).Draw(rt, "limits")
		s := g.draw(rt, "async:clock=virtual"+limits)
		measure := func(s scenario.Scenario) *results.Summary {
			summary, err := Measure(t.Context(), g.compile(rt, s))
			require.NoError(rt, err)
			return summary
		}
		want := measure(s)
		require.Equal(rt, want, measure(s), "again")
		for _, every := range []string{"0.03", "100"} {
			got := measure(s.With("every", every))
			require.Equal(rt, finalStateOf(want), finalStateOf(got), "with snapshots every %s", every)
			require.Equal(rt, want.Exchanges, got.Exchanges, "with snapshots every %s", every)
		}

		options := Options{Dir: t.TempDir(), Lean: true, CheckpointEvery: time.Hour}
		first, err := Begin(g.compile(rt, s), options)
		require.NoError(rt, err)
		require.NoError(rt, first.Advance(t.Context(), parallel.Time(rapid.Int64Range(0, 139).Draw(rt, "split"))*parallel.Unit/10))
		require.NoError(rt, errors.Join(first.checkpoint(), first.release()))
		written, err := scenario.Load(filepath.Join(options.Dir, results.ScenarioFile))
		require.NoError(rt, err)
		rest, err := Resume(g.compile(rt, written), options)
		require.NoError(rt, err)
		got, err := rest.Complete(t.Context())
		require.NoError(rt, err)
		got.Host, got.Warnings = want.Host, want.Warnings
		require.Equal(rt, want, got, "in two parts")
	})
	g.requireUsed(t, needsMessages)
}

// requireReplays runs a scenario with races in two parts, and checks that its history gives the same again.
func requireReplays(t *rapid.T, g *generator, s scenario.Scenario, dir string) {
	options := Options{Dir: filepath.Join(dir, "run"), Lean: true, CheckpointEvery: time.Hour}
	first, err := Begin(g.compile(t, s), options)
	require.NoError(t, err)
	require.NoError(t, first.Advance(t.Context(), parallel.Time(rapid.Int64Range(0, 27).Draw(t, "split"))*parallel.Unit/2))
	require.NoError(t, errors.Join(first.checkpoint(), first.release()))
	rest, err := Resume(g.compile(t, s), options)
	require.NoError(t, err)
	want, err := rest.Complete(t.Context())
	require.NoError(t, err)

	read := func(folder, name string) []byte {
		content, err := os.ReadFile(filepath.Join(dir, folder, name))
		require.NoError(t, err)
		return content
	}
	replay, err := Replay(g.compile(t, s), bytes.NewReader(read("run", results.HistoryFile)), Options{Dir: filepath.Join(dir, "replay"), Lean: true})
	require.NoError(t, err)
	got, err := replay.Complete(t.Context())
	require.NoError(t, err)
	got.Host, want.Exchanges.Latency = want.Host, nil
	require.Equal(t, want, got, "replayed")
	require.Equal(t, string(read("run", results.SeriesFile)), string(read("replay", results.SeriesFile)))
}
