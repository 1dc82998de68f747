#include "textflag.h"

// func Prefetch(address uintptr, lines int)
TEXT ·Prefetch(SB), NOSPLIT, $0-16
	MOVD address+0(FP), R0
	MOVD lines+8(FP), R1
loop:
	PRFM (R0), PLDL1KEEP
	ADD  $64, R0
	SUBS $1, R1
	BGT  loop
	RET

// func prefetchPairs(address, size uintptr, pairs []agent.Pair, last uintptr)
TEXT ·prefetchPairs(SB), NOSPLIT, $0-48
	MOVD address+0(FP), R0
	MOVD size+8(FP), R1
	MOVD pairs_base+16(FP), R2
	MOVD pairs_len+24(FP), R3
	MOVD last+40(FP), R6
	CBZ  R3, done
loop:
	MOVWU (R2), R4
	MOVWU 4(R2), R5
	MUL  R1, R4
	MUL  R1, R5
	ADD  R0, R4
	ADD  R0, R5
	PRFM (R4), PLDL1KEEP
	PRFM (R5), PLDL1KEEP
	ADD  R6, R4
	ADD  R6, R5
	PRFM (R4), PLDL1KEEP
	PRFM (R5), PLDL1KEEP
	ADD  $8, R2
	SUBS $1, R3
	BGT  loop
done:
	RET
