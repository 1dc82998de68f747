package reproduce

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/sweep"
)

// checksVersion rises when the same runs may get other verdicts.
const checksVersion = 1

// A Summary is a reproduction's summary.json.
type Summary struct {
	results.Head
	Seed        uint64           `json:"seed"`
	Complete    bool             `json:"complete"`
	Settings    Settings         `json:"settings"`
	Experiments []Experiment     `json:"experiments"`
	Claims      []Claim          `json:"claims"`
	Comparison  []ProtocolResult `json:"comparison,omitempty"`
	// Checks is the version of the checks that judged the claims.
	Checks int `json:"checks"`
	// Failed counts the runs that ended with an error.
	Failed   int          `json:"failed"`
	Warnings []string     `json:"warnings"`
	Host     results.Host `json:"host"`
}

// A Reproduction is a checked list of experiments.
type Reproduction struct {
	Summary
	compiler  scenario.Compiler
	protocol  scenario.Value
	constants counting.Params
	seeded    bool
	grids     []*sweep.Grid
}

// New checks every experiment. Of the scenario it uses the protocol and the seed.
func New(s scenario.Scenario, settings Settings, compiler scenario.Compiler) (*Reproduction, error) {
	r := &Reproduction{compiler: compiler}
	s = s.Default("protocol", "counting")
	plan, err := compiler.Compile(s.With("agents", "2"))
	if err != nil {
		return nil, err
	}
	r.protocol, _ = s.Get("protocol")
	_, r.seeded = s.Get("seed")
	if plan.Model.Constants == nil {
		return nil, r.protocol.Errorf("the paper is about Algorithm 2: name counting, or a protocol built on it, such as counting:k=4 or counting-authors")
	}
	settings.Protocol, r.constants = r.protocol.Text, *plan.Model.Constants
	r.Summary = Summary{Head: results.NewHead("reproduce"), Seed: plan.Config.Seed, Settings: settings, Checks: checksVersion, Warnings: []string{}}
	r.Experiments = settings.experiments(r.constants.Tau1)
	return r, r.plan()
}

func (r *Reproduction) plan() error {
	r.grids = nil
	for _, e := range r.Experiments {
		g, err := sweep.New(e.scenario(r.protocol, scenario.DeriveSeed(r.Seed, e.Folder())), r.compiler, sweep.Shard{})
		if err != nil {
			return fmt.Errorf("in %s: %w", e.Folder(), err)
		}
		r.grids = append(r.grids, g)
	}
	return nil
}

// Cost returns the number of runs, and how long one core of this machine would take over them.
// It times the protocol for a moment at each size, since a population that outgrows the
// processor's caches is slower.
func (r *Reproduction) Cost(ctx context.Context) (runs int, cost time.Duration) {
	rates := map[int]float64{}
	for i, e := range r.Experiments {
		n := max(e.Agents, 1000)
		if rates[n] == 0 {
			rates[n] = r.rate(ctx, n)
		}
		units := float64(e.time)
		switch e.Kind {
		case cut:
			units = cutAt
		case settle, arbitrary: // they stop early, but watching for that is slow
			units /= 2
		case rivalCut, rivalHigh:
			units *= 2
		}
		runs += r.grids[i].Size()
		cost += time.Duration(float64(r.grids[i].Size()) * units * float64(e.Agents) / rates[n] * float64(time.Second))
	}
	return runs, cost
}

// rate returns interactions a second, away from the start of a round.
func (r *Reproduction) rate(ctx context.Context, n int) float64 {
	s := Experiment{Agents: n, time: 4e7 / n, settings: map[string][]string{"engine": {"array"}, "start": {"estimate:value=25"}}}.scenario(r.protocol, 1)
	plan, err := r.compiler.Compile(s)
	began := time.Now()
	if err == nil {
		_, _ = run.Measure(ctx, plan) // whatever is wrong, the real runs will report
	}
	return 4e7 / time.Since(began).Seconds()
}

