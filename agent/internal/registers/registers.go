// Package registers holds many maxima of GRVs, from which HyperLogLog (Flajolet, Fusy, Gandouet and
// Meunier, 2007) estimates how many agents have drawn.
package registers

import (
	"fmt"
	"math"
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

// Get returns a register.
func Get[R Set](r *R, i int) uint8 { return uint8((*r)[i/8] >> (i % 8 * 8)) }

// Put sets a register.
func Put[R Set](r *R, i int, x uint64) {
	(*r)[i/8] = (*r)[i/8]&^(0xff<<(i%8*8)) | x<<(i%8*8)
}

// Draw fills each register with a GRV.
func Draw[R Set](coins *agent.Coins) (r R) {
	AddDraws(&r, coins)
	return r
}

// AddDraws raises each register to a GRV.
func AddDraws[R Set](r *R, coins *agent.Coins) {
	processor.RaiseToGRVs(&(*r)[0], len(*r), coins.Reserve(Count[R]()))
}

// Merge takes the larger of each two registers.
func Merge[R Set](into, from *R) { processor.MaxOfBytes(&(*into)[0], &(*from)[0], len(*into)) }

// Estimate is log2 of [Agents].
func Estimate[R Set](r *R) float64 { return portable.Log2(Agents(r)) }

// Agents is HyperLogLog's estimate, and at least 1. Every agent fills every register, so each
// register sees all n agents and not one in m of them. HyperLogLog assumes a Poisson count. With
// exactly n draws it comes to n + 1, so one is taken off.
func Agents[R Set](r *R) float64 {
	m := float64(Count[R]())
	alpha := 0.7213 / (1 + 1.079/m)
	return max(1, alpha*m/totalWeight(unsafe.Slice(&(*r)[0], len(*r)))-1)
}

// totalWeight is not generic, so that weight is inlined. The order of its additions decides the last bit.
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
func Arbitrary[R Set](limit int, rng *random.Stream) (r R) {
	for i := range Count[R]() {
		Put(&r, i, uint64(1+rng.IntN(min(limit, agent.MaxGRV))))
	}
	return r
}

// Variables describes the registers in a field of a state.
func Variables[S comparable, R Set](field func(*S) *R) []agent.Variable[S] {
	all := make([]agent.Variable[S], Count[R]())
	for i := range all {
		all[i] = agent.Variable[S]{
			Name: fmt.Sprint("register", i),
			Get:  func(s *S) int64 { return int64(Get(field(s), i)) },
			Set:  func(s *S, x int64) { Put(field(s), i, min(uint64(x), agent.MaxGRV)) },
		}
	}
	return all
}
