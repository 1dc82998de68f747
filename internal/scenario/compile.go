package scenario

import (
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"go.uber.org/zap"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/child"
	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

// A Compiler checks scenarios and builds their parts.
type Compiler struct {
	Catalog *catalog.Catalog
	Access  catalog.Access
	// Memory is the bytes that one run may take.
	Memory int64
	Hosts  HostSupport
}

// HostSupport says where a command can put the hosts of a run.
type HostSupport uint8

// A command that does many runs has none.
const (
	NoHosts HostSupport = iota
	LocalHosts
	RemoteHosts
)

// A Plan is a checked scenario, ready to be run once.
type Plan struct {
	// Scenario has every default and the seed filled in, and only the keys that define the run.
	Scenario   Scenario
	Model      *catalog.Model
	Start      catalog.Start
	Config     scheduler.Config
	End, Every parallel.Time
	// Band is the tight band, or nil if the output is no estimate.
	Band       *agent.Band
	Expect     observe.Expectations
	Histograms []string
	// MeanField is nil unless the run is compared with its mean-field equations.
	MeanField *MeanField
	// History says that the run keeps the history of its races.
	History bool
	// Hosts is the number of hosts that the command must find for it.
	Hosts int
	// IDs has the first agents' ids in the scheduler's file, if it has one.
	IDs []string
	// Peak is the largest population to expect, and Bytes the memory for it.
	Peak, Bytes int64
	// Hint is advice on a better way to run it, or empty.
	Hint string
	input.Remarks

	programs []*child.Program
}

// Sequential reports whether the engine gives the one run that the rest of the scenario defines,
// so that it does not matter which such engine it is.
func (p *Plan) Sequential() bool {
	return p.Config.Engine == scheduler.Goroutine || p.Config.Engine == scheduler.Array
}

// LogTo gives the run a log, which also gets the standard error of the programs that it starts.
func (p *Plan) LogTo(log *zap.Logger) {
	p.Config.Logger = log
	for _, program := range p.programs {
		program.LogTo(log)
	}
}

// NewSeed picks a seed that is short enough to type.
func NewSeed() string {
	var b [4]byte
	_, _ = rand.Read(b[:]) // it never fails
	return strconv.Itoa(int(binary.LittleEndian.Uint32(b[:]) >> 1))
}

// DeriveSeed returns the seed that another gives for a purpose. It has 48 bits, which a
// spreadsheet keeps whole.
func DeriveSeed(seed uint64, purpose string) uint64 {
	stream := random.New(seed, purpose)
	return stream.Uint64() >> 16
}

// WithDefaultSpecs fills in the protocol, the start and the scheduler where they are not given.
func (s Scenario) WithDefaultSpecs() Scenario {
	return s.Default("protocol", "counting").Default("start", "fresh").Default("scheduler", "uniform")
}

// A compilation holds the state of compiling one scenario into a plan.
type compilation struct {
	Compiler
	given Scenario
	setup *catalog.Setup
	plan  *Plan
}

// Compile checks a scenario, reads its input files and builds its parts. It starts and writes
// nothing. Every error is an [Error].
func (c Compiler) Compile(s Scenario) (*Plan, error) {
	access := c.Access
	if access.Locate == nil {
		access.Locate = s.locate
	}
	k := &compilation{Compiler: c, setup: catalog.NewSetup(c.Catalog, access), plan: &Plan{}}
	k.given = s.Default("seed", NewSeed()).WithDefaultSpecs()
	for _, step := range []func() error{k.engine, k.network, k.parts, k.delivery, k.population, k.faults, k.times, k.measurements, k.stop, k.conditions, k.rates, k.counts, k.served, k.inputs, k.memory} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	k.plan.Remarks, k.plan.programs = k.setup.Remarks, k.setup.Programs
	return k.plan, nil
}

// locate falls back on a copy of a recorded input beside the scenario file, so that a run's
// folder can go to another machine with its inputs dropped in.
func (s Scenario) locate(path string) (string, error) {
	protocol, _ := s.Get("protocol")
	if _, err := os.Stat(path); err != nil && s.Inputs[path] != "" && protocol.Dir != "" {
		beside := filepath.Join(protocol.Dir, filepath.Base(path))
		if hash, err := input.File(beside, catalog.Hash); err == nil && hash == s.Inputs[path] {
			return beside, nil
		}
	}
	return path, nil
}

func (k *compilation) record(key string, texts ...string) {
	k.plan.Scenario = k.plan.Scenario.With(key, texts...)
}

// build makes every SPEC of a key.
func build[T any](k *compilation, key string, section *catalog.Section[T], check func(T) error) ([]T, error) {
	var all []T
	var resolved []Value
	for _, v := range k.given.All(key) {
		given, err := spec.Parse(v.Text)
		if err != nil {
			return nil, v.Errorf("%w", err)
		}
		k.setup.AllowExec = k.Access.AllowExec || v.Typed
		built, filled, err := section.Build(given, v.Dir, k.setup)
		if err == nil && check != nil {
			err = check(built)
		}
		if state, ok := errors.AsType[*catalog.StateError](err); ok {
			v.Origin += fmt.Sprint(", column ", max(v.Column, 1)+column(v.Text, state.Name))
		}
		if err != nil {
			return nil, v.Errorf("%w", err)
		}
		v.Text = filled.String()
		all, resolved = append(all, built), append(resolved, v)
	}
	k.plan.Scenario = k.plan.Scenario.WithValues(key, resolved...)
	return all, nil
}

// column returns how many characters of a SPEC come before one of its keys.
func column(text, key string) int {
	for _, before := range []string{":", ",", " ", `"`} {
		if i := strings.Index(text, before+key); i >= 0 && strings.IndexAny(text[i+1+len(key):], `=" `) == 0 {
			return len([]rune(text[:i+1]))
		}
	}
	return 0
}

func (k *compilation) parts() error {
	models, err := build(k, "protocol", &k.Catalog.Protocols, nil)
	if err != nil {
		return err
	}
	k.plan.Model, k.setup.Model = models[0], models[0]
	samplers, err := build(k, "scheduler", &k.Catalog.Schedulers, nil)
	if err != nil {
		return err
	}
	k.plan.Config.Sampler, k.plan.IDs = samplers[0], k.setup.IDs()
	k.plan.Config.Adversaries, err = build(k, "adversary", &k.Catalog.Adversaries, nil)
	return err
}

// parseAgents accepts numbers that are too large to run, since the memory check gives a more
// helpful error for them.
func parseAgents(text string) (int, error) {
	n, err := spec.Int(text, 0, 1e15)
	if x, bad := spec.Float(text, 0, 1e15); bad != nil || x != math.Trunc(x) {
		err = fmt.Errorf("%q is not a number of agents: give a whole number from 0 to %d, such as 1000 or 1e6", text, int64(scheduler.MaxCounted))
	}
	return n, err
}

// population decides the starting size. A size that an input file sets takes precedence.
func (k *compilation) population() error {
	asked, err := Read(k.given, "agents", 1000, parseAgents)
	if err != nil {
		return err
	}
	value, set := k.given.Get("agents")
	if k.setup.AgentsFrom == "" {
		k.setup.Agents = asked
	} else if set && asked != k.setup.Agents {
		k.setup.Warnings = append(k.setup.Warnings, fmt.Sprintf("%s sets the population to %d agents, so the %d asked for were not used", k.setup.AgentsFrom, k.setup.Agents, asked))
	}
	starts, err := build(k, "start", &k.Catalog.Starts, k.plan.Model.Check)
	if err != nil {
		return err
	}
	start := starts[0]
	if start.Total > 0 && !set && k.setup.AgentsFrom == "" {
		k.setup.Agents = start.Total
	}
	if v, _ := k.given.Get("start"); start.Total > 0 && start.Total != k.setup.Agents {
		return v.Errorf("the counts add up to %d, but %s says %d agents: use percentages, or make them agree", start.Total, cmp.Or(k.setup.AgentsFrom, value.Origin), k.setup.Agents)
	} else if start.Sources() > k.setup.Agents {
		return v.Errorf("%d sources are more than the %d agents: lower count", start.Sources(), k.setup.Agents)
	}
	k.plan.Start, k.plan.Config.Agents = start, k.setup.Agents
	k.record("agents", strconv.Itoa(k.setup.Agents))
	return nil
}

func (k *compilation) faults() (err error) {
	k.plan.Config.Faults, err = build(k, "fault", &k.Catalog.Faults, nil)
	return err
}

func (k *compilation) times() (err error) {
	p := k.plan
	if p.End, err = Read(k.given, "time", k.defaultEnd(), spec.Time); err != nil {
		return err
	}
	if p.Every, err = Read(k.given, "every", parallel.Unit, spec.Time); err != nil {
		return err
	}
	if v, _ := k.given.Get("every"); p.Every == 0 {
		return v.Errorf("the time between snapshots must be above 0")
	}
	if p.Config.Seed, err = Read(k.given, "seed", 0, spec.Seed); err != nil {
		return err
	}
	k.setup.Warnings = append(k.setup.Warnings, p.Scenario.Unreached(parallel.Window{At: max(1, p.End)})...)
	k.record("time", p.End.String())
	k.record("every", p.Every.String())
	k.record("seed", strconv.FormatUint(p.Config.Seed, 10))
	return nil
}

func (k *compilation) engine() error {
	_, named := k.given.Get("engine")
	k.given = k.given.WithDefaultEngine(scheduler.Goroutine)
	if !named && k.given.Text("engine") == VirtualEngine {
		k.plan.Hint = "--" + k.given.keyOfVirtualClock() + " needs the async engine, so this run has --engine " + VirtualEngine
	}
	engines, err := build(k, "engine", &k.Catalog.Engines, nil)
	if err != nil {
		return err
	}
	k.plan.Config.Engine, k.plan.Config.Async, k.plan.History = engines[0].Name, engines[0].Async, engines[0].History
	k.plan.Hosts = engines[0].Hosts
	if v, _ := k.given.Get("engine"); k.plan.Hosts > 0 && k.Hosts == NoHosts {
		return v.Errorf("hosts= spreads one run, and this command does many: leave it out; popemu worker spreads a sweep")
	}
	return nil
}

// inputs checks the files that were read against the hashes that the scenario recorded.
func (k *compilation) inputs() error {
	for path, hash := range k.setup.Inputs {
		if recorded := k.given.Inputs[path]; recorded != "" && recorded != hash {
			return Badf("%s has changed since the scenario recorded it: restore the file or, for a new run with the new content, remove its line under inputs", path)
		}
	}
	k.plan.Scenario.Inputs = k.setup.Inputs
	return nil
}
