#include "go_asm.h"
#include "textflag.h"

// OFFSET finds the agent with some number in a group of pairs, from 0 to 15, as a multiple of 4 bytes.
#define OFFSET(group, agent, r) \
	MOVL (4*(agent))(group), r; \
	LEAQ (r)(r*2), r

#define PREFETCH(agent) \
	OFFSET(DI, agent, DX); \
	PREFETCHT0 (AX)(DX*4); \
	PREFETCHT0 15(AX)(DX*4)

// The prefetches for a group are made in four places. All in one, they would wait for each other.
#define PREFETCH_FOUR(agent) PREFETCH(agent); PREFETCH(agent+1); PREFETCH(agent+2); PREFETCH(agent+3)

// LOAD fills z with the initiators of one pair and of the fourth after it, and then with their
// responders. It leaves the initiators' offsets in two registers.
#define LOAD(pair, first, second, x, z) \
	OFFSET(SI, 2*pair, first); \
	VMOVDQU      (AX)(first*4), x; \
	OFFSET(SI, 2*pair+8, second); \
	VINSERTI32X4 $1, (AX)(second*4), z, z; \
	OFFSET(SI, 2*pair+1, DX); \
	VINSERTI32X4 $2, (AX)(DX*4), z, z; \
	OFFSET(SI, 2*pair+9, DX); \
	VINSERTI32X4 $3, (AX)(DX*4), z, z

// STORE writes four initiators from the timers of the first two, those of the others, and all maxima.
// The last comes first. So a state that was not applied cannot overwrite one that was.
#define STORE(early, late, maxima, a, b, c, d) \
	VMOVHPS late, (AX)(d*4); \
	VPEXTRD $3, maxima, 8(AX)(d*4); \
	VMOVQ   late, (AX)(c*4); \
	VPEXTRD $2, maxima, 8(AX)(c*4); \
	VMOVHPS early, (AX)(b*4); \
	VPEXTRD $1, maxima, 8(AX)(b*4); \
	VMOVQ   early, (AX)(a*4); \
	VMOVD   maxima, 8(AX)(a*4)

// The comparisons of VPCMPUD, of its second operand with its first.
#define BELOW $1
#define UNLIKE $4
#define NOT_BELOW $5

// func applyAVX512(states []State, pairs []agent.Pair, c *constants) int
TEXT ·applyAVX512(SB), NOSPLIT, $0-64
	MOVQ         states_base+0(FP), AX
	MOVQ         states_len+8(FP), DX
	DECQ         DX
	VPBROADCASTD DX, Z16 // the last agent, whose load would reach beyond the states
	MOVQ         c+48(FP), DX
	VPBROADCASTD constants_tau1(DX), Y17
	VPBROADCASTD constants_tau2(DX), Z18
	VPBROADCASTD constants_tau3(DX), Z19
	VPBROADCASTD constants_backup(DX), Y20
	VPTERNLOGD   $0xff, Z21, Z21, Z21 // −1
	VPSRLD       $16, Z21, Z22
	MOVQ         pairs_base+24(FP), SI
	MOVQ         pairs_len+32(FP), CX
	LEAQ         -8*const_groupSize(SI)(CX*8), CX // the last group
	JMP          next

