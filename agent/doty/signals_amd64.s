#include "textflag.h"

// This needs only SSE2, which every amd64 has.

#define DECAY(offset, x) \
	MOVOU   offset(DI), x; \
	MOVOU   offset(SI), X3; \
	PMAXUB  X3, x; \
	PSUBUSB X4, x

// STORE also adds the bits of the zeros to AX. X3 must be zero.
#define STORE(offset, x) \
	MOVOU    x, offset(DI); \
	MOVOU    x, offset(SI); \
	PCMPEQB  X3, x; \
	PMOVMSKB x, BX; \
	SHLQ     $offset, BX; \
	ORQ      BX, AX

// func shareAndDecay(a, b *[Groups]byte) (zeros uint64)
TEXT ·shareAndDecay(SB), NOSPLIT, $0-24
	MOVQ    a+0(FP), DI
	MOVQ    b+8(FP), SI
	PCMPEQB X3, X3
	PXOR    X4, X4
	PSUBB   X3, X4 // ones

	// The last two stretches overlap, so all are read before any is written.
	DECAY(0, X0)
	DECAY(16, X1)
	DECAY(23, X2)
	PXOR X3, X3
	XORQ AX, AX
	STORE(0, X0)
	STORE(16, X1)
	STORE(23, X2)
	MOVQ AX, zeros+16(FP)
	RET
