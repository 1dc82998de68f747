// Package sweep runs a scenario many times over a grid of settings, and sums the runs up.
//
// Each run is done in a folder of its own within the sweep's, from which it may move to the
// sweep's archive. Its seed depends only on the sweep's seed, its point and its number. So runs
// can be done in any order, on any machine and with any number of interruptions, and the tables
// come out the same.
package sweep

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/agent/persist"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/host"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
)

// The limits of a sweep.
const (
	maxPoints = 10_000
	maxRuns   = 1_000_000
)

// A Grid is a sweep whose every point has been checked.
type Grid struct {
	Manifest
	// Warnings are those that are known before any run starts.
	Warnings []string
	// scenario is as the user gave it, since a default may depend on a value that varies.
	scenario scenario.Scenario
	// diskBytes is about what its runs will write.
	diskBytes float64
	plans     []pointPlan
	seeded    bool
	// runFolders says that finished runs stay in their folders, and do not move to the archive.
	runFolders bool
}

// A pointPlan is what a grid keeps of a point's plan.
type pointPlan struct {
	scenario scenario.Scenario
	bytes    int64
	work     float64
}

// New checks every point of a scenario's grid. It starts and writes nothing.
func New(s scenario.Scenario, compiler scenario.Compiler, shard Shard) (g *Grid, err error) {
	index := compiler.Catalog.Describe()
	g = &Grid{Manifest: Manifest{Head: results.NewHead("sweep"), Shard: shard}, scenario: s.Anchored(index).With("budget").With("search")}
	_, g.seeded = s.Get("seed")
	if !g.seeded && shard.Of > 0 {
		return nil, scenario.Badf("--shard: the shards of a sweep must share a seed: give --seed")
	}
	if g.Seed, err = scenario.Read(s.Default("seed", scenario.NewSeed()), "seed", 0, spec.Seed); err != nil {
		return nil, err
	}
	if g.Runs, err = scenario.Read(s, "runs", 8, func(text string) (int, error) { return spec.Int(text, 1, maxRuns) }); err != nil {
		return nil, err
	}
	if g.runFolders, err = scenario.Read(s, "run-folders", true, spec.Bool); err != nil {
		return nil, err
	}
	axes, points, err := g.axes(index)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(axes, func(a axis) bool { return a.key == "network" || a.key == "delivery" }) {
		g.scenario = g.scenario.Default("engine", scenario.VirtualEngine)
	}
	g.scenario = g.scenario.WithDefaultEngine(scheduler.Array).With("runs", strconv.Itoa(g.Runs))
	inputs, seen, identity := map[string]string{}, map[string]int{}, sha256.New()
	for i := range points {
		plan, err := g.addPoint(i, axes, compiler, index)
		if err != nil {
			return nil, err
		}
		if first, repeated := seen[plan.Scenario.Identity("seed")]; repeated {
			return nil, axes[0].origin.Errorf("the points %s and %s are the same scenario: remove one", g.Label(first), g.Label(i))
		}
		seen[plan.Scenario.Identity("seed")] = i
		maps.Copy(inputs, plan.Scenario.Inputs)
		if plan.Sequential() {
			plan.Scenario = plan.Scenario.With("engine")
		}
		fmt.Fprintln(identity, g.Label(i), plan.Scenario.Identity("seed"))
	}
	g.diskBytes *= float64(g.Size()) / float64(points)
	if err := g.checkMemory(compiler.Memory); err != nil {
		return nil, err
	}
	g.ID, g.scenario.Inputs = hex.EncodeToString(identity.Sum(nil)[:16]), inputs
	return g, nil
}

// axes reads every --vary, and counts the points.
func (g *Grid) axes(index catalog.Index) (axes []axis, points int, err error) {
	var texts []string
	points, g.Keys = 1, []string{}
	for _, v := range g.scenario.All("vary") {
		a, err := parseAxis(v, index)
		if err != nil {
			return nil, 0, err
		}
		if slices.ContainsFunc(g.Keys, func(key string) bool { return strings.EqualFold(key, a.name) }) {
			return nil, 0, v.Errorf("%s is varied twice: give all of its values in one list", a.name)
		}
		points *= len(a.values)
		if points > maxPoints || points*g.Runs > maxRuns {
			return nil, 0, v.Errorf("the grid is too large: keep to %d points and %d runs in all", maxPoints, maxRuns)
		}
		axes, texts, g.Keys = append(axes, a), append(texts, a.String()), append(g.Keys, a.name)
	}
	g.scenario = g.scenario.With("vary", texts...)
	return axes, points, nil
}

