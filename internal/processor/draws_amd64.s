#include "go_asm.h"
#include "textflag.h"

// SplitMix64's increment and its two multipliers.
#define GAMMA $0x9e3779b97f4a7c15
#define FIRST $0xbf58476d1ce4e5b9
#define SECOND $0x94d049bb133111eb

// The stream's offsets for the lanes: 1 to 8.
DATA lanes<>+0(SB)/8, $1
DATA lanes<>+8(SB)/8, $2
DATA lanes<>+16(SB)/8, $3
DATA lanes<>+24(SB)/8, $4
DATA lanes<>+32(SB)/8, $5
DATA lanes<>+40(SB)/8, $6
DATA lanes<>+48(SB)/8, $7
DATA lanes<>+56(SB)/8, $8
GLOBL lanes<>(SB), RODATA, $64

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

// STREAMS puts the streams of the next eight draws in Z0, their step in Z1, and the multipliers in Z2 and Z3.
#define STREAMS(stream) \
	MOVQ         GAMMA, AX; \
	VPBROADCASTQ AX, Z1; \
	VPMULLQ      lanes<>(SB), Z1, Z0; \
	VPBROADCASTQ stream, Z2; \
	VPADDQ       Z2, Z0, Z0; \
	VPSLLQ       $3, Z1, Z1; \
	MOVQ         FIRST, AX; \
	VPBROADCASTQ AX, Z2; \
	MOVQ         SECOND, AX; \
	VPBROADCASTQ AX, Z3

// DRAW puts eight draws in z, and steps the streams.
#define DRAW(z, a) \
	VPSRLQ  $30, Z0, z; \
	VPXORQ  Z0, z, z; \
	VPADDQ  Z1, Z0, Z0; \
	VPMULLQ Z2, z, z; \
	VPSRLQ  $27, z, a; \
	VPXORQ  a, z, z; \
	VPMULLQ Z3, z, z; \
	VPSRLQ  $31, z, a; \
	VPXORQ  a, z, z

// func fillAVX512(pairs []agent.Pair, stream random.Stream, size, reject uint64) int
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

// func raiseAVX512(words []uint64, stream random.Stream)
TEXT ·raiseAVX512(SB), NOSPLIT, $0-32
	MOVQ         words_base+0(FP), DI
	MOVQ         words_len+8(FP), CX
	STREAMS(stream+24(FP))
	VPTERNLOGD   $0xff, Z4, Z4, Z4 // −1
	MOVL         $0x40404040, AX
	VPBROADCASTD AX, X5            // 64 in each byte
	JMP          test

word:
	DRAW(Z8, Z9)
	VPADDQ   Z4, Z8, Z9
	VPXORQ   Z9, Z8, Z8 // the bits up to the first tails
	VPLZCNTQ Z8, Z8
	VPMOVQB  Z8, X8
	VPSUBB   X8, X5, X8
	VMOVQ    (DI), X9
	VPMAXUB  X9, X8, X8
	VMOVQ    X8, (DI)
	ADDQ     $8, DI

test:
	DECQ CX
	JGE  word
	VZEROUPPER
	RET

// TERM is a step of Horner's rule on Z11. It must not be fused, since portable.Log rounds the product.
#define TERM(i) \
	VMULPD      Z10, Z11, Z11; \
	VADDPD.BCST (logConstants_series+8*i)(SI), Z11, Z11

// func exponentialsAVX512(list []float64, stream random.Stream, constants *logConstants)
TEXT ·exponentialsAVX512(SB), NOSPLIT, $0-40
	MOVQ         list_base+0(FP), DI
	MOVQ         list_len+8(FP), CX
	MOVQ         constants+32(FP), SI
	STREAMS(stream+24(FP))
	VBROADCASTSD (logConstants_series+80)(SI), Z4 // 1
	JMP          test

draw:
	DRAW(Z8, Z9)
	VPSRLQ      $12, Z8, Z8
	VCVTQQ2PD   Z8, Z8
	VADDPD.BCST logConstants_half(SI), Z8, Z8
	VMULPD.BCST logConstants_lastBit(SI), Z8, Z8 // x
	VPSUBQ.BCST logConstants_rootOfHalf(SI), Z8, Z9
	VPSRAQ      $52, Z9, Z9                      // e
	VPSLLQ      $52, Z9, Z10
	VPSUBQ      Z10, Z8, Z8                      // m
	VADDPD      Z4, Z8, Z10
	VSUBPD      Z4, Z8, Z8
	VDIVPD      Z10, Z8, Z8                      // z
	VMULPD      Z8, Z8, Z10

	VBROADCASTSD logConstants_series(SI), Z11
	TERM(1); TERM(2); TERM(3); TERM(4); TERM(5); TERM(6); TERM(7); TERM(8); TERM(9); TERM(10)
	VADDPD       Z8, Z8, Z8
	VMULPD       Z11, Z8, Z8
	VCVTQQ2PD    Z9, Z9
	VMULPD.BCST  logConstants_minusLn2(SI), Z9, Z9
	VSUBPD       Z8, Z9, Z8
	VMOVUPD      Z8, (DI)
	ADDQ         $64, DI

test:
	SUBQ $8, CX
	JGE  draw
	VZEROUPPER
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

// func fillAVX2(pairs []agent.Pair, stream random.Stream, size, reject uint64) int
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
