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

// AdviseHugePagesForGoroutines asks for huge pages under the memory that so many new goroutines will
// take. Most of the time that a million need to start is otherwise spent on page faults.
//
// Go offers no way to say so. But the advice stays with the addresses of arrays that are never
// written, and the allocator hands those out again once the arrays have been collected.
func AdviseHugePagesForGoroutines(count int) {
	const goroutineBytes = 2800 // with the smallest stack, and a channel
	// Go clears all of an array that overlaps memory that has been used, so there are many small ones.
	const arrayBytes = 16 << 20
	arrays := make([][]byte, count/(arrayBytes/goroutineBytes))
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
