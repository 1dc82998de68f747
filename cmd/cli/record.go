package cli

import (
	"cmp"
	"fmt"
	"path/filepath"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
	"github.com/popemu/popemu/internal/spec"
)

// recording reads the settings of a record, for a run that ends at a time.
func recording(s scenario.Scenario, end parallel.Time) (r run.Recording, err error) {
	if path(s, "record") == "" {
		for _, key := range []string{"record-agents", "record-from", "record-to", "record-churn"} {
			if v, set := s.Get(key); set {
				return r, v.Errorf("there is no record for this to apply to: add --record FILE")
			}
		}
		return r, nil
	}
	var errs [5]error
	r.Path, errs[0] = filepath.Abs(path(s, "record"))
	r.Agents, errs[1] = scenario.Read(s, "record-agents", nil, spec.List)
	r.Churn, errs[2] = scenario.Read(s, "record-churn", false, spec.Bool)
	r.From, errs[3] = scenario.Read(s, "record-from", 0, func(text string) (parallel.Time, error) {
		from, err := spec.Time(text)
		if err == nil && from > end {
			err = fmt.Errorf("%v is after the run's end at %v: lower it, or raise the time", from, end)
		}
		return from, err
	})
	r.To, errs[4] = scenario.Read(s, "record-to", 0, func(text string) (parallel.Time, error) {
		to, err := spec.Time(text)
		if err == nil && to <= r.From {
			err = fmt.Errorf("%v is not after the record's start at %v: raise it", to, r.From)
		}
		return to, err
	})
	return r, cmp.Or(errs[:]...)
}
