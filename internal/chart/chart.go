// Package chart draws line charts as PNG, SVG and PDF, all in one style.
package chart

import (
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A Figure is panels in a grid, under one title and one legend.
type Figure struct {
	Title string
	// Caption is a line of small print at the bottom.
	Caption string
	Panels  []Panel
	// Columns defaults to 1.
	Columns int
	// SharedX and SharedY give all panels the same ends of that axis.
	SharedX, SharedY bool

	narrow bool
}

// Narrow returns the figure laid out for a phone: in one column, and so narrow that its text can
// be read at the width of the screen.
func (f Figure) Narrow() Figure {
	f.Panels = slices.DeleteFunc(slices.Clone(f.Panels), Panel.blank)
	f.Columns, f.narrow = 1, true
	return f
}

// Grid picks the columns that suit the number of panels.
func (f *Figure) Grid() {
	f.Columns = min(len(f.Panels), 2)
	if len(f.Panels) == 3 || len(f.Panels) > 4 {
		f.Columns = 3
	}
}

// A Panel is one pair of axes. The zero Panel leaves its cell of the grid blank.
type Panel struct {
	Title, X, Y string
	LogX, LogY  bool
	Series      []Series
	Marks       []Mark
	Heat        *Heat
}

// A Style says how a series is drawn.
type Style uint8

// The styles. Band fills from Low to High, and Dots draws that range as whiskers. Intervals
// takes X in pairs, and draws a bar along the axis from the first of each to the second.
// Wide is a pale, wide line, on which another of the same colour can be seen.
const (
	Line Style = iota
	Dashed
	Band
	Dots
	Dotted
	Intervals
	Wide
)

// A Series is points with rising X. A NaN leaves a gap. Series of one name share a legend entry.
type Series struct {
	Name  string
	Style Style
	// Colour indexes the palette, or is Black.
	Colour int
	// Strength is the percentage of its colour that a Band has. Zero means 28.
	Strength        int
	X, Y, Low, High []float64
	// AtLeast marks the Dots that are lower bounds, which are hollow and have an arrow. It may be nil.
	AtLeast []bool
}

// Black is the colour of a reference line.
const Black = -1

// A Mark is a labelled vertical line.
type Mark struct {
	X     float64
	Label string
}

// palette is Okabe and Ito's, which colour-blind people can tell apart.
var palette = []color.NRGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xcc, 0x79, 0xa7, 0xff},
	{0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x77, 0x77, 0x77, 0xff},
}

func textStyle(size vg.Length) text.Style {
	return text.Style{Color: color.Gray{0x22}, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Handler: plot.DefaultTextHandler}
}

// drawing guards the plotting library's shared font cache and counters.
var drawing sync.Mutex

// Write draws the figure in a format: png, svg or pdf.
func (f Figure) Write(w io.Writer, format string) error {
	drawing.Lock()
	defer drawing.Unlock()
	columns := max(1, f.Columns)
	rows := (len(f.Panels) + columns - 1) / columns
	width, height := f.size(rows, columns)
	var canvas vg.CanvasWriterTo
	switch format {
	case "png":
		canvas = pngCanvas{vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(144))}
	case "svg":
		canvas = &svgCanvas{Canvas: vgsvg.New(width, height)}
	case "pdf":
		canvas = vgpdf.New(width, height)
	default:
		return fmt.Errorf("unknown picture format %q", format)
	}
	page := draw.New(canvas)
	if format != "png" { // which is white already
		page.FillPolygon(color.White, []vg.Point{page.Min, {X: page.Max.X}, page.Max, {Y: page.Max.Y}})
	}
	area := f.frame(page)

	grid := make([][]*plot.Plot, rows)
	for i := range grid {
		grid[i] = make([]*plot.Plot, columns)
	}
	plots := f.plots()
	for i, p := range plots {
		grid[i/columns][i%columns] = p
	}
	cells := plot.Align(grid, draw.Tiles{Rows: rows, Cols: columns, PadX: 14, PadY: 10}, area)
	for i, p := range plots {
		if p != nil {
			cell := cells[i/columns][i%columns]
			p.X.Tick.Marker = spacedTicks(p.X, p.DataCanvas(cell).Size().X)
			p.Draw(cell)
		}
	}
	_, err := canvas.WriteTo(w)
	return err
}

// size returns the figure's size, in which the panels have the same room however long the title,
// the legend and the caption are.
func (f Figure) size(rows, columns int) (width, height vg.Length) {
	width, height = vg.Length(max(620, 250*columns)), vg.Length(max(250, 175*rows))
	if f.narrow {
		width, height = 280, vg.Length(max(210, 175*rows))
	}
	left := f.frame(draw.New(vgsvg.New(width, height))).Size().Y
	return width, height + (height - left)
}

