package input

import (
	"slices"
	"strings"
)

// A role is what a column is used for.
type role int

const (
	roleTime role = iota
	roleFirst
	roleSecond
	roleDay    // the day, where the time is that of the day
	roleWeight // a row whose weight is 0 is left out
	roleState  // a row whose state is off is left out
	roleID
	roleStart
	roleEnd
	roleDuration
	roleSize
	roleCount
)

// roles has each role's word in a layout, its name in a message, and its names in headers, best first.
var roles = [roleCount]struct {
	word, title string
	names       []string
}{
	roleTime: {"t", "time", strings.Fields("t time timestamp ts unixts unixtime datetime date seconds contacttime start day starttime onset")},
	roleFirst: {"i", "first id", strings.Fields(`i u source src from fromnodeid sourceid fromid node1 nodea id1 ida user1 usera
		person1 agent1 sender initiator tail`)},
	roleSecond: {"j", "second id", strings.Fields(`j v target dst dest destination tgt to tonodeid targetid toid node2 nodeb id2 idb
		user2 userb person2 agent2 receiver recipient responder head`)},
	roleDay:      {"day", "day", strings.Fields("day date")},
	roleWeight:   {"w", "weight", strings.Fields("weight weights w")},
	roleState:    {"state", "state", strings.Fields("state status eventtype event action op operation change online isonline up isup available availability active")},
	roleID:       {"id", "id", combine("_ node host peer agent user client machine device server", "id _ name", "ip", "address")},
	roleStart:    {"start", "start", combine("_ session event", "start starttime startts startdate started startedat", "begin", "from", "join", "joined", "online", "up", "login")},
	roleEnd:      {"end", "end", combine("_ session event", "end endtime endts enddate ended endedat stop stoptime", "to", "until", "leave", "left", "offline", "down", "logout")},
	roleDuration: {"duration", "duration", combine("_ session", "duration durations durationsec durationsecs durationseconds dur length len uptime lifetime seconds elapsed")},
	roleSize:     {"n", "size", nil},
}

// combine returns each prefix with each suffix, where _ is the empty word, and then some other names.
func combine(prefixes, suffixes string, others ...string) []string {
	var names []string
	for prefix := range strings.FieldsSeq(prefixes) {
		for suffix := range strings.FieldsSeq(suffixes) {
			if name := normalize(prefix + suffix); name != "" {
				names = append(names, name)
			}
		}
	}
	return append(names, others...)
}

// A schema lists the roles of one kind of table. The required ones are in their usual order.
type schema struct{ required, optional []role }

var (
	contactSchema = schema{[]role{roleTime, roleFirst, roleSecond}, []role{roleDay, roleWeight, roleState}}
	edgeSchema    = schema{[]role{roleFirst, roleSecond}, []role{roleWeight, roleState}}
	sessionSchema = schema{[]role{roleID, roleStart, roleEnd}, []role{roleDuration, roleState}}
	sizeSchema    = schema{[]role{roleSize}, []role{roleTime}}
)

func (s schema) all() []role { return slices.Concat(s.required, s.optional) }

// missing returns the required roles that have no column. A duration stands in for an end.
func (s schema) missing(c columns) []role {
	return slices.DeleteFunc(slices.Clone(s.required), func(r role) bool { return c[r] >= 0 || r == roleEnd && c[roleDuration] >= 0 })
}

// columns has each role's column, or −1.
type columns [roleCount]int

// assign gives the roles the columns at the same places, and no column to the other roles.
func assign(which []role, at ...int) (c columns) {
	for r := range c {
		c[r] = -1
	}
	for i, r := range which {
		c[r] = at[i]
	}
	return c
}

func (c columns) uses(column int) bool { return slices.Contains(c[:], column) }

// layout writes the columns as the option would give them.
func (c columns) layout() string {
	parts := slices.Repeat([]string{"_"}, slices.Max(c[:])+1)
	for r, column := range c {
		if column >= 0 {
			parts[column] = roles[r].word
		}
	}
	return strings.Join(parts, "-")
}
