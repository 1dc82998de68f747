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

// This needs only SSE2, which every amd64 has.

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
