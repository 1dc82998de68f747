package chart

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestABandThatJumpsAllTheTimeIsDrawnAsItsEnvelope(t *testing.T) {
	band := func(dipEvery int) (s Series) {
		for i := range 500 {
			s.X, s.Low, s.High = append(s.X, float64(i)), append(s.Low, float64(10*min(1, (i+1)%dipEvery))), append(s.High, 12)
		}
		return s
	}
	assert.Zero(t, slices.Max(band(7).envelope(600, 14).Low[:50]))
	assert.Equal(t, band(200), band(200).envelope(600, 14), "two dips stay as they are")
}
