package proof

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
)

var compiler = scenario.Compiler{Catalog: catalog.New(), Memory: 1 << 30}

const (
	election    = "L + L -> L + F"
	approximate = "A + B -> U + U\nA + U -> A + A\nB + U -> B + B"
	script      = "fresh = {'x': 0}\ndef output(s):\n  return s.x\n"
)

// prepare takes rules or a script, and settings with semicolons for line ends.
func prepare(t *testing.T, protocol, settings string) (*Proof, error) {
	t.Helper()
	dir, kind := t.TempDir(), "rules"
	if strings.HasPrefix(protocol, script) {
		kind = "script"
	}
	require.NoError(t, os.WriteFile(filepath.Join(dir, "p"), []byte(protocol), 0o600))
	s, err := scenario.Parse("protocol: "+kind+":file=p\n"+strings.ReplaceAll(settings, "; ", "\n"), "test", dir)
	require.NoError(t, err)
	return New(s, compiler)
}

func prove(ctx context.Context, t *testing.T, protocol, settings string) (s *Summary, dir string) {
	t.Helper()
	p, err := prepare(t, protocol, settings)
	require.NoError(t, err)
	folder, err := results.Target{Dir: t.TempDir(), Kind: "check"}.Create()
	require.NoError(t, err)
	defer folder.Close()
	s, err = p.Run(ctx, folder)
	require.NoError(t, err)
	return s, folder.Dir
}

func TestWhatCannotBeHonouredIsRefusedWithTheWayOut(t *testing.T) {
	const good = "agents: 3; always: L >= 1; "
	for settings, want := range map[string]string{
		good + "scheduler: ring":                       "popemu run",
		good + "adversary: replace:rate=0.1":           "--joins",
		good + "fault: loss:p=0.1":                     "--losses",
		good + "network: flat:rtt=1ms":                 "--races",
		good + "until: silent":                         "--finally",
		good + "every: 2":                              "leave it out",
		good + "engine: async":                         "--races 2",
		good + "races: 2; engine: array":               "has no races",
		good + "races: 2; engine: async:inbox=1":       "no use for inbox=",
		good + "races: 7":                              "6",
		good + "timeouts: 1":                           "add --races",
		good + "exact: true; crashes: 1":               "leave out this or --exact",
		good + "exact: true; start: any":               "give one",
		good + "start: any:states=L/X":                 `"X"`,
		good + "start: any:states=L/L":                 "named twice",
		"agents: 3":                                    "--always",
		"always: L >= 1":                               "--agents",
		"agents: 5..2; always: L >= 1":                 "the smaller first",
		"agents: 2..3; start: counts:L=2; exact: true": "use percentages",
	} {
		_, err := prepare(t, election, settings)
		require.ErrorContains(t, err, want, settings)
		assert.ErrorAs(t, err, new(*scenario.Error), settings)
	}
}

func TestARunRepeatsEveryKindOfCounterexample(t *testing.T) {
	for _, c := range []struct{ protocol, settings, words string }{
		{election, "agents: 2; always: L >= 1; crashes: 1", "It ends with 1 F"},
		{election, "agents: 2; always: L <= 2; joins: 1", "It ends with 3 L"},
		{election, "agents: 3; finally: L == 1; leaves: 1; races: 2", "It ends with 2 F"},
		{election, "agents: 3; finally: L == 1; races: 2; engine: async:handshake=false", "It ends with 3 F"},
		{election, "agents: 3; start: any; finally: L == 1", "It needs no step"},
		{"A + B -> a + b", "agents: 2; always: a == b; start: any:states=A/B; races: 1; losses: 1; engine: async:handshake=false", "loses 1 message"},
		{approximate, "agents: 7; start: any:states=U/B/A; always: first.A != 3 or first.B != 2 or B < 5", "first.A = 3"},
		{approximate, "start: counts:A=4,B=3; seed: 9; finally: B == 0", "It ends with 7 B"},
		{"A + B -> A + C\nA + C -> A + B", "start: counts:A=1,B=2; finally: C == 0", "goes round 3 configurations"},
		{script + "def interact(u, v, coins):\n  u.x = min(3, u.x + coins.int(3))", "agents: 2; always: most('x') < 3", "(x=3)"},
	} {
		s, dir := prove(t.Context(), t, c.protocol, c.settings)
		found := s.Counterexample
		require.NotNil(t, found, c.settings)
		assert.False(t, s.Holds)
		assert.Contains(t, strings.Join(found.Ending(), " "), c.words)
		require.True(t, found.Repeatable, "%s: %s", c.settings, found.WhyNot)
		stored, err := scenario.Load(filepath.Join(dir, ScenarioFile))
		require.NoError(t, err)
		plan, err := compiler.Compile(stored)
		require.NoError(t, err)
		again, err := run.Measure(t.Context(), plan)
		require.NoError(t, err)
		require.NotNil(t, again.Violation, c.settings)
		assert.Equal(t, found.Violation.Values, again.Violation.Values)
		assert.Zero(t, again.Schedule.Skipped, c.settings)
	}
}

