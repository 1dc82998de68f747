package processor

import "golang.org/x/sys/cpu"

var (
	// HasAVX2 says that this processor can run the loops written for AVX2.
	HasAVX2 = cpu.X86.HasAVX2
	// HasAVX512 says that it has every extension that the loops written for AVX-512 use.
	HasAVX512 = cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512CD && cpu.X86.HasAVX512VL && cpu.X86.HasBMI1
)

//go:noescape
func foldVectors(inAny, inAll, rows []byte)

// MaxOfBytes raises each byte of some words to that of others. Their number must be even.
//
//go:noescape
func MaxOfBytes(into, from *uint64, words int)
