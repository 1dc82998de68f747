package processor

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Widen asks for huge pages under a large array that has yet to be written. Random reads of it
// then need far fewer address translations, which are costly on a virtual machine.
func Widen[T any](array []T) {
	const huge = 2 << 20
	if len(array) == 0 {
		return
	}
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&array[0])), uintptr(len(array))*Size[T]())
	if skip := int(-Address(&array[0]) % huge); len(bytes) >= skip+huge {
		_ = unix.Madvise(bytes[skip:], unix.MADV_HUGEPAGE) // it is only a hint
	}
}
