package history

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/codec"
)

// ErrUnusable marks a history that can be neither read nor continued.
var ErrUnusable = errors.New("the history cannot be used")

// These errors say that a history is whole only up to the chunk before.
var (
	ErrCutShort = errors.New("the history is cut short")
	ErrDamaged  = errors.New("the history is damaged")
)

// A Reader reads a history, chunk by chunk.
type Reader struct {
	r     *bufio.Reader
	chunk bytes.Buffer
}

// NewReader checks the beginning of a history. One that ends within that has no chunks.
func NewReader(r io.Reader) (*Reader, error) {
	reader := &Reader{r: bufio.NewReader(r)}
	opening := make([]byte, len(magic)+4)
	n, err := io.ReadFull(reader.r, opening)
	switch text := opening[:min(n, len(magic))]; {
	case string(text) != magic[:len(text)]:
		return nil, fmt.Errorf("%w: this is not a history of popemu", ErrUnusable)
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return reader, nil
	case err != nil:
		return nil, err
	}
	if v := binary.BigEndian.Uint32(opening[len(magic):]); v > version {
		return nil, fmt.Errorf("%w: it has format %d, and this popemu reads up to %d; use a newer popemu", ErrUnusable, v, version)
	}
	return reader, nil
}

// Next returns the next chunk, or io.EOF after the last.
func (r *Reader) Next() (Chunk, error) {
	if _, err := r.r.Peek(1); err != nil {
		return Chunk{}, err
	}
	// The buffer grows as the bytes come, so a damaged length cannot ask for much memory.
	r.chunk.Reset()
	_, err := io.CopyN(&r.chunk, r.r, 4)
	if err == nil {
		_, err = io.CopyN(&r.chunk, r.r, int64(binary.BigEndian.Uint32(r.chunk.Bytes()))+crc32.Size)
	}
	if errors.Is(err, io.EOF) {
		return Chunk{}, ErrCutShort
	}
	if err != nil {
		return Chunk{}, err
	}
	b := r.chunk.Bytes()
	b, sum := b[:len(b)-crc32.Size], b[len(b)-crc32.Size:]
	if crc32.Checksum(b, castagnoli) != binary.BigEndian.Uint32(sum) {
		return Chunk{}, ErrDamaged
	}
	return decode(&codec.Reader{Rest: b[4:]})
}

func decode(d *codec.Reader) (Chunk, error) {
	c := Chunk{Kind: ChunkKind(d.Byte()), Until: parallel.Time(d.Uint()), Points: d.Uint()}
	c.Entries = make([]Entry, 0, len(d.Rest)/6)
	for point := uint64(0); d.More(); {
		first := d.Byte()
		e := entryOf(first)
		point += d.Uint()
		e.Point, e.Subject = point, d.Uint()
		if e.hasValues() {
			e.Values = d.Values(nil)
		}
		if e.Source == Late {
			e.Coins = d.Uint()
			e.Other = d.Uint()
		}
		if e.Kind == Transition {
			e.Check = binary.BigEndian.Uint32(d.Bytes(4))
		}
		if e.Kind == HostLost && first&flagNamed != 0 {
			length := d.Uint()
			e.Name = string(d.Bytes(int(min(length, uint64(len(d.Rest)+1)))))
		}
		d.Require(e.Kind == HostLost || e.Kind == Touched && c.Kind == Ran || (e.Kind > HostLost) == (c.Kind == Churned))
		d.Require(e.Source != Late || e.Kind == Transition)
		c.Entries = append(c.Entries, e)
	}
	if d.Bad || c.Kind > Stopped || c.Until < 0 {
		return Chunk{}, ErrDamaged
	}
	return c, nil
}
