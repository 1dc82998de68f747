#include "go_asm.h"
#include "textflag.h"

// What an interaction adds to a timer.
DATA step<>+0(SB)/4, $-1
DATA step<>+4(SB)/4, $1
GLOBL step<>(SB), RODATA|NOPTR, $16

// A state is loaded in two parts. One load would have to wait for a recent store to its timer.
#define LOAD_SHORT(offset, x) \
	VMOVQ   (AX)(offset*1), x; \
	VPINSRD $2, timer__size(AX)(offset*1), x, x

#define LOAD_LONG(offset, x) \
	VMOVQ   (AX)(offset*1), x; \
	VPINSRQ $1, timer__size(AX)(offset*1), x, x

// COUNT_DOWN is the loop of Apply, for a macro that loads a state. It leaves its result in R11.
//
// A state is a vector of its time, its interactions and its key. Less the lowest values that are
// allowed, in X8, no lane may be above the spans in X9. So one test does for all limits of both agents.
#define COUNT_DOWN(load) \
	MOVQ       states+0(FP), AX; \
	MOVQ       count+8(FP), BX; \
	MOVQ       size+16(FP), CX; \
	MOVQ       pairs_base+24(FP), SI; \
	MOVQ       pairs_len+32(FP), R15; \
	SUBQ       $const_prefetchDistance, R15; /* the pairs before this one have a later one to prefetch */ \
	MOVQ       limits+48(FP), R10; \
	VMOVD      Limits_Time(R10), X8; \
	VPADDD     step<>(SB), X8, X10; /* what turns the result into a timer again */ \
	VPINSRQ    $1, Limits_Key(R10), X8, X8; \
	VMOVD      Limits_Span(R10), X9; \
	VPINSRD    $1, Limits_Interactions(R10), X9, X9; \
	MOVL       Limits_Bytes(R10), R14; \
	LEAQ       -1(AX)(R14*1), R14; \
	XORQ       R11, R11; \
	JMP        next; \
	PCALIGN    $64; \
prefetch: \
	MOVL       (8*const_prefetchDistance)(SI)(R11*8), DX; \
	MOVL       (8*const_prefetchDistance+4)(SI)(R11*8), DI; \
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
	load(DX, X0); \
	load(DI, X1); \
	VPSUBD     X8, X0, X0; \
	VPSUBD     X8, X1, X1; \
	VPMAXUD    X0, X1, X1; \
	VPMAXUD    X9, X1, X2; \
	VPTEST     X2, X9; /* the carry is set if X2 has no bit beyond X9, which means that they are equal */ \
	JCC        done; \
	VPBLENDD   $1, X1, X0, X0; /* the later time */ \
	VPADDD     X10, X0, X0; \
	VMOVQ      X0, (AX)(DX*1); \
	INCQ       R11; \
next: \
	CMPQ       R11, R15; \
	JLT        prefetch; \
	CMPQ       R11, pairs_len+32(FP); \
	JLT        apply; \
done:

// func applyShort(states unsafe.Pointer, count int, size uintptr, pairs []agent.Pair, limits *Limits) int
TEXT ·applyShort(SB), NOSPLIT, $0-64
	COUNT_DOWN(LOAD_SHORT)
	MOVQ R11, ret+56(FP)
	RET

// func applyLong(states unsafe.Pointer, count int, size uintptr, pairs []agent.Pair, limits *Limits) int
TEXT ·applyLong(SB), NOSPLIT, $0-64
	COUNT_DOWN(LOAD_LONG)
	MOVQ R11, ret+56(FP)
	RET
