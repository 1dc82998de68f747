package scheduler

import (
	"fmt"
	"log"
	"reflect"

	"github.com/popemu/popemu/agent/parallel"
)

// An untyped constant is a parallel.Time too, so At: 100 compiles, and means a ten-millionth of a
// unit. Such a time is legal, so it gets a warning and no error.

// suspectTime is the largest number that is more likely a count of units than of their billionths.
const suspectTime = 100_000

// checkTimes warns of suspect times in the fields of the adversaries and the faults.
func (s *Simulation) checkTimes() {
	for i, a := range s.config.Adversaries {
		s.checkFields(fmt.Sprint("adversary ", i+1), reflect.ValueOf(a))
	}
	for i, r := range s.config.Faults {
		s.checkFields(fmt.Sprint("fault ", i+1), reflect.ValueOf(r))
	}
}

func (s *Simulation) checkFields(owner string, v reflect.Value) {
	if v = reflect.Indirect(v); v.Kind() != reflect.Struct {
		return
	}
	for field, value := range v.Fields() {
		if field.Type == reflect.TypeFor[parallel.Time]() && field.IsExported() {
			s.checkTime(field.Name+" of "+owner, parallel.Time(value.Int()))
		} else if field.Anonymous && field.Type.Kind() == reflect.Struct {
			s.checkFields(owner, value)
		}
	}
}

// checkTime warns of a small time in which there is not even one interaction. With no logger,
// nobody might see that, so it then goes to the standard logger.
func (s *Simulation) checkTime(what string, t parallel.Time) {
	if t <= 0 || t > suspectTime || t.Float()*float64(s.config.Agents) >= 1 || s.protocol.Rates != nil {
		return
	}
	warning := fmt.Sprintf("%s is %v units, which is less than one interaction; in Go, %d units are %[3]d*parallel.Unit", what, t, int64(t))
	s.warnings = append(s.warnings, warning)
	if s.config.Logger == silence {
		log.Print("popemu: " + warning)
	}
}
