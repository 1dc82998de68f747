package diagram

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/popemu/popemu/internal/results"
)

const (
	ink     = "#1c2329"
	grey    = "#66717b"
	failure = "#b03500"
)

// lineColours tell whose a label is where it is wider than the space between two lines.
var lineColours = []string{"#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a4c9c", "#8a6d3b", "#444444"}

// A drawing is a diagram that is being laid out from the top.
type drawing struct {
	Diagram
	width, margin, spacing float64
	// tops has the y of each row so far.
	tops []float64
	// since has the y from which each line is yet to be drawn, or NaN while its agent is away.
	since []float64
	// The layers, from back to front.
	bands, lines, arrows, labels, texts strings.Builder
}

// SVG draws the diagram at most so many pixels wide. It has no script, style sheet or id, so it may
// stand in any page, and more than once.
func (d Diagram) SVG(width int) string {
	w := &drawing{Diagram: d, margin: 22}
	if width > Narrow {
		for _, row := range d.Rows {
			w.margin = max(w.margin, 36+letterWidth*float64(columns("time "+row.Time)))
		}
	}
	count := float64(max(1, len(d.Lines)))
	w.spacing = min(190, (float64(width)-w.margin)/count)
	w.width = min(float64(width), max(Narrow, w.margin+count*w.spacing))

	y := w.header()
	for i, row := range d.Rows {
		y = w.row(i, row, y, width > Narrow)
	}
	for i := range d.Lines {
		w.endLine(i, y+6)
	}
	return fmt.Sprintf(`%[1]s xmlns="http://www.w3.org/2000/svg" role="img" width="%[2]d" height="%[3]d" viewBox="0 0 %[2]d %[3]d" `+
		`font-family="ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="%[4]d">`+"\n"+
		`<title>%[5]s</title><rect width="%[2]d" height="%[3]d" fill="#fff"/>`+"\n%[6]s</svg>\n",
		results.DiagramOpening, int(math.Ceil(w.width)), int(y+8), fontSize, escape(d.Title),
		w.bands.String()+w.lines.String()+w.arrows.String()+w.labels.String()+w.texts.String())
}

func (w *drawing) x(line int) float64 { return w.margin + (float64(line)+0.5)*w.spacing }

func colourOf(line int) string { return lineColours[line%len(lineColours)] }

// header draws the agents' names and first states, and returns the y below them.
func (w *drawing) header() float64 {
	var boxes []box
	bottom, width := 0.0, max(10, int((w.spacing-14)/letterWidth))
	for i, line := range w.Lines {
		texts := []string{abridge(line.Name, width)}
		if line.State != "" {
			texts = append(texts, abridge(line.State, width))
		}
		b := w.place(i, texts, 4, boxes)
		w.drawBox(b, i, strings.TrimSpace("Agent "+line.Name+" "+line.State), true)
		boxes, bottom = append(boxes, b), max(bottom, b.bottom)
		w.since = append(w.since, b.bottom)
		if w.joinsLater(i) {
			w.since[i] = math.NaN()
		}
	}
	return bottom + 6
}

func (w *drawing) joinsLater(line int) bool {
	for _, row := range w.Rows {
		for _, label := range row.Labels {
			if label.Line == line && (label.Begins || label.Ends) {
				return label.Begins
			}
		}
	}
	return false
}

// row draws a row from a y on, and returns the y below it.
func (w *drawing) row(index int, row Row, top float64, showTime bool) float64 {
	w.tops = append(w.tops, top)
	y, colour := top+10, ink
	if row.SetOff {
		colour = failure
	}
	for _, a := range row.Arrows {
		y += 12
		if a.Text != "" || a.Slants {
			y += 6
		}
		w.arrow(a, y, colour)
	}
	bottom := y + 4
	var boxes []box
	for _, label := range row.Labels {
		var texts []string
		for _, text := range label.Texts {
			texts = append(texts, wrap(text, max(21, int((w.spacing-14)/letterWidth)))...)
		}
		b := w.place(label.Line, texts, y+7, boxes)
		w.drawBox(b, label.Line, strings.Join(label.Texts, ", "), false)
		boxes, bottom = append(boxes, b), max(bottom, b.bottom)
		if label.Begins {
			w.since[label.Line] = b.top
		}
		if label.Ends {
			w.endLine(label.Line, b.top)
		}
	}
	if row.Note != "" {
		bottom += 3
	}
	for _, text := range wrap(row.Note, int((w.width-w.margin-8)/letterWidth)) {
		bottom += lineHeight + 2
		fmt.Fprintf(&w.texts, `<rect x="%.1f" y="%.1f" width="%.1f" height="%d" fill="#fff"/>`, w.margin, bottom-lineHeight+1, 4+letterWidth*float64(columns(text)), lineHeight+2)
		w.text(w.margin+2, bottom-2, "start", colour, text)
	}
	bottom += 6

	number := strconv.Itoa(index + 1)
	w.text(18, top+24, "end", colour, number)
	if showTime {
		w.text(28, top+24, "start", grey, "time "+row.Time)
	}
	if row.SetOff {
		fmt.Fprintf(&w.bands, `<rect x="1" y="%.1f" width="%.1f" height="%.1f" rx="4" fill="#fdf0e8" stroke="%s" stroke-width="1.5"/>`+"\n", top+5, w.width-2, bottom-top-5, failure)
	} else if index > 0 {
		fmt.Fprintf(&w.bands, `<path d="M0 %.1fH%.1f" stroke="#eceff2"/>`+"\n", top+5, w.width)
	}
	return bottom
}

