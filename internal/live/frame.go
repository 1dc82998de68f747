package live

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/diagram"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/observe"
)

const (
	// sectors is the number of slices in each phase of the clock face.
	sectors = 12
	maxBars = 40
	// maxStates bounds the named states that have a history. All of them have a count.
	maxStates = 16
	// A frame that took a time t to make is reused for cacheFactor·t. So however often the page asks,
	// making frames takes only a small share of the run's time.
	cacheFactor = 100
)

// A frame is all that the page shows. It is never changed once it is made.
type frame struct {
	Protocol  results.Protocol `json:"protocol"`
	Seed      string           `json:"seed"`
	Variables []string         `json:"variables"`
	States    []string         `json:"states"`

	Time       parallel.Time     `json:"time"`
	End        parallel.Time     `json:"end"`
	Outputs    observe.Outputs   `json:"outputs"`
	Parts      []observe.Outputs `json:"parts"`
	Counts     []int             `json:"counts"`
	Messages   network.Counts    `json:"messages"`
	Dial       []int             `json:"dial"`
	Histograms map[string][]bar  `json:"histograms"`
	History    history           `json:"history"`
	Events     []observe.Event   `json:"events"`

	// Phases names the thirds of the Dial. It is nil for a clock that has no such phases.
	Phases []string `json:"phases"`
	// Percentiles has a row for each of History, unless the states are named.
	Percentiles percentileHistory `json:"percentiles"`
	Band        *agent.Band       `json:"band"`
	// Stalls are all so far, and Stall is the one that is going on, if any.
	Stalls []observe.Stall `json:"stalls"`
	Stall  *observe.Stall  `json:"stall"`

	// Exchanges is nil unless the agents run free, and Hosts is a table for people, with a header.
	Exchanges *observe.Exchanges `json:"exchanges,omitempty"`
	Hosts     [][]string         `json:"hosts,omitempty"`

	// Conditions are those that the run is held to. Violation is nil until a run that broke one is over.
	Conditions []string   `json:"conditions,omitempty"`
	Violation  *violation `json:"violation,omitempty"`

	Paused      bool     `json:"paused"`
	Pace        float64  `json:"pace"`
	Trickling   bool     `json:"trickling"`
	Partitioned bool     `json:"partitioned"`
	Closing     []string `json:"closing"`
}

// A violation is a results.Violation in words. Wide and Narrow are its diagram as SVG, if it has steps.
type violation struct {
	Sentence string   `json:"sentence"`
	Steps    []string `json:"steps,omitempty"`
	Wide     string   `json:"wide,omitempty"`
	Narrow   string   `json:"narrow,omitempty"`
}

// newViolation returns nil for nil.
func newViolation(v *results.Violation) *violation {
	if v == nil {
		return nil
	}
	shown := &violation{Sentence: v.Sentence(), Steps: results.StepSentences(v.Steps)}
	if len(v.Steps) > 0 {
		d := diagram.OfViolation(v)
		shown.Wide, shown.Narrow = d.SVG(diagram.Wide), d.SVG(diagram.Narrow)
	}
	return shown
}

// A bar counts the agents with a value from From to To.
type bar struct {
	From  float64 `json:"from"`
	To    float64 `json:"to"`
	Count int     `json:"count"`
}

// A history is written as rows of time, agents, min, median, max and the states' counts.
type history []results.Point

func (h history) MarshalJSON() ([]byte, error) {
	return marshalRows(h, func(p results.Point) []float64 {
		return append([]float64{p.Time, p.Agents, p.Min, p.Median, p.Max}, p.States...)
	}), nil
}

// A percentileHistory is written as rows of p5, p25, p75 and p95, which are null with no agents.
type percentileHistory []results.Point

func (h percentileHistory) MarshalJSON() ([]byte, error) {
	return marshalRows(h, func(p results.Point) []float64 {
		if !p.HasPercentiles {
			return slices.Repeat([]float64{math.NaN()}, 4)
		}
		return []float64{p.P5, p.P25, p.P75, p.P95}
	}), nil
}

// marshalRows writes a JSON array with a row for each point, in which NaN is null.
func marshalRows(points []results.Point, row func(results.Point) []float64) []byte {
	b := []byte{'['}
	for _, p := range points {
		b = append(b, '[')
		for _, x := range row(p) {
			if math.IsNaN(x) {
				b = append(b, "null,"...)
			} else {
				b = append(strconv.AppendFloat(b, x, 'f', -1, 64), ',')
			}
		}
		b = append(b[:len(b)-1], "],"...)
	}
	return append(b[:max(1, len(b)-1)], ']')
}

// A frameJSON gives a frame as JSON. The first request that needs it does the encoding, on its own goroutine.
type frameJSON func() ([]byte, error)

// A frameCache holds the latest frame, and makes a new one only when that is out of date.
type frameCache struct {
	frame   frame
	encoded frameJSON
	expires time.Time
	// asked has the time at which each variable's histogram was last asked for.
	asked map[string]time.Time
	final bool
}

func (c *frameCache) invalidate() { c.encoded = nil }

