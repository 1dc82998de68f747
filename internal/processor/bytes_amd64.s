#include "textflag.h"

// COMBINE takes Y0 to Y3 into the vector at offset DX of a row.
#define COMBINE(operation, row) \
	operation Y0, Y1, Y4; \
	operation Y2, Y3, Y5; \
	operation Y4, Y5, Y4; \
	operation (row)(DX*1), Y4, Y4; \
	VMOVDQU   Y4, (row)(DX*1)

// func foldVectors(inAny, inAll, rows []byte)
TEXT ·foldVectors(SB), NOSPLIT, $0-72
	MOVQ inAny_base+0(FP), AX
	MOVQ inAny_len+8(FP), CX
	MOVQ inAll_base+24(FP), BX
	MOVQ rows_base+48(FP), SI
	MOVQ rows_len+56(FP), R8
	SHRQ $2, R8
	LEAQ (R8)(R8*2), R9
	LEAQ (SI)(R8*1), DI

row:
	XORQ DX, DX

column:
	VMOVDQU (SI), Y0
	VMOVDQU (SI)(R8*1), Y1
	VMOVDQU (SI)(R8*2), Y2
	VMOVDQU (SI)(R9*1), Y3
	COMBINE(VPOR, AX)
	COMBINE(VPAND, BX)
	ADDQ    $32, SI
	ADDQ    $32, DX
	CMPQ    DX, CX
	JLT     column
	CMPQ    SI, DI
	JCS     row
	VZEROUPPER
	RET

// The rest needs only SSE2, which every amd64 has.

// func MaxOfBytes(into, from *uint64, words int)
TEXT ·MaxOfBytes(SB), NOSPLIT, $0-24
	MOVQ into+0(FP), DI
	MOVQ from+8(FP), SI
	MOVQ words+16(FP), CX

loop:
	MOVOU  -16(DI)(CX*8), X0
	MOVOU  -16(SI)(CX*8), X1
	PMAXUB X1, X0
	MOVOU  X0, -16(DI)(CX*8)
	SUBQ   $2, CX
	JGT    loop
	RET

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

// func ShareAndDecay(a, b *[DecayingBytes]byte) (zeros uint64)
TEXT ·ShareAndDecay(SB), NOSPLIT, $0-24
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
