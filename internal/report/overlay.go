package report

import (
	"path/filepath"

	"github.com/popemu/popemu/internal/chart"
	"github.com/popemu/popemu/internal/results"
)

// overlayPictures plots the share of dead entries and the number of parts over time, if the run has an overlay.
func overlayPictures(dir string, summary *results.Summary) ([]Picture, error) {
	if summary.Overlay == nil {
		return nil, nil
	}
	var dead, parts results.Outline // their maxima keep a short split in sight
	err := results.ReadRows(filepath.Join(dir, results.OverlayFile), len(results.OverlayColumns), func(row []string) {
		dead.Add(results.Point{Time: results.Number(row[0]), Max: 100 * results.Number(row[1])})
		parts.Add(results.Point{Time: results.Number(row[0]), Max: results.Number(row[2])})
	})
	panel := func(title, unit string, points []results.Point) chart.Panel {
		return chart.Panel{
			Title: title, X: summary.Protocol.TimeName(), Y: unit, Marks: marks(summary.Events),
			Series: []chart.Series{{X: times(points), Y: column(points, func(p results.Point) float64 { return p.Max })}},
		}
	}
	return []Picture{{"overlay", chart.Figure{Title: "The overlay", Columns: 2, Panels: []chart.Panel{
		panel("Entries that name an agent who has gone", "% of all entries", dead.Points()),
		panel("Parts that no entry joins", "parts", parts.Points()),
	}}}}, err
}
