package run

import (
	"cmp"
	"io"
	"math"
	"strconv"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/results"
)

// writeMeanField solves the equations for the snapshots in series.csv, and writes the solution. It
// begins at time 0 whenever the run ends, so a checkpoint needs nothing of it.
func (r *Run) writeMeanField() (*results.MeanField, error) {
	names, solution := r.plan.Model.Classes, r.plan.MeanField.Solve()
	found := &results.MeanField{LeftOut: r.plan.MeanField.LeftOut}
	err := results.Replace(r.folder.Path(results.MeanFieldFile), false, func(w io.Writer) error {
		_, writeErr := io.WriteString(w, results.Line(append([]string{"time", "agents"}, stateColumns(names)...)...))
		readErr := results.ReadRows(r.folder.Path(results.SeriesFile), len(results.SeriesColumns)+len(names), func(row []string) {
			now, _ := parallel.Parse(row[0]) // this run wrote it
			point, counts := results.NewPoint(row), results.Numbers(row[len(results.SeriesColumns):])
			starts := len(solution.Starts)
			solved := solution.Next(now, counts)
			switch {
			case solved == nil:
				found.UnsolvedFrom = cmp.Or(found.UnsolvedFrom, &now)
			case len(solution.Starts) == starts && point.Agents > 0:
				for i, name := range names {
					if share := math.Abs(counts[i]-solved[i]) / point.Agents; found.LargestGap == nil || share > found.LargestGap.Share {
						found.LargestGap = &results.Gap{Share: share, Time: now, State: name, Run: int(counts[i]), Solution: solved[i]}
					}
				}
			case starts > 0 && len(solution.Starts) > starts:
				found.Restarts = append(found.Restarts, now)
			}
			_, err := w.Write(meanFieldLine(now, point.Agents, solved, len(names)))
			writeErr = cmp.Or(writeErr, err)
		})
		return cmp.Or(writeErr, readErr)
	})
	if err != nil {
		return nil, err
	}
	return found, nil
}

// meanFieldLine has empty cells if there is no solution. It keeps about as many digits as are right.
func meanFieldLine(now parallel.Time, agents float64, solved []float64, states int) []byte {
	line := strconv.AppendInt([]byte(now.String()+","), int64(agents), 10)
	for i := range states {
		if line = append(line, ','); solved != nil {
			line = strconv.AppendFloat(line, solved[i], 'g', 9, 64)
		}
	}
	return append(line, '\n')
}
