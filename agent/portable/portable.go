// Package portable computes logarithms, powers and cosines that are the same to the last bit on
// every machine.
//
// Package math makes no such promise: some of it is assembly, and the compiler may fuse a
// multiplication and an addition into one rounding. Here every product goes through an
// explicit float64 conversion, which the language specification says prevents fusing.
// Use this package wherever a float decides the course of a run.
package portable

import "math"

// Log returns the natural logarithm of x, which must be positive and finite.
func Log(x float64) float64 {
	m, e := nearOne(x)
	// log m = 2·atanh z. As |z| < 0.172, eleven terms reach full precision.
	z := (m - 1) / (m + 1)
	zz, sum := z*z, 1./21
	sum = float64(sum*zz) + 1./19
	sum = float64(sum*zz) + 1./17
	sum = float64(sum*zz) + 1./15
	sum = float64(sum*zz) + 1./13
	sum = float64(sum*zz) + 1./11
	sum = float64(sum*zz) + 1./9
	sum = float64(sum*zz) + 1./7
	sum = float64(sum*zz) + 1./5
	sum = float64(sum*zz) + 1./3
	sum = float64(sum*zz) + 1
	return float64(float64(e)*math.Ln2) + float64(2*z*sum)
}

// nearOne writes x as m·2^e, with m from √½ up to √2. It has no branch that depends on the digits
// of x, since the processor would mispredict that for random numbers.
func nearOne(x float64) (m float64, e int) {
	if !(x >= 0x1p-1022 && x <= math.MaxFloat64) { // it is no normal positive number
		if m, e = math.Frexp(x); m < math.Sqrt2/2 {
			return 2 * m, e - 1
		}
		return m, e
	}
	const mantissaBits = 52
	bits := int64(math.Float64bits(x))
	exponent := (bits - int64(math.Float64bits(math.Sqrt2/2))) >> mantissaBits
	return math.Float64frombits(uint64(bits - exponent<<mantissaBits)), int(exponent)
}

// Log2 returns the binary logarithm of x. It is exact for powers of two.
func Log2(x float64) float64 {
	if m, e := math.Frexp(x); m == 0.5 {
		return float64(e - 1)
	}
	return Log(x) / math.Ln2
}

// Exp returns e to the power x.
func Exp(x float64) float64 {
	switch {
	case x > 710:
		return math.Inf(1)
	case x < -746:
		return 0
	}
	// e^x = 2^k·e^r with |r| < 0.35, where the Taylor series is short.
	k := math.Round(x / math.Ln2)
	r, sum := x-float64(k*math.Ln2), 0.0
	for _, c := range [...]float64{
		1. / 6227020800, 1. / 479001600, 1. / 39916800, 1. / 3628800, 1. / 362880,
		1. / 40320, 1. / 5040, 1. / 720, 1. / 120, 1. / 24, 1. / 6, 1. / 2, 1, 1,
	} {
		sum = float64(sum*r) + c
	}
	return math.Ldexp(sum, int(k))
}

// Pow returns x to the power y, for a positive x.
func Pow(x, y float64) float64 { return Exp(float64(y * Log(x))) }
