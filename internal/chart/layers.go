package chart

import (
	"cmp"
	"image"
	"image/color"
	imagedraw "image/draw"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func (s Series) lineColour() color.NRGBA {
	if s.Colour == Black {
		return color.NRGBA{A: 0xff}
	}
	return palette[s.Colour%len(palette)]
}

// bandColour is the pale colour of a band. It is opaque, since not every PDF reader blends.
func (s Series) bandColour() color.NRGBA {
	c := s.lineColour()
	percent := cmp.Or(s.Strength, 28)
	pale := func(x uint8) uint8 { return uint8(255 - (255-int(x))*percent/100) }
	return color.NRGBA{pale(c.R), pale(c.G), pale(c.B), 0xff}
}

// lineStyle tells colours apart by dashes once the palette has been used up.
func (s Series) lineStyle() draw.LineStyle {
	pen := draw.LineStyle{Color: s.lineColour(), Width: 1.3}
	if s.Style == Dashed || s.Colour >= len(palette) {
		pen.Width, pen.Dashes = 1.1, []vg.Length{vg.Length(5 - 3*min(1, max(0, s.Colour)/(2*len(palette)))), 2.5}
	}
	if s.Style == Dotted {
		pen.Width, pen.Dashes = 1.3, []vg.Length{1.3, 1.7}
	}
	if s.Style == Wide {
		s.Strength = 40
		pen = draw.LineStyle{Color: s.bandColour(), Width: 3.5}
	}
	return pen
}

func (s Series) dotStyle() draw.GlyphStyle {
	return draw.GlyphStyle{Color: s.lineColour(), Radius: 2.8, Shape: draw.CircleGlyph{}}
}

// drawLowerBound draws a hollow dot with an arrow that points up.
func (s Series) drawLowerBound(c draw.Canvas, at vg.Point) {
	tip := vg.Point{X: at.X, Y: at.Y + 12}
	c.StrokeLines(draw.LineStyle{Color: s.lineColour(), Width: 1.1}, []vg.Point{at, tip},
		[]vg.Point{{X: tip.X - 3, Y: tip.Y - 4}, tip, {X: tip.X + 3, Y: tip.Y - 4}})
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.lineColour(), Radius: 3.6, Shape: draw.CircleGlyph{}}, at)
	c.DrawGlyphNoClip(draw.GlyphStyle{Color: color.White, Radius: 2.5, Shape: draw.CircleGlyph{}}, at)
}

// drawLegendSample draws the legend's picture of a series.
func (s Series) drawLegendSample(c draw.Canvas, at vg.Point, length vg.Length) {
	pen := s.lineStyle()
	if s.Style == Band {
		pen = draw.LineStyle{Color: s.bandColour(), Width: 8}
	}
	if s.Style == Intervals {
		pen = draw.LineStyle{Color: s.lineColour(), Width: barHeight}
	}
	c.StrokeLine2(pen, at.X, at.Y, at.X+length, at.Y)
	if s.Style == Dots {
		c.DrawGlyphNoClip(s.dotStyle(), vg.Point{X: at.X + length/2, Y: at.Y})
	}
}

// A layer is a series on a panel's scales.
type layer struct {
	Series
	logX, logY bool
}

// Plot implements plot.Plotter.
func (l layer) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	if l.Style == Band {
		l.Series = l.envelope(int(c.Size().X), p.Y.Max-p.Y.Min)
	}
	point := func(i int, values []float64) vg.Point { return vg.Point{X: toX(l.X[i]), Y: toY(values[i])} }
	guide := l.Y
	if l.Style == Band {
		guide = l.Low
	}
	for from := 0; from < len(l.X); from++ {
		var path []vg.Point
		to := from
		for ; to < len(l.X) && drawable(l.X[to], l.logX) && drawable(guide[to], l.logY); to++ {
			path = appendCorner(path, point(to, guide))
		}
		switch {
		case to == from:
		case l.Style == Band:
			for i := to - 1; i >= from; i-- {
				path = appendCorner(path, point(i, l.High))
			}
			c.FillPolygon(l.bandColour(), path)
		case to == from+1 && l.Style != Dots:
			c.DrawGlyph(l.dotStyle(), path[0])
		default:
			c.StrokeLines(l.lineStyle(), path)
		}
		for i := from; i < to && l.Style == Dots; i++ {
			if l.Low != nil && drawable(l.Low[i], l.logY) {
				low, high := point(i, l.Low), point(i, l.High)
				c.StrokeLines(draw.LineStyle{Color: l.lineColour(), Width: 0.8}, []vg.Point{low, high},
					[]vg.Point{{X: low.X - 3, Y: low.Y}, {X: low.X + 3, Y: low.Y}}, []vg.Point{{X: high.X - 3, Y: high.Y}, {X: high.X + 3, Y: high.Y}})
			}
			if i < len(l.AtLeast) && l.AtLeast[i] {
				l.drawLowerBound(c, point(i, l.Y))
			} else {
				c.DrawGlyph(l.dotStyle(), point(i, l.Y))
			}
		}
		from = to
	}
}