// addPoint compiles point number i. The last axis changes fastest.
func (g *Grid) addPoint(i int, axes []axis, compiler scenario.Compiler, index catalog.Index) (plan *scenario.Plan, err error) {
	values := make([]string, len(axes))
	for k, rest := len(axes)-1, i; k >= 0; k-- {
		values[k], rest = axes[k].values[rest%len(axes[k].values)], rest/len(axes[k].values)
	}
	s := g.scenario
	for _, whole := range []bool{true, false} { // a SPEC is chosen before its parameters are set
		for k, a := range axes {
			if whole == (a.param == "") && err == nil {
				s, err = a.apply(s, values[k], index)
			}
		}
	}
	if err == nil {
		plan, err = compiler.Compile(s)
	}
	if err != nil && len(axes) > 0 {
		err = fmt.Errorf("at the point %s: %w", label(g.Keys, values), err)
	}
	if err != nil {
		return nil, err
	}
	for k, a := range axes {
		values[k] = a.label(values[k], plan.Scenario, index)
	}
	g.Points = append(g.Points, Point{Values: values, Agents: plan.Config.Agents, Every: plan.Every, End: plan.End})
	g.plans = append(g.plans, pointPlan{plan.Scenario, plan.Bytes, estimateWork(plan)})
	if plan.Config.Until == "" { // or else the run may stop at any time
		g.diskBytes += plan.DiskBytes()
	}
	g.Notes, g.Warnings = union(g.Notes, plan.Notes...), union(g.Warnings, plan.Warnings...)
	if _, savable := plan.Config.Sampler.(persist.Plugin); !savable {
		g.Warnings = union(g.Warnings, "the scheduler cannot be checkpointed, so a run that is interrupted must start over")
	}
	return plan, nil
}

// bytesPerRun is what a sweep keeps in memory for each of its runs.
const bytesPerRun = 2600

// OwnBytes returns the memory that the sweep needs besides that of the runs under way.
func (g *Grid) OwnBytes() int64 { return bytesPerRun * int64(g.Size()) }

func (g *Grid) checkMemory(available int64) error {
	largest := slices.MaxFunc(g.plans, func(a, b pointPlan) int { return cmp.Compare(a.bytes, b.bytes) }).bytes
	if g.OwnBytes()+largest <= available {
		return nil
	}
	return scenario.Badf("keeping track of %s takes about %s of memory, the largest run %s, and %s is available: give fewer runs, or split them with --shard",
		results.Plural(g.Size(), "run"), host.Bytes(float64(g.OwnBytes())), host.Bytes(float64(largest)), host.Bytes(float64(available)))
}

// union appends the texts that are new, up to maxListed in all.
func union(all []string, texts ...string) []string {
	for _, text := range texts {
		if len(all) < maxListed && !slices.Contains(all, text) {
			all = append(all, text)
		}
	}
	return all
}

// estimateWork returns a run's cost, as the number of interactions of a protocol with small states
// that would take as long. It is used only to order the runs and to estimate the time left.
func estimateWork(plan *scenario.Plan) float64 {
	each := max(1, float64(plan.Model.StateBytes)/10)
	if plan.Config.Until != "" || len(plan.Config.Faults) > 0 || plan.Peak >= 1e6 {
		each *= 2
	}
	return 1e5 + plan.End.Float()*(each*plan.Model.Pace(int(plan.Peak))+200/plan.Every.Float())
}

// job returns one run of the sweep, which has its folder in dir.
func (g *Grid) job(dir string, r Ref) Job {
	p := g.plans[r.Point]
	return Job{
		Dir: r.Dir(dir), Scenario: p.scenario.With("seed", strconv.FormatUint(g.SeedOf(r), 10)), Bytes: p.bytes, Work: p.work, ref: r,
	}
}

// longestFirst orders jobs so that no core is left with a long one at the end.
func longestFirst(jobs []Job) {
	slices.SortStableFunc(jobs, func(a, b Job) int { return cmp.Compare(b.Work, a.Work) })
}
