package processor

import "unsafe"

func maxOfBytesPortably(into, from *uint64, words int) {
	to := unsafe.Slice((*byte)(unsafe.Pointer(into)), 8*words)
	for i, x := range unsafe.Slice((*byte)(unsafe.Pointer(from)), 8*words) {
		to[i] = max(to[i], x)
	}
}
