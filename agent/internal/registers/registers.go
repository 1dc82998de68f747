// Package registers holds many maxima of GRVs, from which HyperLogLog (Flajolet, Fusy, Gandouet and
// Meunier, 2007) estimates how many agents have drawn.
package registers

import (
	"math"
	"strconv"
	"unsafe"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/internal/processor"
)

// A Set has 16 to 256 registers. A register is one byte, and eight share a word.
type Set interface {
	[2]uint64 | [4]uint64 | [8]uint64 | [16]uint64 | [32]uint64
}

// Count returns the number of registers.
func Count[R Set]() int {
	var r R
	return 8 * len(r)
}

// Words returns a set as a slice. Most functions here take that, so that they are compiled only once.
func Words[R Set](r *R) []uint64 { return unsafe.Slice(&(*r)[0], len(*r)) }

func get(words []uint64, i int) uint8 { return uint8(words[i/8] >> (i % 8 * 8)) }

func put(words []uint64, i int, x uint64) {
	words[i/8] = words[i/8]&^(0xff<<(i%8*8)) | x<<(i%8*8)
}

// Merge takes the larger of each two registers.
func Merge[R Set](into, from *R) { processor.MaxOfBytes(&(*into)[0], &(*from)[0], len(*into)) }

// Range returns the least and the greatest register.
func Range(words []uint64) (least, greatest uint8) {
	least = math.MaxUint8
	for i := range 8 * len(words) {
		least, greatest = min(least, get(words, i)), max(greatest, get(words, i))
	}
	return least, greatest
}

// Estimate is log2 of [Agents].
func Estimate(words []uint64) float64 { return portable.Log2(Agents(words)) }

// Agents is HyperLogLog's estimate, and at least 1. Every agent fills every register, so each
// register sees all n agents and not one in m of them. HyperLogLog assumes a Poisson count. With
// exactly n draws it comes to n + 1, so one is taken off.
func Agents(words []uint64) float64 {
	m := float64(8 * len(words))
	alpha := 0.7213 / (1 + 1.079/m)
	return max(1, alpha*m/totalWeight(words)-1)
}

// totalWeight adds up 2^−x over the registers x. The order of the additions decides the last bit, and so the run.
func totalWeight(words []uint64) (sum float64) {
	for _, w := range words {
		sum += (weight(w) + weight(w>>8) + (weight(w>>16) + weight(w>>24))) + (weight(w>>32) + weight(w>>40) + (weight(w>>48) + weight(w>>56)))
	}
	return sum
}

// weight returns 2^−x for a word's lowest register x.
func weight(word uint64) float64 { return weights[uint8(word)] }

var weights = func() (all [256]float64) {
	for x := range all {
		all[x] = math.Ldexp(1, -x)
	}
	return all
}()

// Arbitrary draws each register uniformly from 1 to limit.
func Arbitrary(words []uint64, limit int, rng *random.Stream) {
	for i := range 8 * len(words) {
		put(words, i, uint64(1+rng.IntN(min(limit, agent.MaxGRV))))
	}
}

// Variables describes the registers in a field of a state.
func Variables[S comparable](field func(*S) []uint64) []agent.Variable[S] {
	all := make([]agent.Variable[S], 8*len(field(new(S))))
	for i := range all {
		v := &all[i]
		v.Name = "register" + strconv.Itoa(i)
		v.Get = func(s *S) int64 { return int64(get(field(s), i)) }
		v.Set = func(s *S, x int64) { put(field(s), i, min(uint64(x), agent.MaxGRV)) }
	}
	return all
}
