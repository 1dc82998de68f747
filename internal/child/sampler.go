package child

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/scheduler/sampler"
)

// maxBatch is the most pairs asked for at a time. The program hears of a new size only with the
// next request, so what it prints never depends on timing.
const maxBatch = 1024

// Sampler is a sampler.Sampler that asks a child process.
type Sampler struct {
	Program
	// Batch, unless zero, takes the place of maxBatch.
	Batch int

	reportedSize, largestSize int
	pendingPairs              int // the pairs asked for and not yet read
	skipped                   int
}

// Start implements sampler.Starter.
func (s *Sampler) Start(n int, rng *random.Stream) error {
	s.reportedSize, s.largestSize = n, n
	return s.start(n, rng)
}

// Next implements sampler.Sampler.
func (s *Sampler) Next(n int, _ *random.Stream) (sampler.Pair, error) {
	if s.pendingPairs == 0 {
		s.request(n, "")
	}
	text, err := s.nextLine("pair")
	if err != nil {
		return sampler.Pair{}, err
	}
	s.pendingPairs--
	first, second, _ := strings.Cut(strings.Join(strings.Fields(text), " "), " ")
	u, firstErr := strconv.Atoi(first)
	v, secondErr := strconv.Atoi(second)
	switch {
	case firstErr != nil || secondErr != nil:
		return sampler.Pair{}, s.errorf("printed %.60q on line %d, but each line must be two numbers such as 0 5; print anything else to standard error", text, s.line)
	case u == v || min(u, v) < 0 || max(u, v) >= max(s.largestSize, n):
		return sampler.Pair{}, s.errorf("printed %q on line %d, but a pair is two different numbers from 0 to %d", text, s.line, n-1)
	case max(u, v) >= n: // it had not heard that the population shrank
		s.skipped++
		return sampler.Pair{}, sampler.ErrIdle
	}
	return sampler.Pair{Initiator: int32(u), Responder: int32(v)}, nil
}

// request asks for pairs, after some lines of news.
func (s *Sampler) request(n int, news string) {
	request := news
	if n != s.reportedSize {
		request += fmt.Sprintf(`{"type":"resize","agents":%d}`+"\n", n)
	}
	s.reportedSize, s.largestSize, s.pendingPairs = n, max(s.largestSize, n), min(n, cmp.Or(s.Batch, maxBatch))
	s.send(request + fmt.Sprintf(`{"type":"pairs","count":%d,"agents":%d}`+"\n", s.pendingPairs, n))
}

// Warnings implements sampler.Warner.
func (s *Sampler) Warnings() []string {
	if s.skipped == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%d pairs from the scheduler program named agents that had left, and were skipped", s.skipped)}
}
