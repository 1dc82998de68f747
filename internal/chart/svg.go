package chart

import (
	"bytes"
	"fmt"
	"io"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// An svgCanvas gives each text the width that it was laid out for. A viewer that lacks the font
// uses another, and a wider one would run into the text beside it. It also stretches
// an image to its axes, where a viewer would keep its proportions.
type svgCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length // of the texts, in the order of drawing
}

// FillString implements vg.Canvas.
func (c *svgCanvas) FillString(face font.Face, at vg.Point, words string) {
	c.widths = append(c.widths, face.Width(words))
	c.Canvas.FillString(face, at, words)
}

// WriteTo implements io.WriterTo.
func (c *svgCanvas) WriteTo(w io.Writer) (int64, error) {
	var plain, fitted bytes.Buffer
	if _, err := c.Canvas.WriteTo(&plain); err != nil {
		return 0, err
	}
	// Users' text is escaped, so each match is a tag, and the first font after it is the tag's own.
	stretched := bytes.ReplaceAll(plain.Bytes(), []byte("<image "), []byte(`<image preserveAspectRatio="none" `))
	pieces := bytes.Split(stretched, []byte("<text "))
	fitted.Write(pieces[0])
	for i, piece := range pieces[1:] {
		fmt.Fprintf(&fitted, `<text textLength="%.2f" lengthAdjust="spacingAndGlyphs" `, c.widths[i].Points())
		fitted.Write(bytes.Replace(piece, []byte("Liberation Sans;"), []byte("Liberation Sans,Arial,Helvetica,sans-serif;"), 1))
	}
	return fitted.WriteTo(w)
}
