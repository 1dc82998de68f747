package input_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/internal/results"
)

func scanLines(src input.Source) (int, error) {
	lines, scanner := 0, bufio.NewScanner(src)
	for scanner.Scan() {
		lines++
	}
	return lines, scanner.Err()
}

// The memory is all that was allocated, which is more than was in use at any one time.
func BenchmarkTenMillionContacts(b *testing.B) {
	for _, order := range []string{"sorted", "shuffled"} {
		b.Run(order, func(b *testing.B) {
			path, rng := filepath.Join(b.TempDir(), "trace"), random.New(1, "trace")
			require.NoError(b, results.Replace(path, true, func(w io.Writer) error {
				for i := range 10_000_000 {
					if order == "shuffled" {
						i = rng.IntN(1e7)
					}
					fmt.Fprintln(w, 1_300_000_000+i/50*20, rng.IntN(5000), 5000+rng.IntN(5000))
				}
				return nil
			}))
			defer os.Remove(path)
			var scanning, loading time.Duration
			var before, after runtime.MemStats
			for b.Loop() {
				began := time.Now()
				_, err := input.File(path, scanLines)
				require.NoError(b, err)
				scanning += time.Since(began)
				runtime.GC()
				runtime.ReadMemStats(&before)
				began = time.Now()
				_, err = input.File(path, func(src input.Source) (*input.Trace, error) { return input.ReadContacts(src, input.Options{}) })
				require.NoError(b, err)
				loading += time.Since(began)
				runtime.ReadMemStats(&after)
			}
			b.ReportMetric(float64(loading)/float64(scanning), "x-scan")
			b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/1e6, "MB")
		})
	}
}
