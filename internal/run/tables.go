package run

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

// recordKey is the key of the --record file in a checkpoint's marks. The other files' keys are
// their names.
const recordKey = "record"

// tables are the files that a run writes as it goes.
type tables struct {
	files      map[string]*lineFile
	histograms []string
	recorder   *recorder
}

func openTables(folder *results.Folder, plan *scenario.Plan, recording Recording, marks map[string]fileMark) (*tables, error) {
	t := &tables{files: map[string]*lineFile{}, histograms: plan.Histograms}
	headers := map[string]string{
		results.SeriesFile:      results.Line(slices.Concat(results.SeriesColumns, stateColumns(plan.Model.Classes))...),
		results.PercentilesFile: "time,p5,p25,p75,p95\n",
		results.PartsFile:       "time,part,agents,min,median,max,mean\n",
		results.OverlayFile:     results.Line(results.OverlayColumns...),
		results.HistogramFile:   "time,variable,value,agents\n",
		results.HistoryFile:     "",
	}
	var err error
	for name, header := range headers {
		if t.files[name], err = openLineFile(folder.Path(name), header, marks[name]); err != nil {
			return nil, err
		}
	}
	if recording.Path != "" {
		if t.files[recordKey], err = openLineFile(recording.Path, "", marks[recordKey]); err != nil {
			return nil, err
		}
		t.recorder, err = newRecorder(plan, recording)
	}
	return t, err
}

// stateColumns names a column after each state. One that would repeat a name of the series gets a prefix.
func stateColumns(states []string) (columns []string) {
	for _, name := range states {
		if slices.Contains(results.SeriesColumns, name) {
			for name = "state:" + name; slices.Contains(states, name); {
				name = "state:" + name
			}
		}
		columns = append(columns, name)
	}
	return columns
}

func appendOutputs(b []byte, o observe.Outputs) []byte {
	b = strconv.AppendInt(append(b, ','), int64(o.Agents), 10)
	for _, x := range [...]float64{o.Min, o.Median, o.Max, o.Mean} {
		b = append(b, ',')
		if o.Agents > 0 {
			b = spec.AppendNumber(b, x)
		}
	}
	return b
}

func (t *tables) add(s observe.Snapshot, ticks uint64, sim *scheduler.Simulation) error {
	now, series := s.Time.String(), t.files[results.SeriesFile]
	b := series.pending
	b = strconv.AppendUint(append(append(b, now...), ','), s.Interactions, 10)
	b = strconv.AppendUint(append(appendOutputs(b, s.Outputs), ','), ticks, 10)
	for _, count := range s.Classes {
		b = strconv.AppendInt(append(b, ','), int64(count), 10)
	}
	b = append(b, '\n')
	series.pending = b

	percentiles := t.files[results.PercentilesFile]
	if p := s.Percentiles; s.Agents > 0 && s.Classes == nil {
		percentiles.pending = append(percentiles.pending, now...)
		for _, x := range [...]float64{p.P5, p.P25, p.P75, p.P95} {
			percentiles.pending = spec.AppendNumber(append(percentiles.pending, ','), x)
		}
		percentiles.pending = append(percentiles.pending, '\n')
	}
	parts := t.files[results.PartsFile]
	for i, part := range s.Parts {
		parts.pending = append(appendOutputs(fmt.Appendf(parts.pending, "%s,%d", now, i+1), part), '\n')
	}
	overlay := t.files[results.OverlayFile]
	if o := s.Overlay; o != nil {
		overlay.pending = fmt.Appendf(overlay.pending, "%s,%s,%d,%d\n", now, spec.Format(o.Dead), o.Parts, o.Largest)
	}
	histograms := t.files[results.HistogramFile]
	for _, variable := range t.histograms {
		bins, _ := sim.Histogram(variable)
		for _, bin := range bins {
			histograms.pending = fmt.Appendf(histograms.pending, "%s,%s,%s,%d\n", now, results.Text(variable), spec.Format(bin.Value), bin.Count)
		}
	}
	return cmp.Or(series.flushIfFull(), percentiles.flushIfFull(), parts.flushIfFull(), overlay.flushIfFull(), histograms.flushIfFull())
}

// record adds an interaction to the record.
func (t *tables) record(r scheduler.Record) {
	f := t.files[recordKey]
	f.pending = t.recorder.appendLine(f.pending, r)
	_ = f.flushIfFull() // the file keeps its error for the next flush
}

// recordChange adds a join, a leave or an overwrite to the record.
func (t *tables) recordChange(c scheduler.Change) {
	f := t.files[recordKey]
	f.pending = t.recorder.appendChange(f.pending, c)
	_ = f.flushIfFull()
}

// recordMessage adds a message from one agent to another to the record.
func (t *tables) recordMessage(m observe.Message) {
	f := t.files[recordKey]
	f.pending = t.recorder.appendMessage(f.pending, m)
	_ = f.flushIfFull()
}

// addHistory appends to the history.
func (t *tables) addHistory(chunk []byte) (int, error) {
	f := t.files[results.HistoryFile]
	f.pending = append(f.pending, chunk...)
	return len(chunk), f.flushIfFull()
}

func (t *tables) each(do func(*lineFile) error) (err error) {
	for _, f := range t.files {
		err = cmp.Or(err, do(f))
	}
	return err
}

func (t *tables) flush() error { return t.each((*lineFile).flush) }
func (t *tables) close() error { return t.each((*lineFile).close) }

// marks syncs every file, and returns each one's size and checksum for a checkpoint.
func (t *tables) marks() (map[string]fileMark, error) {
	err := t.each((*lineFile).sync)
	marks := map[string]fileMark{}
	for name, f := range t.files {
		marks[name] = f.written
	}
	return marks, err
}
