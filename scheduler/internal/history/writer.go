package history

import (
	"encoding/binary"
	"hash/crc32"
	"io"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/codec"
)

// A Writer writes a history, chunk by chunk.
type Writer struct {
	w       io.Writer
	started bool
	point   uint64 // of the last entry of this chunk
	entries []byte
	chunk   []byte // kept to reuse its memory
}

// NewWriter begins a history, or goes on with one that has been started.
func NewWriter(w io.Writer, started bool) *Writer { return &Writer{w: w, started: started} }

// Add appends an entry to the chunk under way.
func (w *Writer) Add(e *Entry) {
	b := w.entries
	b = append(b, e.firstByte())
	b = binary.AppendUvarint(b, e.Point-w.point)
	b = binary.AppendUvarint(b, e.Subject)
	if e.hasValues() {
		b = codec.AppendValues(b, e.Values)
	}
	if e.Source == Late {
		b = binary.AppendUvarint(binary.AppendUvarint(b, e.Coins), e.Other)
	}
	if e.Kind == Transition {
		b = binary.BigEndian.AppendUint32(b, e.Check)
	}
	if e.Name != "" {
		b = append(binary.AppendUvarint(b, uint64(len(e.Name))), e.Name...)
	}
	w.entries, w.point = b, e.Point
}

// Started reports whether anything has been written.
func (w *Writer) Started() bool { return w.started }

// Pending returns the bytes of the entries that have yet to be written.
func (w *Writer) Pending() int { return len(w.entries) }

// Flush ends the chunk under way, and writes it in one call.
func (w *Writer) Flush(kind ChunkKind, until parallel.Time, points uint64) error {
	b := w.chunk[:0]
	if !w.started {
		b = binary.BigEndian.AppendUint32(append(b, magic...), version)
	}
	start := len(b)
	b = append(b, 0, 0, 0, 0, byte(kind))
	b = binary.AppendUvarint(b, uint64(until))
	b = binary.AppendUvarint(b, points)
	b = append(b, w.entries...)
	binary.BigEndian.PutUint32(b[start:], uint32(len(b)-start-4))
	b = binary.BigEndian.AppendUint32(b, crc32.Checksum(b[start:], castagnoli))
	w.chunk, w.entries, w.point, w.started = b, w.entries[:0], 0, true
	_, err := w.w.Write(b)
	return err
}
