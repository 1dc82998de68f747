#include "textflag.h"

// func Prefetch(address uintptr, lines int)
TEXT ·Prefetch(SB), NOSPLIT, $0-16
	MOVQ address+0(FP), AX
	MOVQ lines+8(FP), CX
loop:
	PREFETCHT0 (AX)
	ADDQ $64, AX
	DECQ CX
	JG   loop
	RET

// func prefetchPairs(address, size uintptr, pairs []agent.Pair, last uintptr)
TEXT ·prefetchPairs(SB), NOSPLIT, $0-48
	MOVQ address+0(FP), AX
	MOVQ size+8(FP), BX
	MOVQ pairs_base+16(FP), SI
	MOVQ pairs_len+24(FP), CX
	MOVQ last+40(FP), R8
	ADDQ AX, R8
	TESTQ CX, CX
	JE   done
loop:
	MOVL  (SI), DX
	MOVL  4(SI), DI
	IMULQ BX, DX
	IMULQ BX, DI
	PREFETCHT0 (AX)(DX*1)
	PREFETCHT0 (AX)(DI*1)
	PREFETCHT0 (R8)(DX*1)
	PREFETCHT0 (R8)(DI*1)
	ADDQ $8, SI
	DECQ CX
	JG   loop
done:
	RET
