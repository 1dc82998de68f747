package state

// ClassFinder returns a quicker ClassesOf, for one goroutine. A state of two bytes, such as a rule file's,
// has so few values that the class of each is remembered.
func (p *Protocol) ClassFinder() func(into []int, states List) {
	if p.Size != 2 {
		return p.ClassesOf
	}
	known := new([1 << 16]int32) // one more than the class, or 0
	return func(into []int, states List) {
		for i, bytes := range Slice[[2]byte](states) {
			class := &known[uint16(bytes[0])|uint16(bytes[1])<<8]
			if *class == 0 {
				*class = int32(p.Class(states.At(i))) + 1
			}
			into[i] = int(*class - 1)
		}
	}
}
