package run

import (
	"bufio"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"time"

	"go.uber.org/zap"

	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/scenario"
)

// A checkpoint file holds, in order: the magic line, the format's version in four bytes, a
// gob-encoded checkpointHeader, the saved simulation, and the CRC-32C of all that. Numbers are
// big-endian.
const (
	magic             = "popemu checkpoint\n"
	checkpointVersion = 1
)

// A checkpointHeader is what a checkpoint stores besides the simulation. gob matches fields by
// name, so they must not be renamed.
type checkpointHeader struct {
	// Scenario is text and not a hash, so that a release with more parameters can bring it up to date.
	Scenario string
	Log      runLog
	Meter    []byte
	Marks    map[string]fileMark
	Record   Recording
	Elapsed  time.Duration
	// HasConditions says that the simulation has what conditions need of time 0.
	HasConditions bool
}

// fingerprint covers all of a scenario that may not change when a run is resumed.
func fingerprint(s scenario.Scenario) string {
	return s.Identity("time", "engine", "always", "finally", "mean-field")
}

// checkpoint saves the run. It keeps the previous checkpoint as a fallback, in case the new one
// gets damaged.
func (r *Run) checkpoint() (err error) {
	began := time.Now()
	// The exchanges that are open still reach the meter and the files.
	if err := r.sim.Settle(); err != nil {
		return err
	}
	header := checkpointHeader{
		Scenario: fingerprint(r.plan.Scenario), Log: r.log, HasConditions: conditionsOf(r.plan) != nil,
		Record: r.options.Record.relativeTo(r.folder.Dir), Elapsed: r.elapsedBefore + time.Since(r.began),
	}
	if header.Meter, err = r.meter.MarshalBinary(); err != nil {
		return err
	}
	if header.Marks, err = r.tables.marks(); err != nil {
		return err
	}
	latest := r.folder.Path(results.CheckpointFile)
	if err := results.Move(latest, r.folder.Path(results.PreviousFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return results.Explain(err)
	}
	err = results.Replace(latest, true, func(file io.Writer) error {
		sum := crc32.New(castagnoli)
		w := io.MultiWriter(file, sum)
		if _, err := w.Write(binary.BigEndian.AppendUint32([]byte(magic), checkpointVersion)); err != nil {
			return err
		}
		if err := gob.NewEncoder(w).Encode(header); err != nil {
			return err
		}
		if err := r.sim.Save(w); err != nil {
			return err
		}
		_, err := file.Write(sum.Sum(nil))
		return err
	})
	r.lastCheckpoint, r.checkpointCost = time.Now(), time.Since(began)
	r.options.Logger.Debug("checkpoint written", zap.Stringer("time", r.sim.Now()), zap.Duration("took", r.lastCheckpoint.Sub(began)))
	return err
}

var errNewer = errors.New("use a newer popemu")

// A checkpoint is an open, verified file whose header has been read.
type checkpoint struct {
	checkpointHeader
	file *os.File
	rest *bufio.Reader
}

func openCheckpoint(path string) (_ *checkpoint, err error) {
	c := &checkpoint{}
	if c.file, err = os.Open(path); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = c.file.Close() // it was only read
		}
	}()
	info, err := c.file.Stat()
	if err != nil {
		return nil, err
	}
	sum, stored := crc32.New(castagnoli), make([]byte, crc32.Size)
	_, err = io.CopyN(sum, c.file, info.Size()-crc32.Size)
	if err == nil {
		_, err = io.ReadFull(c.file, stored)
	}
	c.rest = bufio.NewReaderSize(io.NewSectionReader(c.file, 0, info.Size()), 64<<10)
	opening := make([]byte, len(magic)+4)
	if err == nil {
		_, err = io.ReadFull(c.rest, opening)
	}
	if err != nil || string(opening[:len(magic)]) != magic || binary.BigEndian.Uint32(stored) != sum.Sum32() {
		return nil, errors.New("it is damaged: its checksum is wrong")
	}
	if version := binary.BigEndian.Uint32(opening[len(magic):]); version > checkpointVersion {
		return nil, fmt.Errorf("it has format %d, and this popemu reads up to %d: %w", version, checkpointVersion, errNewer)
	}
	return c, gob.NewDecoder(c.rest).Decode(&c.checkpointHeader)
}