func TestCoinsThatNoSeedGivesAreSaidToBeUnrepeatable(t *testing.T) {
	p, err := prepare(t, election, "agents: 2; always: F == 0")
	require.NoError(t, err)
	r, err := p.Prove(t.Context())
	require.NoError(t, err)
	r.Counterexample.Repeatable = false // a real search for a seed takes seconds to give up
	dir := t.TempDir()
	c, err := p.saveCounterexample(t.Context(), r.Counterexample, dir)
	require.NoError(t, err)
	assert.Contains(t, strings.Join(c.Ending(), " "), "popemu run cannot repeat it")
	assert.FileExists(t, filepath.Join(dir, scheduleFile))
	assert.NoFileExists(t, filepath.Join(dir, ScenarioFile))
}

func TestExactAnswers(t *testing.T) {
	for _, c := range []struct {
		protocol, start, end string
		configurations       int64
		mean, chance         float64
	}{
		{approximate, "A=12,B=8", "20 A", 231, 86.3736759717, 0.942630385439},
		{"A + B -> a + b\nA + b -> A + a\nB + a -> B + b", "A=6,B=4", "2 A and 8 a", 24, 65.5271582986, 1},
		{"I + S -> I + I\nH + I -> H + S", "H=1,I=1,S=18", "19 S and 1 H", 20, 1.84309987662e17, 1},
	} {
		s, _ := prove(t.Context(), t, c.protocol, "exact: true; start: counts:"+c.start)
		size := s.Sizes[0]
		assert.Equal(t, c.configurations, size.Configurations)
		assert.InEpsilon(t, c.mean, *size.MeanInteractions, 1e-10)
		assert.InEpsilon(t, c.chance, size.Ends[0].Probability, 1e-10)
		assert.Equal(t, c.end, describe(size.Ends[0].Counts))
	}
	s, _ := prove(t.Context(), t, "A + B -> A + C\nA + C -> A + B", "exact: true; start: counts:A=1,B=2")
	assert.Equal(t, 3, s.Sizes[0].Ends[0].Size)
}

func TestTheVerdictNamesARandomStartAndABoundOnGRVs(t *testing.T) {
	const idle, settings = script + "def interact(u, v, coins):\n  pass\n", "agents: 3; seed: 5; max-grv: 2; always: n == 3"
	for protocol, want := range map[string]string{
		idle + "def start(s, index, n, coins):\n  s.x = index":        "HOLDS for 3 agents: ",
		idle + "def start(s, index, n, coins):\n  s.x = coins.int(2)": "HOLDS for 3 agents, from one random start each (seed 5): ",
		script + "def interact(u, v, coins):\n  u.x = coins.grv(1)":   "HOLDS for 3 agents, with GRVs bounded by 2: ",
	} {
		s, _ := prove(t.Context(), t, protocol, settings)
		assert.Equal(t, want+"always n == 3.", s.Verdict())
	}
}

func TestAnInterruptedCheckLeavesWhatIsKnown(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, dir := prove(ctx, t, election, "agents: 2..9; finally: L == 1")
	section, err := Describe(dir)
	require.NoError(t, err)
	assert.True(t, section.Verdict.Failed)
	assert.Regexp(t, "^NOT JUDGED for 2 to 9 agents.*interrupted", section.Verdict.Text)
}

// With one of each, I infects S at the rate 1/2 or recovers at the rate 10^-9, which no seed draws by luck.
func TestRulesWithRatesGetTheirMeanTimeAndACounterexampleThatRuns(t *testing.T) {
	s, _ := prove(t.Context(), t, "S + I -> 2I @ 1\nI -> R @ 1e-9", "start: counts:S=1,I=1; exact: true; always: R == 0")
	require.NotNil(t, s.Counterexample)
	assert.True(t, s.Counterexample.Repeatable, s.Counterexample.WhyNot)
	assert.Equal(t, [][]string{{"Agents", "Mean time"}, {"2", "1.5e+09"}}, [][]string{s.ExactTable()[0][:2], s.ExactTable()[1][:2]})
}
