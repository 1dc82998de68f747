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

// LIMIT turns an estimate into the depth at which its epoch ends, as epoch.Length.LimitOfFraction does.
#define LIMIT(r) \
	CMPL    r, R14; \
	CMOVLHI R14, r; \
	IMULL   R8, r; \
	SHRL    $8, r; \
	ADDL    $const_minDepth, r

#define MERGE(offset) \
	VMOVDQU U(State_Registers+offset), Y0; \
	VPMAXUB V(State_Registers+offset), Y0, Y0; \
	VMOVDQU Y0, U(State_Registers+offset)

// func applyAVX2(states []State, pairs []agent.Pair, length epoch.Length) int
TEXT ·applyAVX2(SB), NOSPLIT, $0-64
	MOVQ states_base+0(FP), AX
	MOVQ states_len+8(FP), BX
	MOVQ pairs_base+24(FP), SI
	MOVQ pairs_len+32(FP), CX
	LEAQ -DISTANCE(CX), R12 // the pairs before this one have a later one to prefetch
	MOVQ length+48(FP), R8
	MOVL $const_maxEstimate, R14

	VPXOR    X0, X0, X0
	VPCMPEQB X1, X1, X1
	VMOVDQU  estimateAndShare<>(SB), X8
	WORD_OF($0xffff, 4, X0, X9)                         // the bits of the share
	VPINSRD  $1, R14, X1, X10
	WORD_OF($((const_memory-1)*256/(2*const_memory)), 4, X0, X11)
	VPINSRD  $1, R8, X11, X11                           // the factors, in 256ths
	WORD_OF($1, 2, X0, X13)
	WORD_OF($(const_minDepth-1), 2, X1, X12)            // the depth that is always allowed
	XORQ     R11, R11
	JMP      next
	PCALIGN  $64

prefetch:
	MOVL       (8*DISTANCE)(SI)(R11*8), DX
	MOVL       (8*DISTANCE+4)(SI)(R11*8), DI
	IMUL3Q     $State__size, DX, DX
	IMUL3Q     $State__size, DI, DI
	PREFETCHT0 U(0)
	PREFETCHT0 U(State__size-1)
	PREFETCHT0 V(0)
	PREFETCHT0 V(State__size-1)

apply:
	MOVL   (SI)(R11*8), DX
	MOVL   4(SI)(R11*8), DI
	CMPQ   DX, BX
	JCC    done
	CMPQ   DI, BX
	JCC    done
	IMUL3Q $State__size, DX, DX
	IMUL3Q $State__size, DI, DI
	MOVL   V(State_Epoch), R13
	CMPL   R13, U(State_Epoch)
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
	JLT  prefetch
	CMPQ R11, CX
	JLT  apply

done:
	VZEROUPPER
	MOVQ R11, ret+56(FP)
	RET

deep:
	VMOVDQU      U(State_Registers), Y4
	VMOVDQU      U(State_Registers+32), Y5
	VPMAXUB      V(State_Registers), Y4, Y4
	VPMAXUB      V(State_Registers+32), Y5, Y5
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
	MOVWLZX U(State_Estimate), R9
	LIMIT(R9)
	CMPW    U(State_Depth), R9
	JCC     done
	CMPL    R13, $1
	SBBL    R13, R13 // all ones if v is a newcomer: the complement of the share then falls instead
	MOVWLZX U(State_Newcomers), R10
	XORW    R13, R10
	IMUL3L  $(256/const_memory), R10, R9
	SHRL    $8, R9
	SUBL    R9, R10
	XORL    R13, R10
	MOVW    R10, U(State_Newcomers)
	INCQ    R11
	JMP     next
