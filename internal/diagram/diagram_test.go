package diagram

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/popemu/popemu/internal/results"
)

// elements parses a drawing, and returns the attributes of its elements by their names.
func elements(t *testing.T, svg string) map[string][]map[string]string {
	t.Helper()
	all := map[string][]map[string]string{}
	for decoder := xml.NewDecoder(strings.NewReader(svg)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return all
		}
		require.NoError(t, err)
		if start, ok := token.(xml.StartElement); ok {
			attributes := map[string]string{}
			for _, a := range start.Attr {
				attributes[a.Name.Local] = a.Value
			}
			all[start.Name.Local] = append(all[start.Name.Local], attributes)
		}
	}
}

func TestARaceIsTwoArrowsThatCross(t *testing.T) {
	var v results.Violation
	require.NoError(t, json.Unmarshal([]byte(`{"condition": "L >= 1", "values": {"L": 0}, "steps": [
		{"kind": "meeting", "time": 2, "sent": 1,
		 "agent": {"number": 7, "before": {"state": "L"}, "after": {"state": "L"}}, "peer": {"number": 3, "before": {"state": "L"}, "after": {"state": "F"}}},
		{"kind": "meeting", "time": 3, "sent": 3, "breaks": true,
		 "agent": {"number": 3, "before": {"state": "L"}, "after": {"state": "L"}, "stale": true}, "peer": {"number": 7, "before": {"state": "L"}, "after": {"state": "F"}}}
	]}`), &v))
	d := OfViolation(&v)
	assert.Equal(t, []Line{{"7", "L"}, {"3", "L"}}, d.Lines)
	assert.Equal(t, []Row{
		{Time: "2", Arrows: []Arrow{{From: 0, To: 1, Text: "L", Slants: true}}, Labels: []Label{{Line: 1, Texts: []string{"F"}}}},
		{Time: "3", Arrows: []Arrow{{From: 1, To: 0, Text: "stale L", Slants: true, Stale: true}}, Labels: []Label{{Line: 0, Texts: []string{"F"}}},
			Note: "Breaks L >= 1: L = 0", SetOff: true},
	}, d.Rows)

	var starts []string
	for _, circle := range elements(t, d.SVG(Wide))["circle"] {
		if circle["r"] == "2" {
			starts = append(starts, circle["cy"])
		}
	}
	require.Len(t, starts, 2)
	assert.Equal(t, starts[0], starts[1], "both left before the first row")
}

func TestALineIsDrawnOnlyWhileItsAgentIsThere(t *testing.T) {
	joins, leaves := Row{Labels: []Label{{Begins: true}}}, Row{Labels: []Label{{Ends: true}}}
	for stretches, rows := range map[int][]Row{1: {{}, joins, leaves, {}}, 2: {leaves, joins}} {
		assert.Equal(t, stretches, strings.Count(Diagram{Lines: []Line{{}}, Rows: rows}.SVG(Wide), `opacity=".6"`))
	}
}

func TestAnyNameStaysTextInABoxOfItsOwn(t *testing.T) {
	for _, name := range []string{"", `</text><script>"'&`, "\x00\xff\uffff", strings.Repeat("long", 99), strings.Repeat("名 ", 99)} {
		d := Diagram{Title: name}
		for i := range 8 {
			d.Lines = append(d.Lines, Line{name, name})
			d.Rows = append(d.Rows, Row{Arrows: []Arrow{{From: i, To: 7 - i, Text: name}}, Labels: []Label{{Line: i, Texts: []string{name, name}}, {Line: 7 - i, Texts: []string{name}}}})
		}
		for _, width := range []int{Narrow, Wide} {
			all := elements(t, d.SVG(width))
			assert.NotContains(t, all, "script")
			var boxes []box
			for _, rect := range all["rect"][1:] { // the first is the background
				number := func(key string) float64 {
					x, err := strconv.ParseFloat(rect[key], 64)
					require.NoError(t, err)
					return x
				}
				b := box{left: number("x"), right: number("x") + number("width"), top: number("y"), bottom: number("y") + number("height")}
				assert.True(t, b.left >= 0 && b.right <= float64(width), "%v is outside", b)
				for _, o := range boxes {
					assert.False(t, o.left < b.right && b.left < o.right && o.top < b.bottom && b.top < o.bottom, "%v covers %v", b, o)
				}
				boxes = append(boxes, b)
			}
			assert.Len(t, boxes, 3*8)
		}
	}
}