// Open returns the folder. One that holds the same reproduction is taken up where it stopped.
func (r *Reproduction) Open(dir string, force bool) (*results.Folder, error) {
	name := fmt.Sprint(r.Settings)
	if r.seeded {
		name += fmt.Sprint(r.Seed)
	}
	dir = cmp.Or(dir, results.Unfinished(fmt.Sprintf("reproduce-%.4x", sha256.Sum256([]byte(name)))))
	held, err := readSummary(dir)
	if err != nil || force || fmt.Sprint(held.Settings) != fmt.Sprint(r.Settings) || r.seeded && held.Seed != r.Seed {
		return results.Target{Dir: dir, Kind: "reproduce", Force: force}.Create()
	}
	r.Seed = held.Seed
	if err := r.plan(); err != nil {
		return nil, err
	}
	return results.Open(dir)
}

func readSummary(dir string) (*Summary, error) {
	return results.ReadJSON[*Summary](filepath.Join(dir, results.SummaryFile), "reproduce")
}

// Run does the experiments and judges the claims. If ctx ends, it writes what it has, and the
// claims that it did not get to are marked as not run.
func (r *Reproduction) Run(ctx context.Context, folder *results.Folder, runner sweep.Runner, show func(share float64, detail string)) (err error) {
	began := time.Now()
	if err := results.WriteJSON(folder.Path(results.SummaryFile), r.Summary); err != nil {
		return err
	}
	var jobs []sweep.Job
	for i, g := range r.grids {
		s, err := sweep.Open(g, folder.Path(r.Experiments[i].Folder()), false)
		if err != nil {
			return err
		}
		defer s.Close()
		jobs = append(jobs, s.Pending()...)
	}
	cause := sweep.Do(ctx, runner, jobs, show)
	if cause != nil && !errors.Is(cause, ctx.Err()) {
		return cause
	}
	for i, g := range r.grids {
		sum, err := sweep.Tabulate(folder.Path(r.Experiments[i].Folder()), g.Manifest, 0)
		if err != nil {
			return err
		}
		r.addSweep(r.Experiments[i].Folder(), sum)
	}
	a := savedResults{folder.Dir, &r.Summary}
	theorems, err := a.theorems(r.constants)
	if err != nil {
		return err
	}
	r.Claims = slices.Concat(r.lemmas(ctx), theorems)
	if r.Comparison, err = a.compare(); err != nil {
		return err
	}
	r.Complete, r.Host = ctx.Err() == nil && r.Failed == 0, results.NewHost(time.Since(began))
	return cmp.Or(results.WriteJSON(folder.Path(results.SummaryFile), r.Summary), a.writeTables(), ctx.Err())
}

// addSweep takes over the failures and the warnings of the sweep in a folder.
func (s *Summary) addSweep(folder string, sum *sweep.Summary) {
	s.Failed += sum.Failed
	if sum.Failed > 0 {
		f := sum.Failures[0]
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s in %s failed, the first with seed %d: %s", results.Plural(sum.Failed, "run"), folder, f.Seed, f.Reason))
	}
	for _, warning := range sum.Warnings {
		s.Warnings = append(s.Warnings, fmt.Sprintf("in %s, %s", folder, warning))
	}
}

// command returns the words that repeat a reproduction.
func (s *Summary) command() []string {
	words := []string{"popemu", "reproduce", "--seed", strconv.FormatUint(s.Seed, 10)}
	add := func(flag, value string, needed bool) {
		if needed {
			words = append(words, flag, value)
		}
	}
	if s.Settings.Full {
		words = append(words, "--full")
	}
	add("--protocol", s.Settings.Protocol, s.Settings.Protocol != "counting")
	add("--runs", strconv.Itoa(s.Settings.Runs), s.Settings.Runs > 0)
	add("--max-agents", strconv.Itoa(s.Settings.MaxAgents), s.Settings.MaxAgents > 0)
	if len(s.Settings.Only) > 0 && len(s.Settings.Only) < len(Parts) {
		add("--only", list(s.Settings.Only), true)
	}
	return words
}
