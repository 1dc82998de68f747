package scenario

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/spec"
	"github.com/popemu/popemu/scheduler"
	"github.com/popemu/popemu/scheduler/observe"
)

func parseBand(text string) (*agent.Band, error) {
	low, high, _ := strings.Cut(text, ",")
	var band agent.Band
	var lowErr, highErr error
	band.Low, lowErr = spec.Float(low, -1e9, 1e9)
	band.High, highErr = spec.Float(high, -1e9, 1e9)
	if lowErr != nil || highErr != nil || band.Low >= band.High {
		return nil, fmt.Errorf("%q is not a band: give two offsets from log2 n, the lower first, as in -0.5,0.5", text)
	}
	return &band, nil
}

func (k *compilation) measurements() (err error) {
	p := k.plan
	if p.Band, err = Read(k.given, "band", p.Model.Band, parseBand); err != nil {
		return err
	}
	if _, set := k.given.Get("band"); set {
		k.record("band", spec.Format(p.Band.Low)+","+spec.Format(p.Band.High))
		if p.Model.Band == nil {
			k.setup.Warnings = append(k.setup.Warnings, "--band compares the outputs with log2 n, which this protocol does not say that it estimates; "+
				"if it does not, the measurements of the band mean nothing")
		}
	}
	for _, v := range k.given.All("histogram") {
		i := slices.IndexFunc(p.Model.Variables, func(name string) bool { return strings.EqualFold(name, v.Text) })
		if i < 0 {
			return v.Errorf("%w", spec.Unknown("variable", v.Text, p.Model.Variables))
		}
		if !slices.Contains(p.Histograms, p.Model.Variables[i]) {
			p.Histograms = append(p.Histograms, p.Model.Variables[i])
		}
	}
	k.record("histogram", p.Histograms...)
	p.Expect, err = Read(k.given, "expect", observe.Expectations{}, k.expectations)
	if err != nil {
		return err
	}
	return k.meanField()
}

func (k *compilation) expectations(text string) (want observe.Expectations, err error) {
	given, err := spec.ParseArgs(text)
	if err != nil {
		return want, err
	}
	want, resolved, err := catalog.Apply(func(p *catalog.Params) (observe.Expectations, error) {
		return observe.Expectations{
			By: p.Time("in-band-by", 0, ""), Share: p.Float("share", 0, 0, 1, ""), Recovery: p.Time("recovery", 0, ""),
			NoStall: p.Bool("no-stall", false, ""), All: p.Choice("of", "", "median", "all") == "all",
		}, nil
	}, given, "", k.setup)
	aboutBand := want.By > 0 || want.Share > 0 || want.Recovery > 0
	switch {
	case err != nil:
		return want, err
	case !aboutBand && !want.NoStall:
		return want, errors.New("this expects nothing: give in-band-by, share or recovery a value above 0, or no-stall=true")
	case aboutBand && k.plan.Band == nil:
		return want, errors.New("this protocol states no band to be in: give one with --band LO,HI")
	case want.NoStall && !k.plan.Model.IsClock:
		return want, errors.New("this protocol has no clock that could stall: remove no-stall")
	case want.By > k.plan.End:
		return want, fmt.Errorf("in-band-by=%v is after the run's end at %v: lower it, or raise the time", want.By, k.plan.End)
	}
	resolved.Args = slices.DeleteFunc(resolved.Args, func(a spec.Arg) bool { return a.Value == "0" || a.Value == "false" })
	k.record("expect", resolved.String())
	return want, nil
}

func (k *compilation) stop() error {
	until, err := Read(k.given, "until", "", spec.OneOf("condition", scheduler.Silent, scheduler.Consensus, scheduler.Converged, scheduler.Done))
	switch v, _ := k.given.Get("until"); {
	case err != nil || until == "":
		return err
	case until == scheduler.Silent && !k.plan.Model.IsSilencer:
		return v.Errorf("this protocol cannot say when it is silent: give it the method Enabled(u, v), or stop at consensus or converged")
	case until == scheduler.Done && !k.plan.Model.IsFinisher:
		return v.Errorf("this protocol has no stop condition of its own: give a script def done(counts), or a Go protocol the method Done")
	case until == scheduler.Converged && k.plan.Band == nil:
		return v.Errorf("this protocol states no band to converge to: give one with --band LO,HI, or stop at consensus")
	case until == scheduler.Converged:
		k.plan.Config.Band = *k.plan.Band
	}
	k.plan.Config.Until = until
	k.record("until", string(until))
	return nil
}

func (k *compilation) conditions() (err error) {
	if k.plan.Config.Always, err = k.conditionsOf("always"); err != nil {
		return err
	}
	k.plan.Config.Finally, err = k.conditionsOf("finally")
	return err
}

func (k *compilation) conditionsOf(key string) (all []scheduler.Invariant, err error) {
	var texts []string
	for _, v := range k.given.All(key) {
		c, err := k.plan.Model.Condition(v.Text, k.setup.Interrupt)
		if err != nil {
			return nil, v.Errorf("%w", err)
		}
		if !slices.Contains(texts, c.Name) {
			all, texts = append(all, c), append(texts, c.Name)
		}
	}
	k.record(key, texts...)
	return all, nil
}