group:
	LEAQ        (8*const_prefetchDistance)(SI), DI // the group to prefetch
	CMPQ        DI, CX
	CMOVQHI     CX, DI
	VMOVDQU32   (SI), Z0
	VPCMPUD     NOT_BELOW, Z16, Z0, K1
	KORTESTW    K1, K1
	JNE         done
	VPCONFLICTD Z0, Z0
	VPTESTMQ    Z0, Z0, K7 // the pairs to stop at: first those with an agent of an earlier one

	PREFETCH_FOUR(0)
	LOAD(0, R8, R12, X0, Z0)
	LOAD(1, R9, R13, X1, Z1)
	LOAD(2, R10, R14, X2, Z2)
	LOAD(3, R11, R15, X3, Z3)

	// From here on a vector has one variable, of the eight u and then of the eight v.
	VPUNPCKLDQ    Z1, Z0, Z4
	VPUNPCKLDQ    Z3, Z2, Z5
	VPUNPCKHDQ    Z1, Z0, Z6
	VPUNPCKHDQ    Z3, Z2, Z7
	VPUNPCKLQDQ   Z5, Z4, Z0      // time
	VPUNPCKHQDQ   Z5, Z4, Z1      // interactions
	VPUNPCKLQDQ   Z7, Z6, Z2      // both maxima
	VPANDD        Z22, Z2, Z3     // max
	VPSRLD        $16, Z2, Z4     // lastMax
	VPMAXUD       Z3, Z4, Z5      // scale
	VEXTRACTI64X4 $1, Z0, Y10     // v.time
	VEXTRACTI64X4 $1, Z3, Y13     // v.max
	VEXTRACTI64X4 $1, Z4, Y14     // v.lastMax
	VPMULLD       Z18, Z5, Z6
	VPCMPUD       NOT_BELOW, Z6, Z0, K1 // in exchange
	KSHIFTRW      $8, K1, K2            // v in exchange
	VPMULLD       Z19, Z5, Z6
	VPCMPUD       BELOW, Z6, Z0, K3     // in reset
	VPCMPUD       UNLIKE, Y13, Y3, K4   // the maxima differ
	PREFETCH_FOUR(4)

	// Lines 2 to 10 need coins.
	VPTESTNMD Y0, Y0, K5
	KORB      K5, K7, K7
	KANDB     K2, K3, K5
	KORB      K5, K7, K7
	KANDNB    K4, K1, K5
	KORB      K5, K7, K7
	VPMULLD   Y20, Y5, Y6
	VPCMPUD   BELOW, Y1, Y6, K5
	KORB      K5, K7, K7
	KMOVB     K7, BX
	LEAL      -1(BX), DX
	ANDNL     DX, BX, DX
	KMOVB     DX, K7 // the pairs to apply

	// Lines 11 and 12.
	KANDB     K1, K2, K2
	VPCMPUD   BELOW, Y13, Y3, K2, K2
	VMOVDQA   Y0, Y6
	VPMULLD   Y17, Y13, K2, Y6
	VMOVDQA32 Y13, K2, Y3
	VMOVDQA32 Y14, K2, Y4
	PREFETCH_FOUR(8)

	// Lines 13 and 14.
	KSHIFTRW $8, K3, K3
	KANDB    K1, K3, K3
	KORB     K4, K3, K3
	KNOTB    K3, K3
	VPMAXUD  Y14, Y4, K3, Y4

	// Line 15.
	VPMAXUD Y10, Y6, Y6
	VPADDD  Y21, Y6, K7, Y0
	VPSUBD  Y21, Y1, K7, Y1
	VPSLLD  $16, Y4, Y4
	VPORD   Y3, Y4, K7, Y2

	VPUNPCKLDQ   Y1, Y0, Y3
	VPUNPCKHDQ   Y1, Y0, Y4
	VEXTRACTI128 $1, Y3, X5
	VEXTRACTI128 $1, Y4, X6
	VEXTRACTI128 $1, Y2, X7
	STORE(X5, X6, X7, R12, R13, R14, R15)
	STORE(X3, X4, X2, R8, R9, R10, R11)
	PREFETCH_FOUR(12)
	TESTL BX, BX
	JNE   stopped
	ADDQ  $(8*const_groupSize), SI

next:
	CMPQ SI, CX
	JLS  group
	JMP  done

stopped:
	TZCNTL BX, BX
	LEAQ   (SI)(BX*8), SI

done:
	VZEROUPPER
	SUBQ pairs_base+24(FP), SI
	SHRQ $3, SI
	MOVQ SI, ret+56(FP)
	RET
