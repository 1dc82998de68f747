//go:build !amd64

package counting

import "github.com/popemu/popemu/agent"

func applyAVX512(states []State, pairs []agent.Pair, c *constants) int {
	return applyStretch(states, pairs, c)
}
