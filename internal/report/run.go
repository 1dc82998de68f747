package report

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/scheduler/observe"
)

// TimeAxis labels the axis of parallel time.
const TimeAxis = "parallel time"

// Tell returns the words and the tables of a run's report.
func Tell(summary *results.Summary) Section {
	s := Section{Title: "A run of " + summary.Protocol.Title(), Verdict: summary.Verdict(), Warnings: summary.Warnings, Notes: slices.Clone(summary.Notes)}
	s.Sentences, s.Details = summary.Sentences()
	title, events := summary.EventTable()
	s.Tables = slices.DeleteFunc([]Table{
		{Title: title, Rows: events, Folded: true},
		{Title: "Hosts", Rows: results.HostRows(summary.Exchanges), Folded: true},
		{Title: "Timeouts by pair of sites, the worst first", Rows: results.SiteRows(summary.Exchanges), Folded: true},
	}, func(t Table) bool { return t.Rows == nil })
	return s
}

// Run describes a run's folder.
func Run(dir string) (Section, error) {
	summary, err := results.ReadSummary(dir)
	if err != nil {
		return Section{}, err
	}
	points, err := results.ReadSeries(dir)
	if err != nil {
		return Section{}, err
	}
	return describeRun(dir, summary, points)
}

// describeRun is [Run] for a summary and a series that have been read.
func describeRun(dir string, summary *results.Summary, points []results.Point) (Section, error) {
	file, err := ReadFile(dir, results.ScenarioFile)
	if err != nil {
		return Section{}, err
	}
	s := Tell(summary)
	s.Steps = append(ViolationSteps(summary.Violation), recordedSteps(summary.Recorded)...)
	s.Notes, s.Command, s.Files = append(s.Notes, "Digest of the final states: "+summary.Digest), Repeat("run", file), []File{file}
	if summary.OnWallClock() {
		s.CommandTitle = "To run it again, with other races"
		if _, err := os.Stat(filepath.Join(dir, results.HistoryFile)); err == nil {
			s.Command, s.CommandTitle = Repeat("replay", File{Name: ".", Text: file.Text}), ""
		}
	}
	figure, err := runFigure(dir, summary, points)
	if err != nil {
		return Section{}, err
	}
	overlay, err := overlayPictures(dir, summary)
	if err != nil {
		return Section{}, err
	}
	histograms, err := histogramPictures(dir, summary)
	s.Pictures = slices.Concat([]Picture{{"estimate", figure}}, overlay, histograms)
	s.HideFirstPicture = summary.Schedule != nil // it has too few snapshots for a plot
	return s, err
}

// ProtocolIn returns the title of a recorded scenario's protocol.
func ProtocolIn(file File) string {
	s, _ := scenario.Parse(file.Text, file.Name, "") // one that has been damaged has the default
	return results.ProtocolOf(s.WithDefaultSpecs().Text("protocol")).Title()
}

// Repeat returns the command that runs a recorded scenario again.
func Repeat(command string, file File) string {
	if strings.Contains(file.Text, "exec:command=") {
		return Command("popemu", command, file.Name, "--allow-exec")
	}
	return Command("popemu", command, file.Name)
}

func column(points []results.Point, value func(results.Point) float64) []float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = value(p)
	}
	return values
}

func times(points []results.Point) []float64 {
	return column(points, func(p results.Point) float64 { return p.Time })
}

func medians(name string, colour int, points []results.Point) chart.Series {
	return chart.Series{Name: name, Colour: colour, X: times(points), Y: column(points, func(p results.Point) float64 { return p.Median })}
}

func trueSize(name string, points []results.Point) chart.Series {
	return chart.Series{Name: name, Style: chart.Dashed, Colour: chart.Black, X: times(points),
		Y: column(points, func(p results.Point) float64 { return math.Log2(p.Agents) })}
}

// Population returns the number of agents over time.
func Population(name string, colour int, points []results.Point) chart.Series {
	return chart.Series{Name: name, Colour: colour, X: times(points), Y: column(points, func(p results.Point) float64 { return p.Agents })}
}

// Changes reports whether a series has more than one value.
func Changes(s chart.Series) bool { return len(s.Y) > 0 && slices.Min(s.Y) != slices.Max(s.Y) }

// SameLine reports whether two series have the same points.
func SameLine(a, b chart.Series) bool { return slices.Equal(a.X, b.X) && slices.Equal(a.Y, b.Y) }

// tightBand returns the band's two edges, which follow log2 n.
func tightBand(band agent.Band, points []results.Point) []chart.Series {
	edge := func(offset float64) chart.Series {
		return chart.Series{Name: "tight band", Style: chart.Dotted, Colour: 2, X: times(points),
			Y: column(points, func(p results.Point) float64 { return math.Log2(p.Agents) + offset })}
	}
	return []chart.Series{edge(band.Low), edge(band.High)}
}

// stalls returns one series with the run's stalls, or none if it had none.
func stalls(name string, colour int, summary *results.Summary) []chart.Series {
	if !summary.HasStalled() {
		return nil
	}
	s := chart.Series{Name: name, Style: chart.Intervals, Colour: colour}
	for _, stall := range summary.Clock.Stalls {
		s.X = append(s.X, stall.From.Float(), stall.To.Float())
	}
	return []chart.Series{s}
}

