package report

import (
	"slices"

	"github.com/popemu/popemu/internal/chart"
)

// colours gives each run and each named state one colour for a whole page. A run's is its index.
type colours struct {
	// states have those from firstState on.
	states     []string
	firstState int
}

func newColours(runs []comparedRun) (c colours) {
	for _, r := range runs {
		if r.States == nil || Changes(Population("", 0, r.points)) { // then some line stands for a run
			c.firstState = len(runs)
		}
		for _, state := range r.States {
			if !slices.Contains(c.states, state.Name) {
				c.states = append(c.states, state.Name)
			}
		}
	}
	return c
}

// paintStates gives the lines of a run's [StatePanel] the page's colours.
func (c colours) paintStates(r comparedRun, panel chart.Panel) {
	for i, s := range panel.Series {
		if s.Colour != chart.Black && s.Style != chart.Intervals {
			panel.Series[i].Colour = c.firstState + slices.Index(c.states, r.States[s.Colour].Name)
		}
	}
}

// repaint draws a run's own pictures in its colour, so that nothing in them has that of another run.
func (c colours) repaint(colour int, r comparedRun, pictures []Picture) {
	for p, picture := range pictures {
		for k, panel := range picture.Figure.Panels {
			if p == 0 && k == 0 && r.States != nil {
				c.paintStates(r, panel)
				continue
			}
			for i := range panel.Series {
				s := &panel.Series[i]
				if s.Style == chart.Line && s.Colour > 0 { // the median of a part, which would look like that of all
					s.Name, s.Style = "median of a part", chart.Wide
				}
				switch s.Style {
				case chart.Dashed, chart.Dotted: // log2 n and the band
					s.Colour = chart.Black
				default:
					s.Colour = colour
				}
			}
		}
	}
}

func comparisonFigure(runs []comparedRun, c colours) chart.Figure {
	f := chart.Figure{Title: "The runs side by side"}
	if len(runs) == 2 {
		f.Title = runs[0].name + " beside " + runs[1].name
	}
	together, population := chart.Panel{X: TimeAxis, Y: "median output"}, chart.Panel{X: runs[0].Protocol.TimeName(), Y: "population"}
	var sizes []chart.Series
	for i, r := range runs {
		population.Series = append(population.Series, Population(r.name, i, r.points))
		if r.States != nil {
			panel := StatePanel(stateNames(r.Summary), r.points, r.Summary)
			panel.Title = r.name
			c.paintStates(r, panel)
			f.Panels = append(f.Panels, panel)
			continue
		}
		together.Series = append(together.Series, medians(r.name, i, r.points))
		together.Series = append(together.Series, stalls(r.name+": clock stalled", i, r.Summary)...)
		if together.Marks == nil {
			together.Marks = marks(r.Events)
		}
		if r.Protocol.Estimates {
			size := trueSize(r.name+": log2 n", r.points)
			size.Colour = i
			sizes, together.Y = append(sizes, size), "median estimate"
		}
		if r.Protocol.Note != "" && f.Caption == "" {
			f.Caption = r.name + ": " + r.Protocol.Note
		}
	}
	if together.Series != nil {
		together.Series = append(together.Series, onceIfSame("log2 n", sizes)...)
		f.Panels = slices.Insert(f.Panels, 0, together)
	}
	if slices.ContainsFunc(population.Series, Changes) {
		population.Series = onceIfSame("", population.Series)
		for i, line := range population.Series {
			if slices.ContainsFunc(population.Series[i+1:], func(later chart.Series) bool { return SameLine(line, later) }) {
				population.Series[i].Style = chart.Wide // so that it shows beneath the later one
			}
		}
		f.Panels = append(f.Panels, population)
	}
	return f
}

// onceIfSame replaces lines that would hide each other by a black one.
func onceIfSame(name string, lines []chart.Series) []chart.Series {
	if lines == nil || slices.ContainsFunc(lines, func(s chart.Series) bool { return !SameLine(s, lines[0]) }) {
		return lines
	}
	lines[0].Name, lines[0].Colour = name, chart.Black
	return lines[:1]
}
