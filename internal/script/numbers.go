package script

import (
	"errors"
	"fmt"
	"math"
	"math/big"

	"go.starlark.net/starlark"
	"go.starlark.net/syntax"

	"github.com/popemu/popemu/agent/portable"
)

// This file has the functions on numbers that Python has and Starlark lacks. They give the same bits on every processor.

// A builtin is the Go function behind a starlark.Builtin.
type builtin = func(*starlark.Thread, *starlark.Builtin, starlark.Tuple, []starlark.Tuple) (starlark.Value, error)

var numberFunctions = map[string]builtin{
	"log": mathematics(portable.Log, isPositive), "log2": mathematics(portable.Log2, isPositive),
	"exp":   mathematics(portable.Exp, func(x float64) bool { return !math.IsNaN(x) }),
	"sqrt":  mathematics(math.Sqrt, func(x float64) bool { return x >= 0 }),
	"floor": toWhole(math.Floor), "ceil": toWhole(math.Ceil), "round": round, "pow": pow, "sum": sumOf, "divmod": divmod,
}

func isPositive(x float64) bool { return x > 0 && !math.IsInf(x, 0) }

// A number is an argument that is an int or a float. As in Python, a bool counts as an int.
type number struct{ starlark.Value }

// Unpack implements starlark.Unpacker.
func (n *number) Unpack(v starlark.Value) error {
	switch v := v.(type) {
	case starlark.Int, starlark.Float:
		n.Value = v
	case starlark.Bool:
		n.Value = starlark.MakeInt(map[starlark.Bool]int{true: 1}[v])
	default:
		return fmt.Errorf("got %s, want a number", v.Type())
	}
	return nil
}

func (n number) float() float64 {
	x, _ := starlark.AsFloat(n.Value)
	return x
}

func mathematics(f func(float64) float64, defined func(float64) bool) builtin {
	return func(_ *starlark.Thread, b *starlark.Builtin, args starlark.Tuple, _ []starlark.Tuple) (starlark.Value, error) {
		if len(args) == 1 {
			if x, ok := starlark.AsFloat(args[0]); ok && defined(x) {
				return starlark.Float(f(x)), nil
			}
		}
		if len(args) == 2 && b.Name() == "log" {
			return nil, errors.New("log takes no base: write log2(x), or log(x) / log(base)")
		}
		return nil, fmt.Errorf("%s is not defined for %s", b.Name(), brief(args))
	}
}

func toWhole(f func(float64) float64) builtin {
	return func(_ *starlark.Thread, b *starlark.Builtin, args starlark.Tuple, named []starlark.Tuple) (starlark.Value, error) {
		var x number
		if err := starlark.UnpackPositionalArgs(b.Name(), args, named, 1, &x); err != nil {
			return nil, err
		}
		return x.whole(f)
	}
}

func (n number) whole(f func(float64) float64) (starlark.Value, error) {
	if x, ok := n.Value.(starlark.Float); ok {
		return starlark.NumberToInt(starlark.Float(f(float64(x))))
	}
	return n.Value, nil
}

// round takes a tie to the even side. It goes by the exact value, so 2.675, which is a little less, becomes 2.67.
func round(thread *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, named []starlark.Tuple) (starlark.Value, error) {
	var x number
	digits := math.MinInt
	if err := starlark.UnpackArgs("round", args, named, "number", &x, "ndigits??", &digits); err != nil {
		return nil, err
	}
	if digits == math.MinInt {
		return x.whole(math.RoundToEven)
	}
	exact := new(big.Rat)
	whole, isInt := x.Value.(starlark.Int)
	if isInt {
		exact.SetInt(whole.BigInt())
	}
	if isInt && digits >= 0 || !isInt && (digits > 330 || exact.SetFloat64(x.float()) == nil) {
		return x.Value, nil
	}
	digits = max(digits, -exact.Num().BitLen()-1) // the result is 0 from there on
	places := int64(max(digits, -digits))
	if err := meterOf(thread).charge(500 + 64*places); err != nil {
		return nil, err
	}
	unit := new(big.Rat).SetInt(new(big.Int).Exp(big.NewInt(10), big.NewInt(places), nil))
	if digits > 0 {
		unit.Inv(unit)
	}
	exact.Quo(exact, unit)
	units, rest := new(big.Int).DivMod(exact.Num(), exact.Denom(), new(big.Int))
	if side := rest.Lsh(rest, 1).Cmp(exact.Denom()); side > 0 || side == 0 && units.Bit(0) == 1 {
		units.Add(units, big.NewInt(1))
	}
	if exact.SetInt(units).Mul(exact, unit); isInt {
		return starlark.MakeBigInt(exact.Num()), nil
	}
	rounded, _ := exact.Float64()
	return finite("round", math.Copysign(rounded, x.float()))
}