// outputRanges returns the bands of the outputs, from the widest to the narrowest.
func outputRanges(points []results.Point) []chart.Series {
	band := func(name string, strength int, ends func(results.Point) (low, high float64)) chart.Series {
		s := chart.Series{Name: name, Style: chart.Band, Strength: strength, X: times(points)}
		for _, p := range points {
			low, high := ends(p)
			s.Low, s.High = append(s.Low, low), append(s.High, high)
		}
		return s
	}
	all := band("minimum to maximum", 0, func(p results.Point) (float64, float64) { return p.Min, p.Max })
	if !slices.ContainsFunc(points, func(p results.Point) bool { return p.HasPercentiles }) {
		return []chart.Series{all}
	}
	ifKnown := func(p results.Point, low, high float64) (float64, float64) {
		if !p.HasPercentiles {
			return math.NaN(), math.NaN()
		}
		return low, high
	}
	all.Strength = 9
	return []chart.Series{
		all,
		band("5% to 95%", 30, func(p results.Point) (float64, float64) { return ifKnown(p, p.P5, p.P95) }),
		band("25% to 75%", 52, func(p results.Point) (float64, float64) { return ifKnown(p, p.P25, p.P75) }),
	}
}

// OutputPanel shows the range, the percentiles and the median of the outputs over time, and log2 n
// if they estimate that.
func OutputPanel(points []results.Point, estimates bool, events []observe.Event) chart.Panel {
	p := chart.Panel{X: TimeAxis, Y: "output", Marks: marks(events), Series: append(outputRanges(points), medians("median", 0, points))}
	if estimates {
		p.Y, p.Series = "estimate", append(p.Series, trueSize("log2 n", points))
	}
	return p
}

func marks(events []observe.Event) []chart.Mark {
	var all []chart.Mark
	for _, e := range events {
		if last := len(all) - 1; last >= 0 && all[last].X == e.Time.Float() {
			all[last].Label += ", " + e.Label
		} else {
			all = append(all, chart.Mark{X: e.Time.Float(), Label: e.Label})
		}
	}
	return all
}

func stateNames(summary *results.Summary) []string {
	names := make([]string, len(summary.States))
	for i, state := range summary.States {
		names[i] = state.Name
	}
	return names
}

// StatePanel shows the number of agents in each named state over time.
func StatePanel(names []string, points []results.Point, summary *results.Summary) chart.Panel {
	p := chart.Panel{X: summary.Protocol.TimeName(), Y: "agents", Marks: marks(summary.Events)}
	// Counts cannot be read side by side where the population changes a good deal.
	sizes := column(points, func(p results.Point) float64 { return p.Agents })
	shares := len(sizes) > 0 && slices.Max(sizes) > 2*slices.Min(sizes)
	if shares {
		p.Y = "% of the agents"
	}
	for i, name := range names {
		counts := column(points, func(p results.Point) float64 {
			if i >= len(p.States) {
				return math.NaN()
			}
			if shares {
				return 100 * p.States[i] / p.Agents
			}
			return p.States[i]
		})
		p.Series = append(p.Series, chart.Series{Name: name, Colour: i, X: times(points), Y: counts})
	}
	return p
}

func runFigure(dir string, summary *results.Summary, points []results.Point) (chart.Figure, error) {
	f := chart.Figure{Title: fmt.Sprintf("%s, seed %d", summary.Protocol.Title(), summary.Seed), Caption: summary.Protocol.Note}
	if !summary.Complete {
		f.Title += " (incomplete)"
	}
	outputs := OutputPanel(points, summary.Protocol.Estimates, summary.Events)
	outputs.X = summary.Protocol.TimeName()
	if summary.Accuracy != nil {
		outputs.Series = append(outputs.Series, tightBand(summary.Accuracy.Band, points)...)
	}
	parts, err := partSeries(dir)
	outputs.Series = append(outputs.Series, parts...)
	if summary.States != nil {
		f.Panels = append(f.Panels, StatePanel(stateNames(summary), points, summary))
	}
	if summary.States == nil || parts != nil {
		f.Panels = append(f.Panels, outputs)
	}
	if sizes := Population("", chart.Black, points); Changes(sizes) {
		f.Panels = append(f.Panels, chart.Panel{X: outputs.X, Y: "population", Series: []chart.Series{sizes}})
	}
	if unit := summary.UnitSeconds(); unit > 0 {
		for i := range f.Panels {
			f.Panels[i].X += " (a unit is " + results.Seconds(unit) + ")"
		}
	}
	f.Panels[0].Series = append(f.Panels[0].Series, stalls("clock stalled", 1, summary)...)
	if summary.MeanField != nil && summary.States != nil && err == nil {
		err = addMeanField(&f, dir, summary)
	}
	return f, err
}

// partSeries has each part's median while the network is split.
func partSeries(dir string) ([]chart.Series, error) {
	path := filepath.Join(dir, results.PartsFile)
	if _, err := os.Stat(path); err != nil {
		return nil, nil //nolint:nilerr // most runs have no partition
	}
	outlines, previous, gap := map[string]*results.Outline{}, map[string]float64{}, math.Inf(1)
	var names []string
	err := results.ReadRows(path, 6, func(row []string) {
		part, t := row[1], results.Number(row[0])
		if outlines[part] == nil {
			part = strings.Clone(part)
			outlines[part], names = &results.Outline{}, append(names, part)
		} else {
			gap = min(gap, t-previous[part])
			if t-previous[part] > 1.5*gap { // the partition had healed meanwhile, so break the line
				outlines[part].Add(results.Point{Time: t, Median: math.NaN()})
			}
		}
		outlines[part].Add(results.Point{Time: t, Median: results.Number(row[4])})
		previous[part] = t
	})
	var series []chart.Series
	for i, name := range names {
		series = append(series, medians("median of part "+name, i+1, outlines[name].Points()))
	}
	return series, err
}
