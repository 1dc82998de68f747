package calendar

import (
	"math/bits"
	"slices"

	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/internal/processor"
)

const (
	// ringSize is small enough for the ends of all buckets to stay in the cache.
	ringSize     = 256
	blockSize    = 64
	maxNewBlocks = 2048
)

// A bucket has its entries in blocks, in the order of sending, so that it never copies to grow.
type bucket[T any] struct {
	full [][]parallel.Entry[T]
	last []parallel.Entry[T]
}

func (c *Calendar[T]) grow(b *bucket[T]) {
	if b.last != nil {
		b.full = append(b.full, b.last)
	}
	if len(c.unused) == 0 {
		// Blocks are cut from arrays that grow with the calendar, up to a size that can have huge pages.
		room := make([]parallel.Entry[T], blockSize*min(1+c.inBuckets/blockSize, maxNewBlocks))
		processor.AdviseHugePages(room)
		c.unused = slices.AppendSeq(c.unused, slices.Chunk(room, blockSize))
	}
	last := len(c.unused) - 1
	b.last, c.unused = c.unused[last][:0], c.unused[:last]
}

// nextBucket moves on to the next bucket and sorts it. The present one must be empty.
func (c *Calendar[T]) nextBucket() {
	c.present++
	b := &c.buckets[c.present%ringSize]
	if b.last == nil {
		return
	}
	b.full = append(b.full, b.last)
	c.sort(b.full, (len(b.full)-1)*blockSize+len(b.last))
	c.unused = append(c.unused, b.full...)
	b.full, b.last = b.full[:0], nil
	c.inBuckets -= len(c.sorted)
}

// sort fills sorted with the entries of a bucket. It does a counting sort on the leading bits of
// their times, after which an insertion sort has little left to do. Both are stable, so ties stay in order.
func (c *Calendar[T]) sort(blocks [][]parallel.Entry[T], count int) {
	digitBits := min(uint(bits.Len(uint(count))), c.width.bits)
	shift, start := (c.width.bits-digitBits)%64, parallel.Time(c.present<<c.width.bits)
	digit := func(e *parallel.Entry[T]) parallel.Time { return (e.At - start) >> shift }
	places := slices.Grow(c.places[:0], 1<<digitBits)[:1<<digitBits]
	clear(places)
	for k, block := range blocks {
		if k+2 < len(blocks) {
			prefetchBlock(blocks[k+2])
		}
		for i := range block {
			places[digit(&block[i])]++
		}
	}
	earlier, largest := int32(0), int32(0)
	for d, size := range places {
		places[d], earlier, largest = earlier, earlier+size, max(largest, size)
	}
	sorted := slices.Grow(c.room[:0], count)[:count]
	for _, block := range blocks {
		for i := range block {
			place := &places[digit(&block[i])]
			sorted[*place] = block[i]
			*place++
		}
	}
	c.sorted, c.room, c.places = sorted, sorted, places
	if largest > blockSize {
		slices.SortFunc(sorted, compareEntries)
		return
	}
	for i := 1; i < count; i++ {
		for k := i; k > 0 && sorted[k-1].At > sorted[k].At; k-- {
			sorted[k-1], sorted[k] = sorted[k], sorted[k-1]
		}
	}
}

func prefetchBlock[T any](block []parallel.Entry[T]) {
	processor.Prefetch(processor.Address(&block[0]), int(uintptr(len(block))*processor.Size[parallel.Entry[T]]()/processor.Line))
}
