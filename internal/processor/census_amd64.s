#include "go_asm.h"
#include "textflag.h"

// DISTANCE is the PrefetchDistance that suits states of two cache lines.
#define DISTANCE 24

// The first 16 bytes of a state are a vector of eight words. Word 2 is its depth, word 3 its
// estimate and word 4 its share of newcomers. This picks the last two, as the double words 1 and 2.
DATA estimateAndShare<>+0(SB)/8, $0x8080070680808080
DATA estimateAndShare<>+8(SB)/8, $0x8080808080800908
GLOBL estimateAndShare<>(SB), RODATA|NOPTR, $16

// WORD_OF puts a number in one word of a vector, and takes the others from another vector.
#define WORD_OF(number, word, others, x) \
	MOVL    number, DX; \
	VPINSRW $word, DX, others, x

#define U(field) (field)(AX)(DX*1)
#define V(field) (field)(AX)(DI*1)

// LIMIT turns an estimate into the depth at which its epoch ends.
#define LIMIT(r) \
	CMPL    r, EpochLimit_MaxEstimate(R8); \
	CMOVLHI EpochLimit_MaxEstimate(R8), r; \
	IMULL   EpochLimit_Length(R8), r; \
	SHRL    $8, r; \
	ADDL    EpochLimit_Least(R8), r

#define MERGE(offset) \
	VMOVDQU U(censusState_Registers+offset), Y0; \
	VPMAXUB V(censusState_Registers+offset), Y0, Y0; \
	VMOVDQU Y0, U(censusState_Registers+offset)

// func censusAVX2(states []censusState, pairs []agent.Pair, limit *EpochLimit) int
TEXT ·censusAVX2(SB), NOSPLIT, $0-64
	MOVQ states_base+0(FP), AX
	MOVQ states_len+8(FP), BX
	MOVQ pairs_base+24(FP), SI
	MOVQ pairs_len+32(FP), CX
	LEAQ -DISTANCE(CX), R12 // the pairs before this one have a later one to request
	MOVQ limit+48(FP), R8

	VPXOR    X0, X0, X0
	VPCMPEQB X1, X1, X1
	VMOVDQU  estimateAndShare<>(SB), X8
	WORD_OF($0xffff, 4, X0, X9)                         // the bits of the share
	VPINSRD  $1, EpochLimit_MaxEstimate(R8), X1, X10
	WORD_OF($((const_CensusMemory-1)*256/(2*const_CensusMemory)), 4, X0, X11)
	VPINSRD  $1, EpochLimit_Length(R8), X11, X11        // the factors, in 256ths
	WORD_OF($1, 2, X0, X13)
	MOVL     EpochLimit_Least(R8), R9
	DECL     R9
	WORD_OF(R9, 2, X1, X12)                             // the depth that is always allowed
	XORQ     R11, R11
	JMP      next
	PCALIGN  $64

request:
	MOVL       (8*DISTANCE)(SI)(R11*8), DX
	MOVL       (8*DISTANCE+4)(SI)(R11*8), DI
	IMUL3Q     $censusState__size, DX, DX
	IMUL3Q     $censusState__size, DI, DI
	PREFETCHT0 U(0)
	PREFETCHT0 U(censusState__size-1)
	PREFETCHT0 V(0)
	PREFETCHT0 V(censusState__size-1)

apply:
	MOVL   (SI)(R11*8), DX
	MOVL   4(SI)(R11*8), DI
	CMPQ   DX, BX
	JCC    done
	CMPQ   DI, BX
	JCC    done
	IMUL3Q $censusState__size, DX, DX
	IMUL3Q $censusState__size, DI, DI
	MOVL   V(censusState_Epoch), R13
	CMPL   R13, U(censusState_Epoch)
	JNE    differ

	VMOVDQU  U(0), X0
	VMOVDQU  V(0), X1
	VPADDUSW X13, X1, X2
	VPMAXUW  X0, X2, X2       // the depth
	VPSHUFB  X8, X0, X3
	VPAND    X9, X1, X1
	VPMINUD  X10, X3, X3
	VPADDD   X1, X3, X3
	VPMULLD  X11, X3, X3
	VPSRLD   $8, X3, X3       // what the estimate adds to the limit, and the share
	VPSUBUSW X12, X2, X4
	VPSUBUSW X3, X4, X4
	VPTEST   X4, X4
	JNE      deep

gather:
	VPBLENDW $(1<<2), X2, X0, X0
	VPBLENDW $(1<<4), X3, X0, X0
	VMOVDQU  X0, U(0)
	MERGE(0)
	MERGE(32)
	INCQ     R11

next:
	CMPQ R11, R12
	JLT  request
	CMPQ R11, CX
	JLT  apply

done:
	VZEROUPPER
	MOVQ R11, ret+56(FP)
	RET

deep:
	VMOVDQU      U(censusState_Registers), Y4
	VMOVDQU      U(censusState_Registers+32), Y5
	VPMAXUB      V(censusState_Registers), Y4, Y4
	VPMAXUB      V(censusState_Registers+32), Y5, Y5
	VPMINUB      Y5, Y4, Y4
	VEXTRACTI128 $1, Y4, X5
	VPMINUB      X5, X4, X4
	VPSRLW       $8, X4, X5
	VPMINUB      X5, X4, X4
	VPHMINPOSUW  X4, X4
	VPEXTRB      $0, X4, R9 // the least register
	SUBL         $const_registerSlack, R9
	JCS          done
	SHLL         $8, R9
	LIMIT(R9)
	VPEXTRW      $2, X2, R10
	CMPL         R10, R9
	JCS          gather
	JMP          done

differ:
	JHI     done // v is from a later epoch
	MOVWLZX U(censusState_Estimate), R9
	LIMIT(R9)
	CMPW    U(censusState_Depth), R9
	JCC     done
	CMPL    R13, $1
	SBBL    R13, R13 // all ones if v is a newcomer: the complement of the share then falls instead
	MOVWLZX U(censusState_Newcomers), R10
	XORW    R13, R10
	IMUL3L  $(256/const_CensusMemory), R10, R9
	SHRL    $8, R9
	SUBL    R9, R10
	XORL    R13, R10
	MOVW    R10, U(censusState_Newcomers)
	INCQ    R11
	JMP     next