func finite(function string, x float64) (starlark.Value, error) {
	if math.IsInf(x, 0) {
		return nil, fmt.Errorf("%s: the result is too large for a float", function)
	}
	return starlark.Float(x), nil
}

func pow(thread *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, named []starlark.Tuple) (starlark.Value, error) {
	var base, exponent, modulus number
	if err := starlark.UnpackArgs("pow", args, named, "base", &base, "exp", &exponent, "mod??", &modulus); err != nil {
		return nil, err
	}
	x, xIsInt := base.Value.(starlark.Int)
	y, yIsInt := exponent.Value.(starlark.Int)
	switch m, mIsInt := modulus.Value.(starlark.Int); {
	case xIsInt && yIsInt && mIsInt && m.Sign() != 0:
		if err := meterOf(thread).charge(int64(y.BigInt().BitLen()) * (4*elementBytes + 2*size(m))); err != nil {
			return nil, err
		}
		positive := new(big.Int).Abs(m.BigInt())
		power := new(big.Int).Exp(new(big.Int).Mod(x.BigInt(), positive), y.BigInt(), positive)
		if power == nil {
			return nil, errors.New("pow: the base has no inverse for this modulus")
		}
		return starlark.MakeBigInt(power).Mod(m), nil
	case modulus.Value != nil:
		return nil, errors.New("pow: with a modulus, all three must be ints, and the modulus not 0")
	case xIsInt && yIsInt && y.Sign() >= 0:
		if bits := x.BigInt().BitLen(); bits > 1 && float64(bits-1)*exponent.float() > maxBits {
			return nil, errBits
		}
		power := starlark.MakeBigInt(new(big.Int).Exp(x.BigInt(), y.BigInt(), nil))
		return power, meterOf(thread).charge(size(power))
	}
	if err := meterOf(thread).charge(1000); err != nil {
		return nil, err
	}
	return floatPower(base.float(), exponent.float())
}

// floatPower is exact to the last bit for a whole exponent, as math.Pow is not.
func floatPower(x, y float64) (starlark.Value, error) {
	whole, fraction := math.Modf(y)
	switch {
	case x == 0 && y < 0, x < 0 && math.Abs(fraction) > 0:
		return nil, fmt.Errorf("pow is not defined for (%v, %v)", x, y)
	case math.IsInf(x, 0) || math.IsInf(y, 0) || math.IsNaN(x+y) || x == 0 || y == 0.5:
		return starlark.Float(math.Pow(x, y)), nil
	case math.Abs(y*portable.Log2(math.Abs(x))) > 1100 || math.Abs(y) >= 1<<63: // it is 0, 1 or too large
		return finite("pow", math.Pow(x, whole))
	}
	power, square := big.NewFloat(1).SetPrec(192), big.NewFloat(x).SetPrec(192)
	for rest := uint64(math.Abs(whole)); rest > 0; rest /= 2 {
		if rest%2 == 1 {
			power.Mul(power, square)
		}
		square.Mul(square, square)
	}
	if whole < 0 {
		power.Quo(big.NewFloat(1), power)
	}
	if fraction != 0 { // by way of base 2, so that pow(8, 1/3) is 2
		twos, rest := math.Modf(float64(fraction * portable.Log2(x)))
		power.Mul(power, big.NewFloat(portable.Exp(rest*math.Ln2))).SetMantExp(power, int(twos))
	}
	result, _ := power.Float64()
	return finite("pow", result)
}

func sumOf(thread *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, named []starlark.Tuple) (_ starlark.Value, err error) {
	var terms starlark.Iterable
	var total starlark.Value = starlark.MakeInt(0)
	if err := starlark.UnpackArgs("sum", args, named, "iterable", &terms, "start?", &total); err != nil {
		return nil, err
	}
	m := meterOf(thread)
	for term := range starlark.Elements(terms) {
		x := number{term}
		_ = x.Unpack(term) // what is no number may still add up, as lists do
		if total, err = m.apply(total, syntax.PLUS, x.Value, false); err != nil {
			return nil, err
		}
	}
	return total, nil
}

func divmod(_ *starlark.Thread, _ *starlark.Builtin, args starlark.Tuple, named []starlark.Tuple) (starlark.Value, error) {
	var x, y number
	if err := starlark.UnpackPositionalArgs("divmod", args, named, 2, &x, &y); err != nil {
		return nil, err
	}
	quotient, err := starlark.Binary(syntax.SLASHSLASH, x.Value, y.Value)
	if err != nil {
		return nil, err
	}
	remainder, err := starlark.Binary(syntax.PERCENT, x.Value, y.Value)
	return starlark.Tuple{quotient, remainder}, err
}
