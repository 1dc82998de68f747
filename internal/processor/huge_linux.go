package processor

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// AdviseHugePages asks for huge pages under a large array that has yet to be written. Random reads of it
// then need far fewer address translations, which are costly on a virtual machine.
func AdviseHugePages[T any](array []T) {
	const huge = 2 << 20
	if len(array) == 0 {
		return
	}
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&array[0])), uintptr(len(array))*Size[T]())
	if skip := int(-Address(&array[0]) % uintptr(unix.Getpagesize())); len(bytes) >= skip+huge {
		_ = unix.Madvise(bytes[skip:], unix.MADV_HUGEPAGE) // it is only a hint
	}
}

// AdviseHugePagesForHeap asks for huge pages under the next so many bytes that the program allocates, stacks
// included. Most of the time that a million goroutines take to start is otherwise spent on page faults.
//
// Go offers no way to say so. But the advice stays with the addresses of arrays that are never
// written, and the allocator hands those out again once the arrays have been collected.
func AdviseHugePagesForHeap(bytes int) {
	// Go clears all of an array that overlaps memory that has been used, so there are many small ones.
	const arrayBytes = 16 << 20
	arrays := make([][]byte, bytes/arrayBytes)
	if len(arrays) < 4 { // the gain is not worth a collection
		return
	}
	for i := range arrays {
		arrays[i] = make([]byte, arrayBytes)
		AdviseHugePages(arrays[i])
	}
	runtime.KeepAlive(arrays)
	runtime.GC()
}
