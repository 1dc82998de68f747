#include "go_asm.h"
#include "textflag.h"
#include "../../agent/random/stream_amd64.h"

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
