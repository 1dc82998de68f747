package live

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyTheClockOfAlgorithm2HasNamedPhases(t *testing.T) {
	for protocol, named := range map[string]bool{
		"counting": true, "counting:coins=synthetic": true, "counting-simplified": true, "counting-authors": true, "steady": true,
		"dynamic-majority": true, "dynamic-majority:counter=census": false, "census": false, "averaging": false,
	} {
		assert.Equal(t, named, phasesOf(compile(t, "{agents: 10, protocol: '"+protocol+"'}", "").Model) != nil, protocol)
	}
}
