#include "go_asm.h"
#include "textflag.h"

// ADDRESS finds the state of the agent whose slot is in r.
#define ADDRESS(r) \
	IMUL3Q $censusState__size, r, r; \
	ADDQ   AX, r

#define MERGE(offset) \
	VMOVDQU (censusState_Registers+offset)(DX), Y0; \
	VPMAXUB (censusState_Registers+offset)(DI), Y0, Y0; \
	VMOVDQU Y0, (censusState_Registers+offset)(DX)

// func censusAVX2(states []censusState, pairs []agent.Pair, limit *EpochLimit) int
TEXT ·censusAVX2(SB), NOSPLIT, $0-64
	MOVQ    states_base+0(FP), AX
	MOVQ    states_len+8(FP), BX
	MOVQ    pairs_base+24(FP), SI
	MOVQ    pairs_len+32(FP), CX
	LEAQ    -const_PrefetchDistance(CX), R12 // the pairs before this one have a later one to request
	MOVQ    limit+48(FP), R8
	MOVL    EpochLimit_MaxEstimate(R8), R14
	XORQ    R11, R11
	JMP     next
	PCALIGN $64

request:
	MOVL       (8*const_PrefetchDistance)(SI)(R11*8), DX
	MOVL       (8*const_PrefetchDistance+4)(SI)(R11*8), DI
	IMUL3Q     $censusState__size, DX, DX
	IMUL3Q     $censusState__size, DI, DI
	PREFETCHT0 (AX)(DX*1)
	PREFETCHT0 (censusState__size-1)(AX)(DX*1)
	PREFETCHT0 (AX)(DI*1)
	PREFETCHT0 (censusState__size-1)(AX)(DI*1)

apply:
	MOVL    (SI)(R11*8), DX // u
	MOVL    4(SI)(R11*8), DI // v
	CMPQ    DX, BX
	JCC     done
	CMPQ    DI, BX
	JCC     done
	ADDRESS(DX)
	ADDRESS(DI)
	MOVWLZX censusState_Estimate(DX), R9
	CMPL    R9, R14
	CMOVLHI R14, R9
	IMULL   EpochLimit_Length(R8), R9
	SHRL    $8, R9
	ADDL    EpochLimit_Least(R8), R9 // the limit
	MOVWLZX censusState_Depth(DX), R10
	MOVL    censusState_Epoch(DI), R13
	CMPL    R13, censusState_Epoch(DX)
	JNE     differ
	MOVWLZX censusState_Depth(DI), R13
	INCL    R13
	CMPL    R10, R13
	CMOVLCS R13, R10
	CMPL    R10, R9
	JCC     done
	MOVW    R10, censusState_Depth(DX)
	MOVWLZX censusState_Newcomers(DX), R10
	MOVWLZX censusState_Newcomers(DI), R13
	ADDL    R13, R10
	IMUL3L  $((const_CensusMemory-1)*256/(2*const_CensusMemory)), R10, R10
	SHRL    $8, R10
	MOVW    R10, censusState_Newcomers(DX)
	MERGE(0)
	MERGE(32)
	INCQ    R11

next:
	CMPQ R11, R12
	JLT  request
	CMPQ R11, CX
	JLT  apply

done:
	VZEROUPPER
	MOVQ R11, ret+56(FP)
	RET

differ:
	JHI     done // v is from a later epoch
	CMPL    R10, R9
	JCC     done
	CMPL    R13, $1
	SBBL    R13, R13 // all ones if v is a newcomer: the complement of the share then falls instead
	MOVWLZX censusState_Newcomers(DX), R10
	XORW    R13, R10
	IMUL3L  $(256/const_CensusMemory), R10, R9
	SHRL    $8, R9
	SUBL    R9, R10
	XORL    R13, R10
	MOVW    R10, censusState_Newcomers(DX)
	INCQ    R11
	JMP     next
