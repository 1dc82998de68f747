#include "go_asm.h"
#include "textflag.h"

// func countDown(timers []Timer, pairs []agent.Pair, limits Limits) int
TEXT ·countDown(SB), NOSPLIT, $0-72
	MOVQ timers_base+0(FP), AX
	MOVQ timers_len+8(FP), BX
	MOVQ pairs_base+24(FP), SI
	MOVQ pairs_len+32(FP), CX
	MOVL limits_Maxima+48(FP), R8
	MOVL limits_Lead+52(FP), R9
	MOVL limits_Interactions+56(FP), R10
	LEAQ -const_Distance(CX), R15 // the pairs before this one have a later one to request
	XORQ R11, R11
	CMPQ R11, R15
	JGE  last
	PCALIGN $64

request:
	MOVL       (8*const_Distance)(SI)(R11*8), DX
	MOVL       (8*const_Distance+4)(SI)(R11*8), DI
	LEAQ       (DX)(DX*2), DX
	LEAQ       (DI)(DI*2), DI
	PREFETCHT0 (AX)(DX*4)
	PREFETCHT0 8(AX)(DX*4)
	PREFETCHT0 (AX)(DI*4)
	PREFETCHT0 8(AX)(DI*4)

apply:
	MOVL    (SI)(R11*8), DX // u
	MOVL    4(SI)(R11*8), DI // v
	CMPQ    DX, BX
	JCC     done
	CMPQ    DI, BX
	JCC     done
	LEAQ    (DX)(DX*2), DX
	LEAQ    (DI)(DI*2), DI
	CMPL    Timer_Maxima(AX)(DX*4), R8
	JNE     done
	CMPL    Timer_Maxima(AX)(DI*4), R8
	JNE     done
	MOVL    Timer_Interactions(AX)(DX*4), R12
	CMPL    R12, R10
	JHI     done
	MOVL    Timer_Time(AX)(DX*4), R13
	MOVL    Timer_Time(AX)(DI*4), DI
	CMPL    DI, R13
	CMOVLCS R13, DI // the later time
	NEGL    R13
	JE      done
	ADDL    DI, R13
	CMPL    R13, R9
	JHI     done
	DECL    DI
	INCL    R12
	MOVL    DI, Timer_Time(AX)(DX*4)
	MOVL    R12, Timer_Interactions(AX)(DX*4)
	INCQ    R11
	CMPQ    R11, R15
	JLT     request

last:
	CMPQ R11, CX
	JLT  apply

done:
	MOVQ R11, ret+64(FP)
	RET
