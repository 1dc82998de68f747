package sweep

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAStatisticIsALowerBoundOnlyIfALowerBoundCouldMoveIt(t *testing.T) {
	exactly := func(value float64) measurement { return measurement{value, false} }
	atLeast := func(value float64) measurement { return measurement{value, true} }
	for want, s := range map[string]sample{
		"":                          nil,
		"2 (1 to 3)":                {exactly(3), exactly(1), exactly(2)},
		"2 (1 to over 9)":           {atLeast(9), exactly(1), exactly(2)},
		"over 9 (1 to over 9)":      {atLeast(9), exactly(1), atLeast(9)},
		"not within 9":              {atLeast(9), atLeast(9)},
		"9 (9 to over 9)":           {atLeast(9), exactly(9), exactly(9)},
		"over 5 (over 1 to over 7)": {atLeast(1), exactly(5), exactly(7)},
		"5 (over 1 to over 5)":      {atLeast(1), exactly(5), exactly(5)},
	} {
		assert.Equal(t, want, s.String())
	}
}
