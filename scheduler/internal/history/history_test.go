package history

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/scheduler/internal/machine"
)

var chunks = []Chunk{
	{Kind: Ran, Until: 5, Points: 300, Entries: []Entry{
		{Kind: Transition, Point: 1, Ends: true, Stale: true, Check: 0xdeadbeef},
		{Kind: Transition, Point: 200, Subject: 1 << 40, Side: machine.Peer, Source: Given, Values: adversary.Values{-1 << 63, 0, 1<<63 - 1}},
		{Kind: End, Point: 200, Subject: 3, Outcome: machine.Overflowed, HalfDone: true},
	}},
	{Kind: SettledAfter, Until: 5, Points: 301, Entries: []Entry{
		{Kind: Shown, Point: 301, Source: Introduced},
		{Kind: Jump, Point: 301, Subject: 9, Values: adversary.Values{-7}},
	}},
	{Kind: Ran, Until: parallel.Never, Points: 301, Entries: []Entry{}},
}

// written returns a history of the chunks above, and the offset at which each ends.
func written(tb testing.TB) (history []byte, ends []int) {
	tb.Helper()
	var b bytes.Buffer
	w := NewWriter(&b, false)
	for _, c := range chunks {
		for _, e := range c.Entries {
			w.Add(&e)
		}
		require.NoError(tb, w.Flush(c.Kind, c.Until, c.Points))
		ends = append(ends, b.Len())
	}
	return b.Bytes(), ends
}

func readAll(history []byte) (all []Chunk, err error) {
	r, err := NewReader(bytes.NewReader(history))
	for all = []Chunk{}; err == nil; {
		var c Chunk
		if c, err = r.Next(); err == nil {
			all = append(all, c)
		}
	}
	return all, err
}

func TestAHistoryCutAnywhereGivesItsWholeChunks(t *testing.T) {
	history, ends := written(t)
	for size := range len(history) + 1 {
		got, err := readAll(history[:size])
		whole, _ := slices.BinarySearch(ends, size+1)
		require.Equal(t, chunks[:whole], got, size)
		if size <= len(magic)+4 || slices.Contains(ends, size) {
			require.ErrorIs(t, err, io.EOF, size)
		} else {
			require.ErrorIs(t, err, ErrCutShort, size)
		}
	}
}

func TestAnyDamagedByteIsNoticed(t *testing.T) {
	history, ends := written(t)
	for at := range history {
		damaged := slices.Clone(history)
		damaged[at] ^= 0x10
		got, err := readAll(damaged)
		whole, _ := slices.BinarySearch(ends, at+1)
		require.Equal(t, chunks[:whole], got, at)
		require.NotErrorIs(t, err, io.EOF, at)
	}
}

func TestANewerFormatIsRefused(t *testing.T) {
	_, err := readAll(binary.BigEndian.AppendUint32([]byte(magic), version+1))
	require.ErrorContains(t, err, "use a newer popemu")
}

// The content gets a right checksum, or the fuzzer would never reach the decoder.
func FuzzChunk(f *testing.F) {
	history, ends := written(f)
	f.Add(history[len(magic)+8 : ends[0]-crc32.Size])
	f.Fuzz(func(t *testing.T, content []byte) {
		chunk := append(binary.BigEndian.AppendUint32(nil, uint32(len(content))), content...)
		chunk = binary.BigEndian.AppendUint32(chunk, crc32.Checksum(chunk, castagnoli))
		got, err := readAll(slices.Concat(history[:len(magic)+4], chunk))
		if len(got) == 0 {
			require.ErrorIs(t, err, ErrDamaged)
		}
	})
}
