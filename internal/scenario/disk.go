package scenario

// These are about the least that a row and an exchange take, so that no run is refused that would fit.
const (
	seriesRowBytes    = 32
	histogramRowBytes = 14
	historyBytes      = 7
	recordLineBytes   = 120
)

// DiskBytes estimates what the run writes to its folder if it goes on to its end.
func (p *Plan) DiskBytes() float64 {
	row := seriesRowBytes + 2*len(p.Model.Classes) + histogramRowBytes*len(p.Histograms)
	if p.MeanField != nil {
		row += 2 * (2 + len(p.Model.Classes))
	}
	bytes := float64(row) * p.End.Float() / p.Every.Float()
	if p.History {
		bytes += historyBytes * float64(p.Config.Agents) * p.End.Float()
	}
	return bytes
}

// RecordBytes estimates the size of a record of so many interactions.
func (p *Plan) RecordBytes(interactions float64) float64 {
	line := recordLineBytes
	for _, name := range p.Model.Variables {
		line += 3 * (len(name) + 5)
	}
	return float64(line) * interactions
}

// DiskAdvice says how to make a run write less.
func (p *Plan) DiskAdvice() string {
	if p.History {
		return "raise --every, lower --time, or give the engine history=false"
	}
	return "raise --every, or lower --time"
}