// get returns a recent frame, which has the variable's histogram unless that is too costly just now.
func (c *frameCache) get(s *Session, variable string) (frameJSON, error) {
	if c.asked == nil {
		c.asked = map[string]time.Time{}
	}
	if variables := s.run.Plan().Model.Variables; slices.Contains(variables, variable) {
		c.asked[variable] = time.Now()
	} else if len(variables) > 0 {
		c.asked[variables[0]] = time.Now()
	}
	switch {
	case c.final && c.frame.Closing == nil && s.closing != nil:
		c.frame.Closing, c.frame.Violation = s.closing, s.violation
	case c.final, c.encoded != nil && !s.paused && time.Now().Before(c.expires):
		return c.encoded, nil
	default:
		began := time.Now()
		if err := c.capture(s); err != nil {
			return nil, err
		}
		// A run that is held to a pace has time to spare.
		c.expires = time.Now().Add(cacheFactor * time.Since(began))
		if s.Pace > 0 {
			c.expires = time.Now().Add(10 * time.Since(began))
		}
	}
	c.prepareJSON()
	return c.encoded, nil
}

func (c *frameCache) prepareJSON() {
	f := c.frame
	c.encoded = sync.OnceValues(func() ([]byte, error) { return json.Marshal(f) })
}

// captureFinal makes the frame that is served after the simulation has closed, with every
// histogram.
func (c *frameCache) captureFinal(s *Session) {
	c.asked = map[string]time.Time{}
	for _, variable := range s.run.Plan().Model.Variables {
		c.asked[variable] = time.Now().Add(time.Hour)
	}
	_ = c.capture(s) // the run's own last snapshot reports the same error
	c.final = true
	c.prepareJSON()
}

func (c *frameCache) capture(s *Session) (err error) {
	sim, plan := s.run.Simulation(), s.run.Plan()
	defer func() { // the dial asks the protocol about every agent
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the protocol panicked at time %v: %v", sim.Now(), cause)
		}
	}()
	snapshot, err := sim.Snapshot()
	if err != nil {
		return err
	}
	exchanges := sim.Exchanges()
	c.frame = frame{
		Protocol: s.run.Protocol(),
		Seed:     plan.Scenario.Text("seed"), Variables: plan.Model.Variables, States: plan.Model.Classes,
		Time: snapshot.Time, End: plan.End, Outputs: snapshot.Outputs, Parts: snapshot.Parts, Counts: snapshot.Classes, Messages: snapshot.Messages,
		Exchanges: exchanges, Hosts: results.HostRows(exchanges),
		Dial: sim.Dial(sectors), Histograms: map[string][]bar{}, History: append(s.history.Points(), point(snapshot)), Events: slices.Clone(s.run.Events()),
		Paused: s.paused, Pace: s.Pace, Trickling: s.trickle >= 0, Partitioned: s.partition >= 0,
		Conditions: s.run.Conditions().List(), Phases: phasesOf(plan.Model), Band: plan.Band, Stalls: slices.Clone(s.run.Stalls()),
	}
	if plan.Model.Classes == nil {
		c.frame.Percentiles = percentileHistory(c.frame.History)
	}
	if stall, stalled := s.run.Stall(); stalled {
		c.frame.Stall = &stall
	}
	for variable, when := range c.asked {
		if time.Since(when) < 3*time.Second {
			histogram, _ := sim.Histogram(variable)
			c.frame.Histograms[variable] = bars(histogram)
		}
	}
	return nil
}

// phasesOf names the phases of Algorithm 2, for a protocol that is built on it or composed with one that is.
// Other clocks, such as census or a script, only cut their round into thirds.
func phasesOf(m *catalog.Model) []string {
	if m.IsClock && (m.Constants != nil || slices.Contains(m.Variables, "counter.lastMax")) {
		return []string{"exchange", "hold", "reset"}
	}
	return nil
}

// bars groups the values into at most maxBars bins of equal width. If all values are integers, so is
// the width.
func bars(h observe.Histogram) []bar {
	all := []bar{}
	if len(h) == 0 {
		return all
	}
	if slices.ContainsFunc(h, func(b observe.Bin) bool { return b.Value != math.Trunc(b.Value) || math.Abs(b.Value) >= 1<<53 }) {
		return realBars(h)
	}
	low, span := h[0].Value, h[len(h)-1].Value-h[0].Value+1
	width := math.Ceil(span / maxBars)
	for i := range int(math.Ceil(span / width)) {
		from := low + float64(i)*width
		all = append(all, bar{From: from, To: from + width - 1})
	}
	for _, bin := range h {
		all[min(len(all)-1, int((bin.Value-low)/width))].Count += bin.Count
	}
	return all
}

func realBars(h observe.Histogram) []bar {
	low, high := h[0].Value, h[len(h)-1].Value
	width := high/maxBars - low/maxBars // high - low may overflow
	if width == 0 {
		return []bar{{low, high, h.Outputs().Agents}}
	}
	edge := func(i int) float64 { return min(2*(low/2+float64(i)*(width/2)), high) }
	all := make([]bar, maxBars)
	for i := range all {
		all[i].From, all[i].To = edge(i), edge(i+1)
	}
	for _, bin := range h {
		all[max(0, min(maxBars-1, int((bin.Value/2-low/2)/(width/2))))].Count += bin.Count
	}
	return all
}
