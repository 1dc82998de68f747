#include "textflag.h"

// func fill(pairs []Pair, stream random.Stream, size, reject uint64) random.Stream
TEXT ·fill(SB), NOSPLIT, $0-56
	MOVQ pairs_base+0(FP), DI
	MOVQ pairs_len+8(FP), CX
	MOVQ stream+24(FP), SI
	MOVQ size+32(FP), R8
	MOVQ reject+40(FP), R10
	LEAQ -1(R8), R9
	LEAQ (DI)(CX*8), CX // the end of pairs
	MOVQ $0x9e3779b97f4a7c15, R11 // SplitMix64's constants
	MOVQ $0xbf58476d1ce4e5b9, R12
	MOVQ $0x94d049bb133111eb, R13
	JMP  test

draw:
	ADDQ  R11, SI
	MOVQ  SI, AX
	SHRQ  $30, AX
	XORQ  SI, AX
	IMULQ R12, AX
	MOVQ  AX, DX
	SHRQ  $27, DX
	XORQ  DX, AX
	IMULQ R13, AX
	MOVQ  AX, DX
	SHRQ  $31, DX
	XORQ  DX, AX

	MULQ R8 // u in DX, the rest in AX
	MOVQ DX, BX
	MULQ R9 // v in DX
	CMPQ AX, R10
	JCS  draw
	CMPQ DX, BX
	SBBQ $-1, DX // one more unless v < u
	MOVL BX, (DI)
	MOVL DX, 4(DI)
	ADDQ $8, DI

test:
	CMPQ DI, CX
	JCS  draw
	MOVQ SI, ret+48(FP)
	RET
