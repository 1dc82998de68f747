package stress

import (
	"bufio"
	"cmp"
	"context"
	"os"
	"path/filepath"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
)

// A seed does not repeat a run of the async engine. So the search keeps the history of each
// failing run that may become a finding, and a finding's folder is the replay of that very run.

// measure carries out a plan. If keep is set and the engine has a history, it returns the file of that.
func (s *Search) measure(ctx context.Context, plan *scenario.Plan, keep bool) (summary *results.Summary, history string, err error) {
	if !keep || !plan.History {
		summary, err = run.Measure(ctx, plan)
		return summary, "", err
	}
	file, err := os.CreateTemp(s.work, "history-")
	if err != nil {
		return nil, "", results.Explain(err)
	}
	w := bufio.NewWriter(file)
	plan.Config.Async.History = w
	summary, err = run.Measure(ctx, plan)
	return summary, file.Name(), cmp.Or(results.Explain(w.Flush()), results.Explain(file.Close()), err)
}

// discard removes a history that is no longer needed, if there is one.
func discard(history string) {
	if history != "" {
		_ = os.Remove(history) // its folder is removed in the end
	}
}

// repeat runs a failure into a folder, from its history if it has one.
func (f *failure) repeat(ctx context.Context, plan *scenario.Plan, dir string) (*results.Summary, error) {
	options := run.Options{Dir: dir, Lean: true}
	if f.history == "" {
		r, err := run.Begin(plan, options)
		if err != nil {
			return nil, err
		}
		return r.Complete(ctx)
	}
	history, err := os.Open(f.history)
	if err != nil {
		return nil, err
	}
	r, err := run.Replay(plan, history, options)
	var summary *results.Summary
	if err == nil {
		summary, err = r.Complete(ctx)
	}
	_ = history.Close() // it was only read
	return summary, cmp.Or(results.Explain(results.Move(f.history, filepath.Join(dir, results.HistoryFile))), err)
}
