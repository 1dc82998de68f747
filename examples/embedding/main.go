// Embedding has 50 nodes count themselves by gossip over UDP on loopback. It then stops 40, tells
// nobody, and shows the estimates follow.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"slices"
	"time"
)

const (
	started   = 50
	survivors = 10
	// A line is printed whenever the running members have received so many more messages on average.
	messagesPerLine = 15
	linesPerStage   = 5
)

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	err := run(ctx, os.Stdout)
	cancel()
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	members, err := startAll(started)
	if err != nil {
		return err
	}
	defer closeAll(members)

	fmt.Fprintln(out, "running  with an estimate  median estimate")
	if err := watch(ctx, out, members); err != nil {
		return err
	}
	for _, m := range members[survivors:] {
		m.stop()
	}
	return watch(ctx, out, members[:survivors])
}

func watch(ctx context.Context, out io.Writer, running []*member) error {
	for range linesPerStage {
		if err := awaitMessages(ctx, running, messagesPerLine); err != nil {
			return err
		}
		all, median := estimates(running), "none"
		if len(all) > 0 {
			median = fmt.Sprintf("%.0f", math.Exp2(all[len(all)/2]))
		}
		fmt.Fprintf(out, "%7d  %16d  %15s\n", len(running), len(all), median)
	}
	return nil
}

// awaitMessages waits until the members have received so many more messages on average. That
// is the protocol's own measure of time, so a busy machine only makes the program slower.
func awaitMessages(ctx context.Context, running []*member, each int) error {
	total := func() (sum int64) {
		for _, m := range running {
			sum += m.received.Load()
		}
		return sum
	}
	for goal := total() + int64(each*len(running)); total() < goal; {
		select {
		case <-ctx.Done():
			return fmt.Errorf("too few messages arrive: %w", ctx.Err())
		case <-time.After(interval):
		}
	}
	return nil
}

// estimates returns the log2 n of those members that have one, in order.
func estimates(running []*member) (all []float64) {
	for _, m := range running {
		if log2n, ok := m.node.Estimate(); ok {
			all = append(all, log2n)
		}
	}
	slices.Sort(all)
	return all
}
