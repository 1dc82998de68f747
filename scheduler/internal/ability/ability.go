// Package ability finds out which optional interfaces a plug-in has.
package ability

import "github.com/popemu/popemu/agent"

// A Set is a protocol and its optional abilities. Those that it lacks are nil.
type Set[S comparable] struct {
	Protocol agent.Protocol[S]
	TwoWay   agent.TwoWay[S]

	Estimator  agent.Estimator
	Clock      agent.Clock[S]
	Classifier agent.Classifier[S]
	Silencer   agent.Silencer[S]

	Randomizer agent.Randomizer[S]
	Sourcer    agent.Sourcer[S]
	Presetter  agent.Presetter[S]
	Finite     agent.Finite[S]

	// These two are nil also if the protocol only inherits them: see [Own].
	Shortcutter agent.Shortcutter[S]
	Surveyor    agent.Surveyor[S]
}

// Of returns what a protocol can do.
func Of[S comparable](p agent.Protocol[S]) Set[S] {
	s := Set[S]{Protocol: p}
	s.TwoWay, _ = p.(agent.TwoWay[S])
	s.Estimator, _ = p.(agent.Estimator)
	s.Clock, _ = p.(agent.Clock[S])
	s.Classifier, _ = p.(agent.Classifier[S])
	s.Silencer, _ = p.(agent.Silencer[S])
	s.Randomizer, _ = p.(agent.Randomizer[S])
	s.Sourcer, _ = p.(agent.Sourcer[S])
	s.Presetter, _ = p.(agent.Presetter[S])
	s.Finite, _ = p.(agent.Finite[S])
	s.Shortcutter = Own[agent.Shortcutter[S]](p)
	s.Surveyor = Own[agent.Surveyor[S]](p)
	return s
}
