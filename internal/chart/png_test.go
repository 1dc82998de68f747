package chart

import (
	"bytes"
	"image"
	"image/png"
	"io"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/popemu/popemu/agent/random"
)

func TestAPNGDecodesToItsPixels(t *testing.T) {
	canvas := pngCanvas{vgimg.New(31, 17)}
	drawn, rng := canvas.Image().(*image.RGBA), random.New(1, "pixels")
	for i := range drawn.Pix {
		if isAlpha := i%4 == 3; !isAlpha {
			drawn.Pix[i] = byte(rng.IntN(256))
		}
	}
	var file bytes.Buffer
	_, err := canvas.WriteTo(&file)
	require.NoError(t, err)
	decoded, err := png.Decode(&file)
	require.NoError(t, err)
	require.Equal(t, drawn, decoded)
}

// Every run draws at least one of these, so it is most of what a short run costs.
func BenchmarkPNG(b *testing.B) {
	line := Series{Name: "median", X: []float64{0, 1, 2}, Y: []float64{1, 9, 7}}
	figure := Figure{Title: "A run", Panels: []Panel{{X: "time", Y: "estimate", Series: []Series{line}}}}
	for b.Loop() {
		require.NoError(b, figure.Write(io.Discard, "png"))
	}
}
