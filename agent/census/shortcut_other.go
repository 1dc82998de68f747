//go:build !amd64

package census

import (
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/epoch"
)

func applyAVX2(states []State, pairs []agent.Pair, length epoch.Length) int {
	return applyPortably(states, pairs, length)
}
