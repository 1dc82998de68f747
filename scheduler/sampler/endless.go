package sampler

// The samplers that never run out say so, which saves the scheduler from drawing ahead.

// Exhausted implements [Ender].
func (Uniform) Exhausted() bool { return false }

// Exhausted implements [Ender].
func (Ring) Exhausted() bool { return false }

// Exhausted implements [Ender].
func (*RoundRobin) Exhausted() bool { return false }

// Exhausted implements [Ender].
func (*Matching) Exhausted() bool { return false }

// Exhausted implements [Ender].
func (*Zipf) Exhausted() bool { return false }

// Exhausted implements [Ender].
func (*Grid) Exhausted() bool { return false }

// Exhausted implements [Ender].
func (*Regular) Exhausted() bool { return false }

// Exhausted implements [Ender].
func (*SmallWorld) Exhausted() bool { return false }

// Exhausted implements [Ender].
func (*ScaleFree) Exhausted() bool { return false }

// Exhausted implements [Ender].
func (*Graph) Exhausted() bool { return false }

// Exhausted implements [Ender].
func (*Starve) Exhausted() bool { return false }

// Exhausted implements [Ender].
func (*Overlay) Exhausted() bool { return false }
