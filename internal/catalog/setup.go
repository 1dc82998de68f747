package catalog

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"sync"
	"time"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/child"
	"github.com/popemu/popemu/internal/input"
)

// Access says what building a scenario may reach outside it.
type Access struct {
	// AllowExec lets it start programs.
	AllowExec bool
	// Interrupt, when closed, ends any wait for such a program.
	Interrupt <-chan struct{}
	// Files, if set, shares what was read among many runs.
	Files *Files
	// Locate, if set, turns the path of an input into the one to open.
	Locate func(path string) (string, error)
}

// A Setup is the state that the parts of one scenario share while they are built, in this order:
// the engine, the network, the protocol, the scheduler, the adversaries, the delivery scheduler, the start and the faults.
type Setup struct {
	catalog *Catalog
	Access
	Model *Model
	// ForCheck says that the scenario is for popemu check, which alone can have many starts.
	ForCheck bool

	// Agents is the starting size that AgentsFrom asks for, if that is not empty.
	Agents     int
	AgentsFrom string
	// Length is that of the shortest trace that drives the run, or zero.
	Length parallel.Time
	// Inputs has the hash of each file that was read.
	Inputs map[string]string
	// Programs are those that the run will start.
	Programs []*child.Program
	input.Remarks

	// unit is the length of a unit on the engine's clock, or zero.
	unit  time.Duration
	sites []string     // the names in the network's file
	nodes *input.Nodes // the ids of the scheduler's file
	// growth has a function for each adversary that adds agents. Each takes an upper bound on the
	// population without that adversary, and returns one with it.
	growth []func(peak float64, end parallel.Time) float64
	// perAgent is the bytes that the parts need beyond the engine's, and meanDelay a message's mean delay.
	perAgent, meanDelay float64
	// extraCopies is how many copies of a message the faults add, on average.
	extraCopies float64
}

// NewSetup starts the building of one scenario.
func NewSetup(c *Catalog, access Access) *Setup {
	if access.Files == nil {
		access.Files = &Files{}
	}
	return &Setup{catalog: c, Access: access, Model: &Model{}, Inputs: map[string]string{}}
}

// Needs returns the largest population to expect, and the bytes that each agent needs beyond the engine's.
func (s *Setup) Needs(end parallel.Time) (peak, perAgent float64) {
	peak = float64(s.Agents)
	for _, grow := range s.growth {
		peak = max(peak, grow(peak, end))
	}
	// Each agent sends one message a unit. The factor allows for slices that grow by copying.
	message := 2.5 * float64(56+2*s.Model.StateBytes)
	return peak, s.perAgent + message*(1+s.extraCopies)*min(s.meanDelay, end.Float())
}

// growsTo records that an adversary may bring the population to a size, from a time on.
func (s *Setup) growsTo(size int, at parallel.Time) {
	s.growth = append(s.growth, func(_ float64, end parallel.Time) float64 {
		if at >= end {
			return 0
		}
		return float64(size)
	})
}

// setStartSize sets the starting size, unless an earlier part has.
func (s *Setup) setStartSize(agents int, from string) {
	if s.AgentsFrom == "" {
		s.Agents, s.AgentsFrom = agents, from
	}
}

func (s *Setup) limitLength(t parallel.Time) {
	if s.Length == 0 || t < s.Length {
		s.Length = t
	}
}

func (s *Setup) addRemarks(r input.Remarks) {
	s.Notes, s.Warnings = append(s.Notes, r.Notes...), append(s.Warnings, r.Warnings...)
}

// registerInput notes the hash of an input file, and returns the path by which to open it.
func (s *Setup) registerInput(path string) (local string, err error) {
	local = path
	if s.Locate != nil {
		if local, err = s.Locate(path); err != nil {
			return "", err
		}
	}
	s.Inputs[local], err = cached(s.Files, local, "hash", Hash)
	return local, err
}

// Hash returns the hash by which an input file is recorded.
func Hash(src input.Source) (string, error) {
	hash := sha256.New()
	_, err := io.Copy(hash, src)
	return "sha256:" + hex.EncodeToString(hash.Sum(nil)), err
}

// Files keeps what was read from input files, so that the runs of a sweep read each once. The
// zero value is ready, and safe for concurrent use.
type Files struct {
	mu   sync.Mutex
	read map[[2]string]any // of whatever type the reading gives
}

func cached[T any](files *Files, path, reading string, read func(input.Source) (T, error)) (T, error) {
	files.mu.Lock()
	defer files.mu.Unlock()
	key := [2]string{path, reading}
	if known, ok := files.read[key].(T); ok {
		return known, nil
	}
	result, err := input.File(path, read)
	if err == nil {
		if files.read == nil {
			files.read = map[[2]string]any{}
		}
		files.read[key] = result
	}
	return result, err
}

// load reads an entry's file, once its parameters are known to be good. Entries that give the
// same options share one reading.
func load[T any](p *Params, path, options string, read func(input.Source) (T, error)) (result T, err error) {
	if err := p.check(); err != nil {
		return result, err
	}
	return cached(p.setup.Files, path, p.resolved.Name+" "+options, read)
}

// IDs returns the first agents' ids in the scheduler's file, or nil if it has none.
func (s *Setup) IDs() []string {
	if s.nodes == nil {
		return nil
	}
	return s.nodes.IDs
}
