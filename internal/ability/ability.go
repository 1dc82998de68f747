// Package ability finds out which optional interfaces a plug-in has.
package ability

import (
	"reflect"

	"github.com/popemu/popemu/agent"
)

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

// Of returns what a protocol can do. It is written out, since a generic helper would be compiled for
// each ability of each state type.
func Of[S comparable](p agent.Protocol[S]) Set[S] {
	s := Set[S]{Protocol: p}
	selective, _ := p.(agent.Selective)
	t := reflect.TypeOf(p)
	if offers(selective, "Respond") {
		s.TwoWay, _ = p.(agent.TwoWay[S])
	}
	if offers(selective, "Band") {
		s.Estimator, _ = p.(agent.Estimator)
	}
	if offers(selective, "Round") {
		s.Clock, _ = p.(agent.Clock[S])
	}
	if offers(selective, "Class") {
		s.Classifier, _ = p.(agent.Classifier[S])
	}
	if offers(selective, "Enabled") {
		s.Silencer, _ = p.(agent.Silencer[S])
	}
	if offers(selective, "Done") {
		s.Finisher, _ = p.(agent.Finisher)
	}
	if offers(selective, "Arbitrary") {
		s.Randomizer, _ = p.(agent.Randomizer[S])
	}
	if offers(selective, "Source") {
		s.Sourcer, _ = p.(agent.Sourcer[S])
	}
	if offers(selective, "Estimating") {
		s.Presetter, _ = p.(agent.Presetter[S])
	}
	if offers(selective, "Member") {
		s.Finite, _ = p.(agent.Finite[S])
	}
	if offers(selective, "Start") {
		s.Starter, _ = p.(agent.Starter[S])
	}
	if declares(t, "Shortcut") {
		s.Shortcutter, _ = p.(agent.Shortcutter[S])
	}
	if declares(t, "Update") {
		s.Updater, _ = p.(agent.Updater[S])
	}
	if declares(t, "Outcomes") {
		s.Lister, _ = p.(agent.Lister[S])
	}
	if declares(t, "Survey") {
		s.Surveyor, _ = p.(agent.Surveyor[S])
	}
	return s
}

// offers reports whether a protocol that has a method stands by it. p is nil unless it is selective.
func offers(p agent.Selective, method string) bool { return p == nil || p.Has(method) }
