package scheduler_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/scheduler"
)

// withRightChecksums returns a history whose damage the checksums of its chunks do not show.
func withRightChecksums(history []byte) []byte {
	history = bytes.Clone(history)
	const opening, lengthSize = len("popemu history\n") + 4, 4
	for rest := history[min(opening, len(history)):]; len(rest) >= lengthSize; {
		end := lengthSize + int(binary.BigEndian.Uint32(rest))
		if end+crc32.Size > len(rest) {
			break
		}
		binary.BigEndian.PutUint32(rest[end:], crc32.Checksum(rest[:end], crc32.MakeTable(crc32.Castagnoli)))
		rest = rest[end+crc32.Size:]
	}
	return history
}

// A replay of any history ends, with an error or without, and neither panics nor loses an exchange.
func FuzzReplay(f *testing.F) {
	run := func(tb testing.TB, twoWay bool, options scheduler.AsyncOptions) {
		tb.Helper()
		var protocol agent.Protocol[uint64] = mixer{}
		if twoWay {
			protocol = twoWayMixer{}
		}
		sim, err := scheduler.New(protocol, nil, scheduler.Config{Agents: 5, Seed: 1, Engine: scheduler.Async, Async: options})
		if err != nil {
			require.NotNil(tb, options.Replay, err)
			return
		}
		defer sim.Close()
		for now := unit; now <= 3*unit && err == nil; now += unit {
			if err = sim.RunUntil(tb.Context(), now); err == nil {
				err = sim.Settle()
			}
		}
		if err != nil {
			require.NotNil(tb, options.Replay, err)
			require.NotContains(tb, err.Error(), "runtime error")
			return
		}
		e := sim.Exchanges()
		require.Equal(tb, e.Introduced, e.Completed+e.TimedOut+e.Busy+e.Overflowed+e.Open)
	}
	for _, twoWay := range []bool{false, true} {
		var history bytes.Buffer
		run(f, twoWay, scheduler.AsyncOptions{InFlight: 4, History: &history})
		require.Equal(f, history.Bytes(), withRightChecksums(history.Bytes()))
		f.Add(twoWay, history.Bytes())
	}
	f.Fuzz(func(t *testing.T, twoWay bool, history []byte) {
		run(t, twoWay, scheduler.AsyncOptions{Replay: bytes.NewReader(withRightChecksums(history))})
	})
}
