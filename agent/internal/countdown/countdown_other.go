//go:build !amd64

package countdown

import "github.com/popemu/popemu/agent"

func apply[S any](states []S, pairs []agent.Pair, limits *Limits) int {
	return applyPortably(states, pairs, limits)
}
