package input

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// An Availability trace says when each node was online.
type Availability struct {
	Nodes
	// Sessions are in file order, and in seconds from the trace's beginning.
	Sessions []Session
	Remarks
}

// A Session is the time from Start up to End that one node was online.
type Session struct {
	Node       int32
	Start, End float64
}

var (
	idNames    = []string{"id", "node", "nodeid", "host", "peer", "agent", "user", "name"}
	startNames = []string{"start", "starttime", "begin", "from", "join", "online", "up", "login"}
	endNames   = []string{"end", "endtime", "stop", "to", "until", "leave", "offline", "down", "logout"}
)

// ReadSessions reads an .avt file (id, count, and that many starts and ends on a line) or rows
// of id, start and end. Times that look like dates count from the earliest of them.
func ReadSessions(src Source) (*Availability, error) {
	t, err := openTable(src)
	if err != nil {
		return nil, err
	}
	a := &Availability{}
	h := t.takeHeader(func(h header) bool { return h.find(startNames...) >= 0 && h.find(endNames...) >= 0 })
	if strings.Contains(strings.ToLower(src.Name), ".avt") || h.names == nil && t.looksLikeAVT() {
		err = t.each(func(r *row) error { return t.avtRow(a, r) })
	} else {
		err = t.sessionRows(a, h)
	}
	if err != nil {
		return nil, err
	}
	if len(a.Sessions) == 0 {
		return nil, fmt.Errorf("%s has no sessions: write rows of id,start,end", t.name)
	}
	origin := math.Inf(1)
	for _, s := range a.Sessions {
		origin = min(origin, s.Start)
	}
	if origin < 0 || origin > 1e8 { // seconds since 1970
		for i := range a.Sessions {
			a.Sessions[i].Start -= origin
			a.Sessions[i].End -= origin
		}
		t.note("time 0 is the start of the first session")
	}
	t.note("%d nodes, %d sessions", len(a.IDs), len(a.Sessions))
	t.warnOfLookalikes(&a.Nodes)
	a.Remarks = t.remarks
	return a, nil
}

// words splits a row at white space too, since .avt files mix tabs and spaces.
func words(r *row) [][]byte { return bytes.Fields(bytes.Join(r.cells, []byte(" "))) }

func (t *table) looksLikeAVT() bool {
	fitting := 0
	for i := range t.sample {
		if w := words(&t.sample[i]); len(w) >= 2 {
			if count, ok := digits(w[1]); ok && int64(len(w)) == 2+2*count {
				fitting++
			}
		}
	}
	return 2*fitting > len(t.sample)
}

func (t *table) avtRow(a *Availability, r *row) error {
	w := words(r)
	count, ok := int64(0), len(w) >= 2
	if ok {
		count, ok = digits(w[1])
	}
	switch {
	case !ok:
		return t.errorf(r.line, "expected an id and a count of sessions: the line may be cut off")
	case len(w)%2 == 1:
		return t.errorf(r.line, "the last session has a start but no end: the line may be cut off")
	case int64(len(w)) != 2+2*count:
		return t.errorf(r.line, "the count says %d sessions but %d follow: correct the count, or the line may be cut off", count, len(w)/2-1)
	}
	a.number(w[0])
	for times := range slices.Chunk(w[2:], 2) {
		if err := t.session(a, r.line, w[0], times[0], times[1]); err != nil {
			return err
		}
	}
	return nil
}

func (t *table) sessionRows(a *Availability, h header) error {
	id, start, end := 0, 1, 2
	if h.find(startNames...) >= 0 && h.find(endNames...) >= 0 {
		start, end = h.find(startNames...), h.find(endNames...)
		id = h.find(idNames...)
		if id < 0 && len(h.names) == 3 {
			id = 3 - start - end
		}
	} else if t.width() > 3 {
		id = -1
	}
	if id < 0 {
		return t.errorf(cmp.Or(h.line, 1), "it is not clear which columns to use: give the file a header that names id, start and end")
	}
	return t.each(func(r *row) error {
		if len(r.cell(id)) == 0 || len(r.cell(start)) == 0 || len(r.cell(end)) == 0 {
			return t.errorf(r.line, "expected an id, a start and an end: the line may be cut off")
		}
		return cmp.Or(t.refuseTotal(r), t.session(a, r.line, r.cells[id], r.cells[start], r.cells[end]))
	})
}

func (t *table) session(a *Availability, line int, id, start, end []byte) error {
	from, err := t.seconds(start)
	to, otherErr := t.seconds(end)
	if err = cmp.Or(err, otherErr); err != nil {
		return t.errorf(line, "%v", err)
	}
	if to < from {
		return t.errorf(line, "the session ends at %s, before it starts at %s: correct it, or the line may be cut off", end, start)
	}
	a.Sessions = append(a.Sessions, Session{a.number(id), from, to})
	return nil
}
