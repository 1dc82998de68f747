package steady

import (
	"math"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/portable"
)

// The sizes of a set of registers. A register is one byte, and eight share a word.
type (
	// R16 is 16 registers.
	R16 = [2]uint64
	// R32 is 32 registers.
	R32 = [4]uint64
	// R64 is 64 registers, the usual choice.
	R64 = [8]uint64
	// R128 is 128 registers.
	R128 = [16]uint64
	// R256 is 256 registers.
	R256 = [32]uint64
)

// Registers is any of the sizes. Each fourfold step halves the error.
type Registers interface {
	R16 | R32 | R64 | R128 | R256
}

func count[R Registers]() int {
	var r R
	return 8 * len(r)
}

func get[R Registers](r *R, i int) uint8 { return uint8((*r)[i/8] >> (i % 8 * 8)) }

func set[R Registers](r *R, i int, x uint64) {
	(*r)[i/8] = (*r)[i/8]&^(0xff<<(i%8*8)) | x<<(i%8*8)
}

func draw[R Registers](coins *agent.Coins) (r R) {
	for i := range count[R]() {
		set(&r, i, uint64(coins.GRV(1)))
	}
	return r
}

// merge takes the larger of each two registers, eight at a time. No register exceeds 127, so
// subtracting from one whose top bit has been set leaves that bit iff it is not the smaller.
func merge[R Registers](into, from *R) {
	const tops = 0x8080808080808080
	for w := range len(*into) {
		a, b := (*into)[w], (*from)[w]
		keep := ((a | tops) - b) & tops >> 7 * 0xff
		(*into)[w] = a&keep | b&^keep
	}
}

// estimate is log2 of HyperLogLog's estimate. Every agent fills every register, so each
// register sees all n agents and not one in m of them.
func estimate[R Registers](r *R) float64 {
	m, sum := float64(count[R]()), 0.0
	for i := range count[R]() {
		sum += math.Ldexp(1, -int(get(r, i)))
	}
	alpha := 0.7213 / (1 + 1.079/m)
	return max(0, portable.Log2(alpha*m/sum))
}