func (w *drawing) endLine(line int, y float64) {
	if from := w.since[line]; !math.IsNaN(from) {
		fmt.Fprintf(&w.lines, `<path d="M%.1f %.1fV%.1f" stroke="%s" stroke-width="2" opacity=".6"/>`+"\n", w.x(line), from, y, colourOf(line))
	}
	w.since[line] = math.NaN()
}

// arrow draws a message that arrives at a y of the latest row.
func (w *drawing) arrow(a Arrow, y float64, colour string) {
	fromX, fromY, toX, toY := w.x(a.From), y, w.x(a.To), y
	if a.Slants {
		fromY = w.tops[max(0, min(a.After, len(w.tops)-1))]
	}
	if a.Lost {
		toX, toY = fromX+0.7*(toX-fromX), fromY+0.7*(toY-fromY)
	}
	dashes := "none"
	if a.Stale {
		dashes = "6 3"
	}
	if a.Faint {
		colour = grey
	}
	tip := `d="M0 0L-9 -4V4Z"`
	if a.Lost {
		tip = `d="M-4 -4L4 4M-4 4L4 -4" stroke-width="2"`
	}
	fmt.Fprintf(&w.arrows, `<g stroke="%s" fill="%s"><circle cx="%.1f" cy="%.1f" r="2"/>`, colour, colour, fromX, fromY)
	fmt.Fprintf(&w.arrows, `<path d="M%.1f %.1fL%.1f %.1f" stroke-width="1.4" stroke-dasharray="%s"/>`, fromX, fromY, toX, toY, dashes)
	fmt.Fprintf(&w.arrows, `<path %s transform="translate(%.1f %.1f) rotate(%.1f)"/></g>`+"\n", tip, toX, toY, math.Atan2(toY-fromY, toX-fromX)*180/math.Pi)
	if a.Text == "" {
		return
	}
	// The text stands by the tip: over a level arrow, and beyond a slanting one if there is room.
	text := abridge(a.Text, 20)
	length := letterWidth * float64(columns(text))
	before, beyond := toX-12-length, toX+8
	if toX < fromX {
		before, beyond = toX+12, toX-8-length
	}
	left, baseline := before, toY-5
	if a.Slants && beyond >= w.margin && beyond+length <= w.width-2 {
		left, baseline = beyond, toY
	}
	w.text(max(w.margin, min(left, w.width-2-length)), baseline, "start", colour, text)
}

// text writes with a white rim, to be read over lines.
func (w *drawing) text(x, y float64, anchor, colour, text string) {
	fmt.Fprintf(&w.texts, `<text x="%.1f" y="%.1f" text-anchor="%s" fill="%s" stroke="#fff" stroke-width="3" stroke-linejoin="round" paint-order="stroke">%s</text>`+"\n",
		x, y, anchor, colour, escape(text))
}

// A box is some lines of text in their place.
type box struct {
	left, right, top, bottom float64
	texts                    []string
}

// place puts a box on a line, within the drawing, and as little below a y as keeps it clear of others.
func (w *drawing) place(line int, texts []string, y float64, others []box) box {
	width := 22.0
	for _, text := range texts {
		width = max(width, 8+letterWidth*float64(columns(text)))
	}
	left := max(3, min(w.x(line)-width/2, w.width-3-width))
	if y > 4 { // below the header, the margin has the rows' numbers
		left = max(left, min(w.margin, w.width-3-width))
	}
	for {
		b := box{left, left + width, y, y + float64(lineHeight*len(texts)) + 5, texts}
		i := slices.IndexFunc(others, func(o box) bool {
			return o.left < b.right+2 && b.left < o.right+2 && o.top < b.bottom && b.top < o.bottom
		})
		if i < 0 {
			return b
		}
		y = others[i].bottom + 5
	}
}

// drawBox draws a box, with a dot where its line enters. A pointer that rests on it shows the whole text.
func (w *drawing) drawBox(b box, line int, whole string, isHeader bool) {
	fmt.Fprintf(&w.labels, `<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" rx="4" fill="#fff" fill-opacity=".85" stroke="%s" stroke-width="1.5"/>`,
		b.left, b.top, b.right-b.left, b.bottom-b.top, colourOf(line))
	if !isHeader {
		fmt.Fprintf(&w.labels, `<circle cx="%.1f" cy="%.1f" r="2.5" fill="%s"/>`+"\n", w.x(line), b.top, colourOf(line))
	}
	fmt.Fprintf(&w.texts, `<g text-anchor="middle" fill="%s"><title>%s</title>`, ink, escape(whole))
	for i, text := range b.texts {
		weight := "normal"
		if isHeader && i == 0 {
			weight = "bold"
		}
		fmt.Fprintf(&w.texts, `<text x="%.1f" y="%.1f" font-weight="%s" stroke="#fff" stroke-width="3" paint-order="stroke">%s</text>`,
			(b.left+b.right)/2, b.top+float64(lineHeight*(i+1))-1, weight, escape(text))
	}
	w.texts.WriteString("</g>\n")
}
