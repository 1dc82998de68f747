#include "go_asm.h"
#include "textflag.h"

// COUNT_DOWN is the loop of CountDown, for an instruction that compares keys. It leaves its result in R11.
#define COUNT_DOWN(compareKey) \
	MOVQ       states+0(FP), AX; \
	MOVQ       count+8(FP), BX; \
	MOVQ       size+16(FP), CX; \
	MOVQ       pairs_base+24(FP), SI; \
	MOVQ       pairs_len+32(FP), R15; \
	SUBQ       $const_PrefetchDistance, R15; /* the pairs before this one have a later one to request */ \
	MOVQ       limits+48(FP), R10; \
	MOVQ       Limits_Key(R10), R8; \
	MOVL       Limits_Time(R10), R9; \
	MOVL       Limits_Bytes(R10), R14; \
	LEAQ       -1(AX)(R14*1), R14; \
	XORQ       R11, R11; \
	JMP        next; \
	PCALIGN    $64; \
request: \
	MOVL       (8*const_PrefetchDistance)(SI)(R11*8), DX; \
	MOVL       (8*const_PrefetchDistance+4)(SI)(R11*8), DI; \
	IMULQ      CX, DX; \
	IMULQ      CX, DI; \
	PREFETCHT0 (AX)(DX*1); \
	PREFETCHT0 (R14)(DX*1); \
	PREFETCHT0 (AX)(DI*1); \
	PREFETCHT0 (R14)(DI*1); \
apply: \
	MOVL       (SI)(R11*8), DX; /* u */ \
	MOVL       4(SI)(R11*8), DI; /* v */ \
	CMPQ       DX, BX; \
	JCC        done; \
	CMPQ       DI, BX; \
	JCC        done; \
	IMULQ      CX, DX; \
	IMULQ      CX, DI; \
	compareKey timer__size(AX)(DX*1), R8; \
	JNE        done; \
	compareKey timer__size(AX)(DI*1), R8; \
	JNE        done; \
	MOVL       timer_interactions(AX)(DX*1), R12; \
	CMPL       R12, Limits_Interactions(R10); \
	JHI        done; \
	MOVL       timer_time(AX)(DX*1), R13; \
	MOVL       timer_time(AX)(DI*1), DI; \
	CMPL       R13, R9; \
	JLS        done; \
	CMPL       DI, R9; \
	JLS        done; \
	CMPL       DI, R13; \
	CMOVLCS    R13, DI; /* the later time */ \
	NEGL       R13; \
	ADDL       DI, R13; \
	CMPL       R13, Limits_Lead(R10); \
	JHI        done; \
	DECL       DI; \
	INCL       R12; \
	MOVL       DI, timer_time(AX)(DX*1); \
	MOVL       R12, timer_interactions(AX)(DX*1); \
	INCQ       R11; \
next: \
	CMPQ       R11, R15; \
	JLT        request; \
	CMPQ       R11, pairs_len+32(FP); \
	JLT        apply; \
done:

// func countDownShort(states unsafe.Pointer, count int, size uintptr, pairs []agent.Pair, limits *Limits) int
TEXT ·countDownShort(SB), NOSPLIT, $0-64
	COUNT_DOWN(CMPL)
	MOVQ R11, ret+56(FP)
	RET

// func countDownLong(states unsafe.Pointer, count int, size uintptr, pairs []agent.Pair, limits *Limits) int
TEXT ·countDownLong(SB), NOSPLIT, $0-64
	COUNT_DOWN(CMPQ)
	MOVQ R11, ret+56(FP)
	RET
