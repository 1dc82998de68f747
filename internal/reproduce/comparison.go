package reproduce

import (
	"fmt"
	"math"
	"path/filepath"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/sweep"
)

// A ProtocolResult is one protocol's part in the comparison. Its figures are medians of the runs, and a
// time is nil if most runs never got there.
type ProtocolResult struct {
	Protocol string `json:"protocol"`
	Agents   int    `json:"agents"`
	Runs     int    `json:"runs"`
	Bits     int    `json:"bits_per_agent"`
	// Convergence is the time from an estimate of 60 until every agent is in the protocol's band.
	Convergence *float64 `json:"convergence_time"`
	// Recovery is the time from the cut until the median has fallen by half of what log2 n did.
	Recovery *float64 `json:"recovery_time"`
	// Offset is the mean of median − log2 n before the cut, over all runs, and Scatter its standard deviation.
	Offset  float64 `json:"offset"`
	Scatter float64 `json:"scatter"`
}

func finiteMedian(values []float64) *float64 {
	if x := sweep.Median(values); !math.IsInf(x, 0) && !math.IsNaN(x) {
		return &x
	}
	return nil
}

func (saved savedResults) compare() ([]ProtocolResult, error) {
	cuts, highs := saved.of(rivalCut), saved.of(rivalHigh)
	if len(cuts) == 0 || len(highs) == 0 {
		return nil, nil
	}
	var all []ProtocolResult
	for point, name := range comparedProtocols {
		var bits, recoveries, offsets, stops []float64
		for ref, summary := range cuts[0].Finished(cuts[0].dir, point) {
			recovery, err := followCut(ref.Dir(cuts[0].dir), &offsets)
			if err != nil {
				return nil, err
			}
			bits, recoveries = append(bits, float64(summary.Space.Bits)), append(recoveries, recovery)
		}
		for _, summary := range highs[0].summaries[point] {
			stops = append(stops, stopTime(summary))
		}
		if len(bits) > 0 && len(stops) > 0 {
			r := ProtocolResult{name, cuts[0].Agents, len(bits), int(sweep.Median(bits)), finiteMedian(stops), finiteMedian(recoveries), 0, 0}
			r.Offset, r.Scatter = stat.MeanStdDev(offsets, nil)
			all = append(all, r)
		}
	}
	return all, nil
}

// followCut returns a run's recovery time, and appends its settled offsets from before the cut.
func followCut(dir string, offsets *[]float64) (recovery float64, err error) {
	var before results.Point
	recovery = math.Inf(1)
	err = results.ReadRows(filepath.Join(dir, results.SeriesFile), len(results.SeriesColumns), func(row []string) {
		switch p := results.NewPoint(row); {
		case p.Time <= comparisonCutAt:
			before = p
			if p.Time >= comparisonCutAt/3 {
				*offsets = append(*offsets, p.Median-math.Log2(p.Agents))
			}
		case before.Median-p.Median >= math.Log2(before.Agents/p.Agents)/2:
			recovery = min(recovery, p.Time-comparisonCutAt)
		}
	})
	return recovery, err
}

func comparisonRows(all []ProtocolResult) [][]string {
	time := func(t *float64) string {
		if t == nil {
			return "never"
		}
		return fmt.Sprintf("%.0f", *t)
	}
	rows := [][]string{{"protocol", "agents", "runs", "bits per agent", fmt.Sprint("convergence from ", startEstimate),
		fmt.Sprint("recovery from a cut to ", comparisonCutTo), "offset from log2 n", "scatter"}}
	for _, r := range all {
		rows = append(rows, []string{r.Protocol, strconv.Itoa(r.Agents), strconv.Itoa(r.Runs), strconv.Itoa(r.Bits),
			time(r.Convergence), time(r.Recovery), results.Short(r.Offset), results.Short(r.Scatter)})
	}
	return rows
}
