package live

import (
	"context"
	"io"
	"net"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/run"
)

// dawdle is a browser that asks for a thousand frames and reads none.
func dawdle(tb testing.TB, url string) {
	tb.Helper()
	address := strings.Trim(strings.TrimPrefix(url, "http:"), "/")
	conn, err := net.Dial("tcp", address)
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, conn.Close()) })
	_, err = io.WriteString(conn, strings.Repeat("GET /api/state HTTP/1.1\r\nHost: "+address+"\r\n\r\n", 1000))
	require.NoError(tb, err)
}

// One run is driven in turns as popemu run does it and as a live session does, so that both
// suffer alike from whatever else the machine does. The eager browser asks as often as the page.
func BenchmarkAudience(b *testing.B) {
	for _, audience := range []string{"closed", "slow", "eager"} {
		b.Run(audience, func(b *testing.B) {
			plan := compile(b, "{agents: 1e4, time: 1e9, seed: 1}", "")
			session := New(plan, compiler)
			session.Pace = 0
			server, err := Serve(DefaultAddress, session)
			require.NoError(b, err)
			defer server.Close()
			r, err := run.Begin(plan, run.Options{Dir: b.TempDir(), Lean: true, OnSnapshot: session.Observe})
			require.NoError(b, err)

			var browser sync.WaitGroup
			b.Cleanup(browser.Wait)
			browser.Go(func() {
				for ; audience == "eager" && b.Context().Err() == nil; time.Sleep(100 * time.Millisecond) {
					stage{url: server.URL}.request(b.Context(), "")
				}
			})
			if audience == "slow" {
				dawdle(b, server.URL)
			}
			rate := func(drive func(context.Context) error) float64 {
				turn, cancel := context.WithTimeout(b.Context(), 400*time.Millisecond)
				defer cancel()
				from, began := r.Simulation().Now(), time.Now()
				require.ErrorIs(b, drive(turn), context.DeadlineExceeded)
				return (r.Simulation().Now() - from).Float() / time.Since(began).Seconds()
			}
			var plain, live float64
			for b.Loop() {
				for range 50 {
					plain += rate(func(ctx context.Context) error { return r.Advance(ctx, parallel.Never) })
					live += rate(func(ctx context.Context) error { return session.Drive(ctx, r) })
				}
			}
			b.ReportMetric(100*(1-live/plain), "%-slower")
			_, err = r.Finish(nil)
			require.NoError(b, err)
		})
	}
}

// Each session stays in memory, so the differences are what one holds.
func BenchmarkMemoryWithASlowBrowser(b *testing.B) {
	inUse := func(units string) float64 {
		s := open(b, compile(b, "{agents: 100, seed: 1, engine: array, time: "+units+"}", ""), 0)
		dawdle(b, s.url)
		<-s.summary
		time.Sleep(time.Second) // for the server to fill the socket
		var m runtime.MemStats
		runtime.GC()
		runtime.GC() // which empties the pools
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc)
	}
	for b.Loop() {
		before, short := inUse("2e4"), inUse("2e4")
		b.ReportMetric((short-before)/1e3, "kB")
		b.ReportMetric((inUse("2e6")-short)/(short-before), "x-at-100-times-the-length")
	}
}
