package portable_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent/portable"
)

func Example() {
	fmt.Println(portable.Log2(1024))
	// Output: 10
}

func TestAgreesWithPackageMath(t *testing.T) {
	for x := 1e-30; x < 1e30; x *= 1.37 {
		assert.InDelta(t, math.Log(x), portable.Log(x), 1e-15*max(1, math.Abs(math.Log(x))))
		assert.InEpsilon(t, math.Pow(x, 0.3), portable.Pow(x, 0.3), 1e-13)
	}
	for x := -1.0; x <= 1; x += 1. / 64 {
		assert.InDelta(t, math.Acos(x), portable.Acos(x), 1e-15)
		assert.InDelta(t, math.Cos(10*x), portable.Cos(10*x), 1e-15)
	}
	for x := -700.0; x < 700; x += 3.3 {
		assert.InEpsilon(t, math.Exp(x), portable.Exp(x), 1e-12)
	}
}
