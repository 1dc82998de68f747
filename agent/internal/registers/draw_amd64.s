#include "textflag.h"
#include "../../../agent/random/stream_amd64.h"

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