// envelope returns a band in at most so many pieces. One whose edges jump up and down a panel of some height, as
// the minimum does under churn, would look like a barcode, and gets fewer and wider pieces.
func (s Series) envelope(most int, height float64) Series {
	const fewest, calm = 12, 6 // heights that the edges may travel
	for ; ; most /= 2 {
		merged, travel := s.coarsened(most), 0.0
		for i := 1; i < len(merged.X); i++ {
			if step := math.Abs(merged.Low[i]-merged.Low[i-1]) + math.Abs(merged.High[i]-merged.High[i-1]); step > height/5 {
				travel += step
			}
		}
		if travel <= calm*height || most/2 < fewest {
			return merged
		}
	}
}

// coarsened merges a band's neighbouring points, keeping their extremes, until there are at most
// so many. More detail could not be seen, and takes seconds to draw.
func (s Series) coarsened(most int) Series {
	width := (len(s.X) + most - 1) / max(1, most)
	if width <= 1 {
		return s
	}
	merged := Series{Style: s.Style, Colour: s.Colour, Strength: s.Strength}
	for i := 0; i < len(s.X); i += width {
		end := min(i+width, len(s.X))
		covered := emptyRange()
		covered.cover(s.Low[i:end], false)
		covered.cover(s.High[i:end], false)
		merged.X = append(merged.X, s.X[i], s.X[end-1])
		merged.Low, merged.High = append(merged.Low, covered.low, covered.low), append(merged.High, covered.high, covered.high)
	}
	return merged
}

// appendCorner leaves out the middle of a level stretch, which keeps the files small.
func appendCorner(path []vg.Point, p vg.Point) []vg.Point {
	if n := len(path); n >= 2 && path[n-1].Y == p.Y && path[n-2].Y == p.Y && (path[n-1].X > path[n-2].X) == (p.X > path[n-1].X) {
		path = path[:n-1]
	}
	return append(path, p)
}

const barHeight = 6

// intervalBars are series of Intervals. Each has its own row, from the axis upwards.
type intervalBars []Series

// Plot implements plot.Plotter.
func (bars intervalBars) Plot(c draw.Canvas, p *plot.Plot) {
	toX, _ := p.Transforms(&c)
	for row, s := range bars {
		y := c.Min.Y + vg.Length(row)*(barHeight+1) + barHeight/2 + 1
		for i := 0; i+1 < len(s.X); i += 2 {
			from := toX(s.X[i])
			to := max(toX(s.X[i+1]), from+1.5) // so that a short one still shows
			c.StrokeLine2(draw.LineStyle{Color: s.lineColour(), Width: barHeight}, from, y, to, y)
		}
	}
}

type marks []Mark

// Plot implements plot.Plotter. Labels that would collide are left out.
func (m marks) Plot(c draw.Canvas, p *plot.Plot) {
	toX, _ := p.Transforms(&c)
	label := textStyle(8.5)
	label.YAlign = text.YTop
	const rowHeight = 10
	free := [2]vg.Length{c.Min.X, c.Min.X} // where each of two rows of labels has room again
	for _, mark := range m {
		x := toX(mark.X)
		if !c.ContainsX(x) {
			continue
		}
		words := fit(clip(mark.Label, 40), label, max(x-c.Min.X, c.Max.X-x)-4)
		left := x + 3
		if left+label.Width(words) > c.Max.X {
			left = x - 3 - label.Width(words)
		}
		// The line ends at its own label, so that it does not cross those above.
		row := slices.IndexFunc(free[:], func(from vg.Length) bool { return left >= from })
		top := c.Max.Y - rowHeight*vg.Length(len(free))
		if row >= 0 {
			top = c.Max.Y - rowHeight*vg.Length(row)
			c.FillText(label, vg.Point{X: left, Y: top}, words)
			free[row] = left + label.Width(words) + 6
		}
		c.StrokeLine2(draw.LineStyle{Color: color.Gray{0x55}, Width: 0.7, Dashes: []vg.Length{1.5, 2}}, x, c.Min.Y, x, top)
	}
}

// Heat is a picture of shares from 0 to 1, darker for more.
type Heat struct {
	X0, X1, Y0, Y1 float64
	// Shares is indexed by column from the left, then by row from the bottom.
	Shares [][]float64
}

// Plot implements plot.Plotter.
func (h *Heat) Plot(c draw.Canvas, _ *plot.Plot) {
	rows := len(h.Shares[0])
	// Viewers blur a picture that they enlarge, so it is made large enough here.
	wide, tall := max(1, 1000/len(h.Shares)), max(1, 400/rows)
	img := image.NewRGBA(image.Rect(0, 0, wide*len(h.Shares), tall*rows))
	for column, shares := range h.Shares {
		for row, share := range shares {
			depth := math.Cbrt(min(1, share)) // so that a few agents still show
			shade := func(darkest float64) uint8 { return uint8(255 - depth*(255-darkest)) }
			colour := &image.Uniform{color.RGBA{shade(0), shade(0x3c), shade(0x78), 0xff}}
			cell := image.Rect(0, 0, wide, tall).Add(image.Pt(column*wide, (rows-1-row)*tall))
			imagedraw.Draw(img, cell, colour, image.Point{}, imagedraw.Src)
		}
	}
	c.DrawImage(c.Rectangle, img)
}
