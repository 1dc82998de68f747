package steady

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
