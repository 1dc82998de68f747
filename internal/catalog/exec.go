package catalog

import (
	"fmt"
	"strings"
	"time"

	"github.com/popemu/popemu/internal/child"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/sampler"
)

func execScheduler(p *Params) (sampler.Sampler, error) {
	options, err := programOptions(p)
	p.noDefault("batch")
	s := &child.Sampler{Program: child.Program{Options: options}}
	s.Batch = p.Int("batch", 0, 1, 1e6, "the most pairs in a request, between which it hears nothing; by default 1024")
	watched := watchedVariables(p)
	p.setup.Programs = append(p.setup.Programs, &s.Program)
	if err != nil || watched == nil {
		return s, err
	}
	if p.setup.Model.ClassIsState {
		s.States = p.setup.Model.Classes
	}
	describe, err := p.setup.Model.describer(watched, false)
	return &child.Watching{Sampler: s, Describe: describe}, err
}

func execDelivery(p *Params) (delivery.Scheduler, error) {
	options, err := programOptions(p)
	d := &child.Delivery{Program: child.Program{Options: options}}
	watched := watchedVariables(p)
	p.setup.Programs = append(p.setup.Programs, &d.Program)
	if p.setup.Model.ClassIsState {
		d.States = p.setup.Model.Classes
	}
	if err == nil && watched != nil {
		d.Describe, err = p.setup.Model.describer(watched, true)
	}
	return d, err
}

// programOptions asks which program to start, and checks that it may and can be.
func programOptions(p *Params) (o child.Options, err error) {
	p.Require("command")
	command := p.Text("command", "", "the program and its arguments; no shell is involved")
	o.Dir = declare(p, Param{Name: "dir", Help: "the folder to run it in; by default the scenario's", Accepts: "a path", Path: true},
		p.dir, func(text string) (string, error) { return Absolute(text, p.dir), nil }, identity)
	o.Timeout = time.Duration(p.Float("timeout", 10, 0.01, 1e6, "seconds that it may take to print a line") * float64(time.Second))
	o.Interrupt = p.setup.Interrupt
	if o.Command, err = child.Words(command); err != nil {
		return o, err
	}
	if !p.setup.AllowExec {
		return o, fmt.Errorf("the scenario would start the program %q: if you trust it, add --allow-exec", command)
	}
	return o, o.Check()
}

// watchedVariables returns nil if the program is to know nothing of the agents.
func watchedVariables(p *Params) []string {
	watch := p.Text("watch", "", "what it is told of the agents: output, or variables, as in output/max")
	if watch == "" {
		return nil
	}
	names := strings.Split(strings.ReplaceAll(watch, ",", "/"), "/")
	p.setup.perAgent += 100 * float64(len(names))
	return names
}
