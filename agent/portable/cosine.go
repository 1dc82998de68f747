package portable

import "math"

// The approximations in this file are those of Moshier's Cephes library, which package math uses too.
// With the same roundings, they give the bits that math gives where it fuses nothing, as on amd64.

// polynomial evaluates one by Horner's rule. The highest coefficient comes first.
func polynomial(x float64, coefficients ...float64) (sum float64) {
	for _, c := range coefficients {
		sum = float64(sum*x) + c
	}
	return sum
}

// Cos returns the cosine of x radians, for |x| below 2^29.
func Cos(x float64) float64 {
	// x is a number of right angles and a rest of at most π/4. That is taken off in three parts, to lose no digits.
	rest := math.Abs(x)
	rightAngles := (int(rest*(4/math.Pi)) + 1) / 2
	for _, part := range [...]float64{7.85398125648498535156e-1, 3.77489470793079817668e-8, 2.69515142907905952645e-15} {
		rest -= float64(float64(2*rightAngles) * part)
	}
	switch rightAngles % 4 {
	case 0:
		return smallCos(rest)
	case 1:
		return -smallSin(rest)
	case 2:
		return -smallCos(rest)
	}
	return smallSin(rest)
}

// smallSin is the sine for |x| up to π/4.
func smallSin(x float64) float64 {
	square := float64(x * x)
	return x + float64(x*square*polynomial(square,
		1.58962301576546568060e-10, -2.50507477628578072866e-8, 2.75573136213857245213e-6,
		-1.98412698295895385996e-4, 8.33333333332211858878e-3, -1.66666666666666307295e-1))
}

// smallCos is the cosine for |x| up to π/4.
func smallCos(x float64) float64 {
	square := float64(x * x)
	return 1 - float64(0.5*square) + float64(square*square*polynomial(square,
		-1.13585365213876817300e-11, 2.08757008419747316778e-9, -2.75573141792967388112e-7,
		2.48015872888517045348e-5, -1.38888888888730564116e-3, 4.16666666666665929218e-2))
}

// Acos returns the angle from 0 to π whose cosine is x, for x from −1 to 1.
func Acos(x float64) float64 {
	size, other := math.Abs(x), math.Sqrt(1-float64(x*x))
	var arcsine float64
	if size > 0.7 {
		arcsine = math.Pi/2 - arctangent(other/size)
	} else {
		arcsine = arctangent(size / other)
	}
	return math.Pi/2 - math.Copysign(arcsine, x)
}

// arctangent is for x from 0 to a little over 1.
func arctangent(x float64) float64 {
	const roundingOfQuarterPi = 6.123233995736765886130e-17 / 2
	if x > 0.66 {
		return math.Pi/4 + smallArctangent((x-1)/(x+1)) + roundingOfQuarterPi
	}
	return smallArctangent(x)
}

// smallArctangent is for |x| up to 0.66.
func smallArctangent(x float64) float64 {
	square := float64(x * x)
	above := polynomial(square, -8.750608600031904122785e-1, -1.615753718733365076637e1, -7.500855792314704667340e1,
		-1.228866684490136173410e2, -6.485021904942025371773e1)
	below := polynomial(square, 1, 2.485846490142306297962e1, 1.650270098316988542046e2, 4.328810604912902668951e2,
		4.853903996359136964868e2, 1.945506571482613964425e2)
	return float64(x*(square*above/below)) + x
}