// frame draws the title, the legend and the caption, and returns the space that is left.
func (f Figure) frame(c draw.Canvas) draw.Canvas {
	c = draw.Crop(c, 10, -16, 6, -8)
	for _, line := range wrap(clip(f.Title, 200), textStyle(13), c.Size().X) {
		c.Max.Y -= 13
		c.FillText(textStyle(13), vg.Point{X: c.Min.X, Y: c.Max.Y}, line)
		c.Max.Y -= 4
	}
	for _, line := range slices.Backward(wrap(clip(f.Caption, 600), textStyle(8.5), c.Size().X)) {
		c.FillText(textStyle(8.5), c.Min, line)
		c.Min.Y += 11
	}
	c.Min.Y += 5
	const sample, maxEntries = 20, 24
	label, seen, x := textStyle(9.5), map[string]bool{"": true}, c.Max.X
	for _, p := range f.Panels {
		for _, s := range p.Series {
			if seen[s.Name] || len(seen) > maxEntries {
				continue
			}
			seen[s.Name] = true
			name := fit(clip(s.Name, 48), label, c.Size().X-sample-5)
			size := sample + 5 + label.Width(name)
			if x+size > c.Max.X {
				x, c.Max.Y = c.Min.X, c.Max.Y-14
			}
			s.drawLegendSample(c, vg.Point{X: x, Y: c.Max.Y + 5}, sample)
			c.FillText(label, vg.Point{X: x + sample + 5, Y: c.Max.Y}, name)
			x += size + 14
		}
	}
	c.Max.Y -= 10
	return c
}

// wrap breaks words into lines that fit a width. A word that is too long is broken too.
func wrap(words string, style text.Style, width vg.Length) (lines []string) {
	for word := range strings.FieldsSeq(words) {
		if last := len(lines) - 1; last >= 0 && style.Width(lines[last]+" "+word) <= width {
			lines[last] += " " + word
			continue
		}
		for word != "" {
			line := prefix(word, style, width)
			lines, word = append(lines, line), word[len(line):]
		}
	}
	return lines
}

// fit shortens words to a width.
func fit(words string, style text.Style, width vg.Length) string {
	if style.Width(words) <= width {
		return words
	}
	return prefix(words, style, width-style.Width("...")) + "..."
}

// prefix returns the longest start of the words that fits a width, and one letter at least.
func prefix(words string, style text.Style, width vg.Length) string {
	runes := []rune(words)
	for len(runes) > 1 && style.Width(string(runes)) > width {
		runes = runes[:len(runes)-1]
	}
	return string(runes)
}

// clip shortens a user's text, and replaces what no picture format can hold.
func clip(s string, most int) string {
	runes := []rune(s)
	for i, r := range runes {
		if r < ' ' || r == 0xfffe || r == 0xffff {
			runes[i] = ' '
		}
	}
	if len(runes) > most {
		return string(runes[:most-3]) + "..."
	}
	return string(runes)
}

// plots returns a plot for each panel, and nil for a blank one.
func (f Figure) plots() []*plot.Plot {
	xs, ys := make([]span, len(f.Panels)), make([]span, len(f.Panels))
	for i, p := range f.Panels {
		xs[i], ys[i] = p.spans()
	}
	if f.SharedX {
		share(xs)
	}
	if f.SharedY {
		share(ys)
	}
	plots := make([]*plot.Plot, len(f.Panels))
	for i, p := range f.Panels {
		if !p.blank() {
			plots[i] = p.plot(xs[i], ys[i])
		}
	}
	return plots
}

func (p Panel) blank() bool {
	return p.Title+p.X+p.Y == "" && len(p.Series) == 0 && p.Heat == nil
}

// spans returns what the panel's axes must show.
func (p Panel) spans() (x, y span) {
	if p.Heat != nil {
		return span{p.Heat.X0, p.Heat.X1}, span{p.Heat.Y0, p.Heat.Y1}
	}
	x, y = emptyRange(), emptyRange()
	for _, s := range p.Series {
		x.cover(s.X, p.LogX)
		for _, values := range [][]float64{s.Y, s.Low, s.High} {
			y.cover(values, p.LogY)
		}
	}
	if !p.LogY && y.low <= y.high {
		room := 0.08 + 0.07*float64(min(1, len(p.Marks))) // for the marks' labels
		y = span{min(0, y.low), min(y.high+2*room*(y.high/2-min(0, y.low)/2), math.MaxFloat64)}
	}
	return x, y
}

func (p Panel) plot(x, y span) *plot.Plot {
	out := plot.New()
	out.BackgroundColor = nil // the page is white
	out.Title.Text, out.X.Label.Text, out.Y.Label.Text = clip(p.Title, 44), p.X, clip(p.Y, 40)
	out.Title.TextStyle.Font = textStyle(10.5).Font
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{0xe6}, nil
	out.Add(grid)
	if p.Heat != nil {
		out.Add(p.Heat)
	}
	var bars intervalBars
	for _, s := range p.Series {
		if s.Style == Intervals {
			bars = append(bars, s)
		} else {
			out.Add(layer{s, p.LogX, p.LogY})
		}
	}
	out.Add(bars)
	out.Add(marks(p.Marks))
	x.apply(&out.X, p.LogX)
	y.apply(&out.Y, p.LogY)
	return out
}
