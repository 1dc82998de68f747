#include "textflag.h"
#include "../../agent/random/stream_amd64.h"

// DIGITS multiplies the words in z by n and the remainders by m, in halves of 32 bits. The first
// digit is then the upper half of b, and the second that of z, whose lower half is the top of what remains.
#define DIGITS(z, n, m, a, b) \
	VPMULUDQ n, z, a; \
	VPSRLQ   $32, z, z; \
	VPMULUDQ n, z, b; \
	VPSRLQ   $32, a, z; \
	VPADDQ   z, b, b; \
	VPMULUDQ m, a, a; \
	VPMULUDQ m, b, z; \
	VPSRLQ   $32, a, a; \
	VPADDQ   a, z, z

// func fillAVX512(pairs []Pair, stream random.Stream, size, reject uint64) int
TEXT ·fillAVX512(SB), NOSPLIT, $0-56
	MOVQ         pairs_base+0(FP), DI
	MOVQ         pairs_len+8(FP), CX
	ANDQ         $-8, CX
	STREAMS(stream+24(FP))
	MOVQ         size+32(FP), AX
	VPBROADCASTQ AX, Z4
	DECQ         AX
	VPBROADCASTQ AX, Z5
	MOVQ         reject+40(FP), AX
	SHRQ         $32, AX
	VPBROADCASTD AX, Z6
	VPTERNLOGD   $0xff, Z7, Z7, Z7 // −1
	MOVL         $0x5555, AX
	KMOVW        AX, K2            // the lower halves
	KNOTW        K2, K3            // the upper ones
	XORQ         BX, BX
	DRAW(Z11, Z9)
	DRAW(Z12, Z9)
	DIGITS(Z11, Z4, Z5, Z9, Z10)
	JMP          test

	// Three groups are at different stages, so that few instructions have to wait for the one before.
draw:
	VPCMPUD  $2, Z6, Z11, K2, K1   // the remainder may be below reject
	KORTESTW K1, K1
	JNE      done
	VPCMPUD  $5, Z10, Z11, K3, K1
	VPSUBD   Z7, Z11, K1, Z11      // v is one more unless v < u
	VPSHUFD  $0xb1, Z10, K2, Z11   // u

	VMOVDQU64 Z11, (DI)(BX*8)
	VMOVDQA64 Z12, Z11
	DIGITS(Z11, Z4, Z5, Z9, Z10)
	DRAW(Z12, Z9)
	ADDQ      $8, BX

test:
	CMPQ BX, CX
	JLT  draw

done:
	VZEROUPPER
	MOVQ BX, ret+48(FP)
	RET

// MULTIPLY sets z to the lower 64 bits of z times the constant whose halves are low and high.
#define MULTIPLY(z, low, high, a, b) \
	VPSRLQ   $32, z, a; \
	VPMULUDQ low, a, a; \
	VPMULUDQ high, z, b; \
	VPADDQ   b, a, a; \
	VPSLLQ   $32, a, a; \
	VPMULUDQ low, z, z; \
	VPADDQ   a, z, z

#define SPREAD(value, x, y) \
	MOVQ         value, AX; \
	VMOVQ        AX, x; \
	VPBROADCASTQ x, y

// func fillAVX2(pairs []Pair, stream random.Stream, size, reject uint64) int
TEXT ·fillAVX2(SB), NOSPLIT, $0-56
	MOVQ pairs_base+0(FP), DI
	MOVQ pairs_len+8(FP), CX
	ANDQ $-4, CX
	SPREAD(GAMMA, X1, Y1)
	VPSRLQ  $32, Y1, Y2
	VMOVDQU lanes<>(SB), Y0
	MULTIPLY(Y0, Y1, Y2, Y8, Y9)
	VPBROADCASTQ stream+24(FP), Y2
	VPADDQ       Y2, Y0, Y0 // the lanes' streams
	VPSLLQ       $2, Y1, Y1 // their step
	SPREAD(FIRST, X2, Y2)
	SPREAD(SECOND, X3, Y3)
	SPREAD($1, X7, Y7)
	VPSRLQ       $32, Y2, Y12
	VPSRLQ       $32, Y3, Y13
	VPBROADCASTQ size+32(FP), Y4
	VPSUBQ       Y7, Y4, Y5
	VPBROADCASTQ reject+40(FP), Y6
	VPSRLQ       $32, Y6, Y6
	VPADDQ       Y7, Y6, Y6
	XORQ         BX, BX
	JMP          test

draw:
	VPSRLQ $30, Y0, Y8
	VPXOR  Y0, Y8, Y8
	MULTIPLY(Y8, Y2, Y12, Y9, Y10)
	VPSRLQ $27, Y8, Y9
	VPXOR  Y9, Y8, Y8
	MULTIPLY(Y8, Y3, Y13, Y9, Y10)
	VPSRLQ $31, Y8, Y9
	VPXOR  Y9, Y8, Y8
	DIGITS(Y8, Y4, Y5, Y9, Y10)

	VPSLLQ   $32, Y8, Y9
	VPSRLQ   $32, Y9, Y9
	VPCMPGTQ Y9, Y6, Y9   // the remainder may be below reject
	VPTEST   Y9, Y9
	JNE      done
	VPSRLQ   $32, Y10, Y10 // u
	VPSRLQ   $32, Y8, Y8   // v
	VPCMPGTQ Y8, Y10, Y9
	VPADDQ   Y7, Y8, Y8
	VPADDQ   Y9, Y8, Y8    // one more unless v < u
	VPSLLQ   $32, Y8, Y8
	VPOR     Y10, Y8, Y8

	VMOVDQU Y8, (DI)(BX*8)
	VPADDQ  Y1, Y0, Y0
	ADDQ    $4, BX

test:
	CMPQ BX, CX
	JLT  draw

done:
	VZEROUPPER
	MOVQ BX, ret+48(FP)
	RET
