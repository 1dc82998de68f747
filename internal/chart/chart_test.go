package chart

import (
	"encoding/xml"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func panel(x, y []float64) Panel { return Panel{LogY: true, Series: []Series{{X: x, Y: y}}} }

func TestSharedAxesHaveBothEndsInCommon(t *testing.T) {
	f := Figure{Panels: []Panel{panel([]float64{1, 5}, []float64{2, 3}), {}, panel([]float64{4, 9}, []float64{50, 70})}}
	own := f.plots()
	assert.Nil(t, own[1], "the zero panel is blank")
	assert.Less(t, own[0].X.Max, own[2].X.Max)
	assert.Less(t, own[0].Y.Min, own[2].Y.Min)

	f.SharedX, f.SharedY = true, true
	shared := f.plots()
	want := []float64{1, 9, own[0].Y.Min, own[2].Y.Max}
	for _, i := range []int{0, 2} {
		assert.Equal(t, want, []float64{shared[i].X.Min, shared[i].X.Max, shared[i].Y.Min, shared[i].Y.Max})
	}
}

// A picture is what the tests read of an SVG, in points.
type picture struct {
	Texts []struct {
		X     float64 `xml:"x,attr"`
		Y     float64 `xml:"y,attr"`
		Width float64 `xml:"textLength,attr"`
		Style string  `xml:"style,attr"`
		Words string  `xml:",chardata"`
	} `xml:"g>text"`
	Paths []struct{} `xml:"g>path"`
}

func drawn(t *testing.T, f Figure) (p picture) {
	t.Helper()
	var svg strings.Builder
	require.NoError(t, f.Write(&svg, "svg"))
	require.NoError(t, xml.Unmarshal([]byte(svg.String()), &p))
	return p
}

func TestTextKeepsItsPlaceInAnyFontAndOnAPhone(t *testing.T) {
	p := Panel{X: "time", Marks: []Mark{{3e5, strings.Repeat("W", 40)}, {3.1e5, "a close event"}}}
	for _, name := range []string{"minimum to maximum", "<text x", strings.Repeat("W", 48), "median"} {
		p.Series = append(p.Series, Series{Name: name, X: []float64{0, 7e5}, Y: []float64{1, 2}})
	}
	f := Figure{Title: strings.Repeat("long", 30), Caption: strings.Repeat("small print ", 30), Panels: []Panel{p, {}, {}, p}, Columns: 2}
	for width, figure := range map[float64]Figure{620: f, 280: f.Narrow()} {
		texts := drawn(t, figure).Texts
		require.Greater(t, len(texts), 20)
		for i, a := range texts {
			assert.Positive(t, a.Width, a.Words)
			assert.Contains(t, a.Style, "sans-serif")
			assert.True(t, a.X >= 0 && a.X+a.Width <= width, "%q leaves the picture", a.Words)
			for _, b := range texts[:i] {
				assert.False(t, a.Y == b.Y && a.X < b.X+b.Width && b.X < a.X+a.Width, "%q runs into %q", a.Words, b.Words)
			}
		}
	}
}

func TestALowerBoundIsDrawnUnlikeADot(t *testing.T) {
	shapes := func(atLeast ...bool) int {
		dots := Series{Style: Dots, X: []float64{1, 2}, Y: []float64{1, 2}, AtLeast: atLeast}
		return len(drawn(t, Figure{Panels: []Panel{{Series: []Series{dots}}}}).Paths)
	}
	assert.Equal(t, shapes(), shapes(false, false))
	assert.Greater(t, shapes(false, true), shapes())
}

func TestAHeatPictureIsStretchedToItsAxes(t *testing.T) {
	var svg strings.Builder
	require.NoError(t, Figure{Panels: []Panel{{Heat: &Heat{X1: 1, Y1: 1, Shares: [][]float64{{1}}}}}}.Write(&svg, "svg"))
	assert.Contains(t, svg.String(), `<image preserveAspectRatio="none" `)
}

func TestEachIntervalHasABar(t *testing.T) {
	shapes := func(ends ...float64) int {
		series := []Series{{X: []float64{0, 9}, Y: []float64{1, 2}}, {Style: Intervals, X: ends}}
		return len(drawn(t, Figure{Panels: []Panel{{Series: series}}}).Paths)
	}
	assert.Equal(t, shapes()+2, shapes(1, 2, 5, 5))
}

func TestAnAxisSpansTheLargestValues(t *testing.T) {
	f := Figure{Panels: []Panel{{Series: []Series{{X: []float64{0, 1}, Y: []float64{-1.7e308, 1.7e308}}}}}}
	y := f.plots()[0].Y
	assert.InDelta(t, 0.5, y.Norm(0), 0.05)
	assert.Len(t, y.Tick.Marker.Ticks(y.Min, y.Max), 7)
}
