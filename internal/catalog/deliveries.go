package catalog

import (
	"errors"
	"fmt"
	"strings"

	"github.com/popemu/popemu/internal/input"
	"github.com/popemu/popemu/scheduler/delivery"
)

// deliveries gives nil for "timed", which needs no scheduler.
func deliveries() []Entry[delivery.Scheduler] {
	return []Entry[delivery.Scheduler]{
		{"timed", "What is earliest by the network's times happens next", func(*Params) (delivery.Scheduler, error) { return nil, nil }},
		{"random", "Anything that could happen next is equally likely", func(p *Params) (delivery.Scheduler, error) {
			faults, err := deliveryFaults(p)
			return delivery.Random{Faults: faults}, err
		}},
		{"pct", "Exchanges go by random priorities, so that some wait very long", func(p *Params) (_ delivery.Scheduler, err error) {
			pct := &delivery.PCT{
				Depth:     p.Int("depth", 3, 1, 100, "how many things a bug may need to happen before others"),
				Exchanges: p.Int("exchanges", 16, 1, 1000, "how many begin in a round"),
			}
			pct.Faults, err = deliveryFaults(p)
			return pct, err
		}},
		{"schedule", "The steps of a file, such as a counterexample's", scheduleDelivery},
		{"exec", "A program in any language that prints steps", execDelivery},
	}
}

func deliveryFaults(p *Params) (delivery.Faults, error) {
	f := delivery.Faults{
		Loss:      p.Float("loss", 0, 0, 1, "the chance that a message is lost when its turn comes"),
		Timeout:   p.Float("timeout", 0, 0, 1, "the chance, at each step, that a timer fires early"),
		Duplicate: p.Float("duplicate", 0, 0, 1, "the chance that a message is copied when its turn comes"),
	}
	if f.Loss+f.Duplicate > 1 {
		return f, errors.New("loss and duplicate add up to more than 1: lower one")
	}
	return f, nil
}

const maxScheduleBytes = 64 << 20

func scheduleDelivery(p *Params) (delivery.Scheduler, error) {
	path := p.File("file", "the schedule, with a step on each line")
	read, err := load(p, path, "", func(src input.Source) (*delivery.Schedule, error) {
		text, err := input.Text(src, maxScheduleBytes)
		if err != nil {
			return nil, err
		}
		schedule, err := delivery.ReadSchedule(strings.NewReader(text))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		return schedule, nil
	})
	if err != nil {
		return nil, err
	}
	return &delivery.Schedule{Steps: read.Steps}, nil // other runs share what was read
}
