// These macros make eight draws of a Stream at once, for assembly in other packages. The go command does
// not notice that those depend on this file, so build with -a after a change.

// SplitMix64's increment and its two multipliers.
#define GAMMA $0x9e3779b97f4a7c15
#define FIRST $0xbf58476d1ce4e5b9
#define SECOND $0x94d049bb133111eb

// The stream's offsets for the lanes: 1 to 8.
DATA lanes<>+0(SB)/8, $1
DATA lanes<>+8(SB)/8, $2
DATA lanes<>+16(SB)/8, $3
DATA lanes<>+24(SB)/8, $4
DATA lanes<>+32(SB)/8, $5
DATA lanes<>+40(SB)/8, $6
DATA lanes<>+48(SB)/8, $7
DATA lanes<>+56(SB)/8, $8
GLOBL lanes<>(SB), RODATA, $64

// STREAMS puts the streams of the next eight draws in Z0, their step in Z1, and the multipliers in Z2 and Z3.
#define STREAMS(stream) \
	MOVQ         GAMMA, AX; \
	VPBROADCASTQ AX, Z1; \
	VPMULLQ      lanes<>(SB), Z1, Z0; \
	VPBROADCASTQ stream, Z2; \
	VPADDQ       Z2, Z0, Z0; \
	VPSLLQ       $3, Z1, Z1; \
	MOVQ         FIRST, AX; \
	VPBROADCASTQ AX, Z2; \
	MOVQ         SECOND, AX; \
	VPBROADCASTQ AX, Z3

// DRAW puts eight draws in z, and steps the streams.
#define DRAW(z, a) \
	VPSRLQ  $30, Z0, z; \
	VPXORQ  Z0, z, z; \
	VPADDQ  Z1, Z0, Z0; \
	VPMULLQ Z2, z, z; \
	VPSRLQ  $27, z, a; \
	VPXORQ  a, z, z; \
	VPMULLQ Z3, z, z; \
	VPSRLQ  $31, z, a; \
	VPXORQ  a, z, z
