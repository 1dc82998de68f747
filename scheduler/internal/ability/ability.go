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
	Finisher   agent.Finisher

	Randomizer agent.Randomizer[S]
	Sourcer    agent.Sourcer[S]
	Presetter  agent.Presetter[S]
	Finite     agent.Finite[S]
	Starter    agent.Starter[S]

	// These are nil also if the protocol only inherits them: see [Own].
	Shortcutter agent.Shortcutter[S]
	Surveyor    agent.Surveyor[S]
	Lister      agent.Lister[S]
	Updater     agent.Updater[S]
}

// Of returns what a protocol can do.
func Of[S comparable](p agent.Protocol[S]) Set[S] {
	return Set[S]{
		Protocol: p,
		TwoWay:   as[agent.TwoWay[S]](p, "Respond"),

		Estimator:  as[agent.Estimator](p, "Band"),
		Clock:      as[agent.Clock[S]](p, "Round"),
		Classifier: as[agent.Classifier[S]](p, "Class"),
		Silencer:   as[agent.Silencer[S]](p, "Enabled"),
		Finisher:   as[agent.Finisher](p, "Done"),

		Randomizer: as[agent.Randomizer[S]](p, "Arbitrary"),
		Sourcer:    as[agent.Sourcer[S]](p, "Source"),
		Presetter:  as[agent.Presetter[S]](p, "Estimating"),
		Finite:     as[agent.Finite[S]](p, "Member"),
		Starter:    as[agent.Starter[S]](p, "Start"),

		Shortcutter: Own[agent.Shortcutter[S]](p),
		Updater:     Own[agent.Updater[S]](p),
		Lister:      Own[agent.Lister[S]](p),
		Surveyor:    Own[agent.Surveyor[S]](p),
	}
}

// as returns a protocol as the interface I, or nil if it lacks that or says that it lacks the method.
func as[I any, S comparable](p agent.Protocol[S], method string) (ability I) {
	if selective, ok := p.(agent.Selective); !ok || selective.Has(method) {
		ability, _ = p.(I)
	}
	return ability
}
