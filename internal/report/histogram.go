package report

import (
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/results"
)

// A histogramHistory is one variable's histograms over time.
type histogramHistory struct {
	// fractional says that some value is no whole number.
	fractional       bool
	name             string
	low, high        float64
	snapshots, index int
	time             float64
	heat             chart.Heat
}

// advance counts the snapshots as rows go by.
func (c *histogramHistory) advance(t float64) {
	if c.index == 0 || t != c.time {
		c.index, c.time = c.index+1, t
	}
}

// histogramPictures draws each recorded variable. It reads the file twice, first for the
// ranges, so that its memory does not depend on the file's length.
func histogramPictures(dir string, summary *results.Summary) ([]Picture, error) {
	path := filepath.Join(dir, results.HistogramFile)
	if _, err := os.Stat(path); err != nil {
		return nil, nil //nolint:nilerr // most runs record no histogram
	}
	byName := map[string]*histogramHistory{}
	var all []*histogramHistory
	err := results.ReadRows(path, 4, func(row []string) {
		t, value := results.Number(row[0]), results.Number(row[2])
		c := byName[row[1]]
		if c == nil {
			c = &histogramHistory{name: strings.Clone(row[1]), low: value, high: value, heat: chart.Heat{X0: t}}
			byName[c.name], all = c, append(all, c)
		}
		c.advance(t)
		c.fractional = c.fractional || value != math.Trunc(value)
		c.low, c.high, c.heat.X1 = min(c.low, value), max(c.high, value), t
	})
	if err != nil {
		return nil, err
	}
	const maxColumns, maxRows = 1000, 200
	for _, c := range all {
		c.snapshots, c.index, c.heat.Y0, c.heat.Y1 = c.index, 0, c.low-0.5, c.high+0.5
		rows := max(1, int(min(c.high-c.low+1, maxRows)))
		if c.fractional && c.high > c.low {
			rows, c.heat.Y0, c.heat.Y1 = maxRows/2, c.low, c.high
		}
		for range min(c.snapshots, maxColumns) {
			c.heat.Shares = append(c.heat.Shares, make([]float64, rows))
		}
	}
	err = results.ReadRows(path, 4, func(row []string) {
		c := byName[row[1]]
		c.advance(results.Number(row[0]))
		shares := c.heat.Shares[(c.index-1)*len(c.heat.Shares)/c.snapshots]
		place := chart.Place(c.heat.Y0, c.heat.Y1, results.Number(row[2]))
		shares[max(0, min(len(shares)-1, int(place*float64(len(shares)))))] += results.Number(row[3])
	})
	var pictures []Picture
	for _, c := range all {
		for _, shares := range c.heat.Shares {
			normalize(shares)
		}
		pictures = append(pictures, Picture{results.HistogramName(c.name), chart.Figure{
			Title: "The variable " + c.name + " over time", Caption: "The darker, the larger the share of the agents with that value.",
			Panels: []chart.Panel{{X: summary.Protocol.TimeName(), Y: c.name, Heat: &c.heat, Marks: marks(summary.Events)}},
		}})
	}
	return pictures, err
}

func normalize(counts []float64) {
	total := 0.0
	for _, count := range counts {
		total += count
	}
	for i := range counts {
		counts[i] /= max(1, total)
	}
}
