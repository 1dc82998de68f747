package input

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/popemu/popemu/agent"
)

// A Trace is a contact trace: the pairs of nodes that met, in time order with ties in file order.
type Trace struct {
	Nodes
	Contacts []agent.Pair
	Remarks
}

// ReadContacts reads a SocioPatterns, KONECT, SNAP temporal, CSV or ONE simulator trace. The
// option says which columns to use, and may be empty.
func ReadContacts(src Source, option string) (*Trace, error) {
	t, err := openTable(src)
	if err != nil {
		return nil, err
	}
	c, kind, err := t.contactColumns(option)
	if err != nil {
		return nil, err
	}
	if err := t.refusePointGroups(c.t); err != nil {
		return nil, err
	}
	trace, isONE := &Trace{}, kind == kindONE
	var all timeline
	loops := 0
	err = t.each(func(r *row) error {
		if isONE {
			if up, err := t.connects(r); !up {
				return err
			}
		}
		if len(r.cell(c.t)) == 0 {
			return t.errorf(r.line, "expected a time in column %d: complete the line or remove it", c.t+1)
		}
		when, err := t.seconds(r.cells[c.t])
		if err != nil {
			return t.errorf(r.line, "%v (the columns were read as %s)", err, c.layout())
		}
		u, v, err := t.ends(&trace.Nodes, r, c)
		if u == v {
			loops++
			return err
		}
		all.add(when, agent.Pair{Initiator: u, Responder: v})
		return nil
	})
	if err != nil {
		return nil, err
	}
	if all.n == 0 {
		return nil, fmt.Errorf("%s has no contact between two different ids (the columns were read as %s)", t.name, c.layout())
	}
	trace.Contacts = all.sorted()
	t.note("read as %s (columns=%s): %d agents, %d contacts", kind, c.layout(), len(trace.IDs), all.n)
	if loops > 0 {
		t.warn("%d self-loops were skipped", loops)
	}
	t.warnOfLookalikes(&trace.Nodes)
	trace.Remarks = t.remarks
	return trace, nil
}

const kindONE = "a ONE simulator trace"

func isConn(r row) bool { return bytes.EqualFold(r.cell(1), []byte("CONN")) && len(r.cells) >= 5 }

func (t *table) contactColumns(option string) (c columns, kind string, err error) {
	if slices.ContainsFunc(t.sample, isConn) && option == "" {
		for !t.isTime(t.sample[0].cells[0]) && !isConn(t.sample[0]) {
			t.sample = t.sample[1:] // a title
		}
		return columns{t: 0, i: 2, j: 3}, kindONE, nil
	}
	c, h, err := t.takeColumns(option, true)
	switch {
	case err != nil:
		return c, "", err
	case option != "":
		return c, "told", nil
	case min(c.i, c.j, c.t) >= 0:
		return c, "its header says", nil
	case len(t.sample) == 0:
		return c, "", fmt.Errorf("%s has a header but no contacts", t.name)
	case c.t >= 0 && len(h.names) == 3:
		rest := slices.Delete([]int{0, 1, 2}, c.t, c.t+1)
		return columns{t: c.t, i: rest[0], j: rest[1]}, "its header says", nil
	case h.names != nil && (len(h.names) > 3 || c.i >= 0):
		return c, "", t.errorf(max(1, h.line), "the header does not show which columns are the time and the two ids (%s): name them, as in columns=time-from-to", h.describe())
	}
	return t.inferColumns()
}

// connects reports whether a row of a ONE trace opens a connection. Other events are skipped.
func (t *table) connects(r *row) (bool, error) {
	if len(r.cells) > 2 && !bytes.EqualFold(r.cells[1], []byte("CONN")) {
		return false, nil
	}
	up := bytes.EqualFold(r.cell(4), []byte("up"))
	if !up && !bytes.EqualFold(r.cell(4), []byte("down")) {
		return false, t.errorf(r.line, "expected a line such as 12.5 CONN a b up: complete it or remove it")
	}
	return up, nil
}
