package input

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func sitesOf(text string) (*Sites, error) {
	return ReadSites(Source{"sites.csv", strings.NewReader(text)})
}

// siteTables all say that A to B takes 10 ms, A to C 20 ms and B to C 30.5 ms.
var siteTables = map[string]string{
	"square":                           "Latency (ms),A,B,C\nA,,10,20\nB,10,,30.5\nC,20,30.5,\n",
	"no corner":                        "A B C\nA 0 10 20\nB 10 0 30.5\nC 20 30.5 0\n",
	"no diagonal":                      "A B C\nA 10 20\nB 10 30.5\nC 20 30.5\n",
	"rows in another order":            ",A,B,C\nC,20,30.5,-\nA,-,10,20\nB,10,-,30.5\n",
	"upper":                            ",A,B,C\nA,,10,20\nB,,,30.5\nC,,,\n",
	"upper, by blanks":                 "  A B C\nA 0 10 20\nB   0 30.5\nC      0\n",
	"lower":                            ",A,B,C\nA,,,\nB,10,,\nC,20,30.5,\n",
	"lower, short rows":                ",A,B,C\nA\nB,10\nC,20,30.5\n",
	"lower, no first row":              ",A,B\nB,10,\nC,20,30.5\n",
	"units in cells":                   ",A,B,C\nA,,10 ms,0.02 s\nB,,,30500us\n",
	"unit in a title":                  "Round trips in seconds\n\n,A,B,C\nA,,0.01,0.02\nB,,,30.5ms\n",
	"unit in the columns":              ",A (s),B (s),C (s)\nA,,0.01,0.02\nB,,,0.0305\n",
	"a country is no unit":             "Regions in US\n,A,B,C\nA,,10,20\nB,,,30.5\n",
	"decimal commas":                   "sep=;\n;A;B;C\nA;;10,0;20,0\nB;;;30,5\n",
	"header in capitals, empty column": "x,,A,B,C\na,,,10,20\nb,,,,30.5\n",
	"pairs, further columns":           "from,to,rtt,remark\nA,B,10,new\nA,C,20,\nB,C,30.5,old\n",
	"Markdown":                         "| | A | B | C |\n|---|---|---|---|\n| A | | 10 | 20 |\n| B | | | 30.5 |\n",
	"pairs":                            "A,B,10\nA,C,20\nC,B,30.5\n",
	"pairs, units apart":               "A B 10 ms\nA C 20 ms\nB C 0.0305 s\n",
	"pairs, title and header":          "Measured in May, 2024\nfrom\tto\trtt_us\nA\tB\t10000\nA\tC\t20000\nB\tC\t30500\n",
	"pairs, time first":                ",rtt (s),source,target\n0,0.01,A,B\n1,0.02,A,C\n2,0.0305,B,C\n",
	"pairs, another header":            "here,there,ms\nA,B,10\nB,A,10\nA,A,\nA,C,20\nB,C,30.5\n",
}

func TestSitesAreReadAsSaved(t *testing.T) {
	for name, text := range siteTables {
		sites, err := sitesOf(text)
		require.NoError(t, err, name)
		require.Equal(t, []string{"A", "B", "C"}, sites.Names, name)
		for i, trips := range sites.RoundTrips {
			assert.LessOrEqual(t, trips[i], time.Duration(0), name)
			trips[i] = 0
		}
		assert.Equal(t, [][]time.Duration{{0, 10e6, 20e6}, {10e6, 0, 30.5e6}, {20e6, 30.5e6, 0}}, sites.RoundTrips, name)
	}
}

func TestSitesKeepDirectionsAndTheDiagonal(t *testing.T) {
	for _, text := range []string{",1,2\n1,3,10\n2,12,\n", "to,from,rtt\n1,1,3\n2,1,10\n1,2,12\n"} {
		sites, err := sitesOf(text)
		require.NoError(t, err, text)
		assert.Equal(t, [][]time.Duration{{3e6, 10e6}, {12e6, NoRoundTrip}}, sites.RoundTrips, text)
	}
}

func TestSitesThatAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"A,B,10\nA,C,20\n":                       `no round trip between "B" and "C"`,
		",A,B,C\nA,,10,20\nB,10,,\nC,20,,\n":     `no round trip between "B" and "C"`,
		"A,B,10\nA,B,11\n":                       "line 2: the round trip from A to B is given as 10ms and as 11ms",
		"A,B,1O\nB,A,10\n":                       `line 1: "1O", from A to B, is not a round trip`,
		"A,B,10\nB,A,-3\n":                       `"-3", from B to A, is not a round trip`,
		"A;B;1,234\n":                            "may be a decimal one or set off thousands",
		"A;B;1.230\nB;A;9,5\n":                   "may be a decimal one or set off thousands",
		",A,B\nA,,1\nB,1,\nTotal,1,1\n":          "a row of sums",
		",A,B\nA,,1\nB,1,\nMean,1,1\n":           `"Mean" has a row and no column`,
		"A,B,1e9\n":                              "longer than a day",
		"A,B,10,11\n":                            "this row has 4 cells",
		"from,to,min,max\nA,B,1,2\n":             "2 columns besides from and to",
		"1,2,30\n2,3,40\n3,1,50\n":               "no header names the columns",
		",A,B\nA,,1\nA,,2\n":                     `"A" has a row already`,
		",A,B\nA,,1,2\nB,1,\n":                   "more cells than the header has sites",
		",A,A,B\nA,,,1\nB,1,1,\n":                `two columns are named "A"`,
		"A B C\nA 0 1 2\nB 1 3\nC 2 3 0\n":       "neither a square nor a triangle",
		"In (ms)\nRTT (s),A,B\nA,,1\n":           "another unit",
		"from,to,rtt\n":                          "no row of from, to and time",
		"from,to,rtt (minutes)\nA,B,1\n":         "is not a unit that is read here",
		"A,B,1\nsome words in the middle\nB,A,1": "line 2",
	} {
		_, err := sitesOf(text)
		assert.ErrorContains(t, err, want, text)
	}
}

func FuzzSites(f *testing.F) {
	for _, text := range siteTables {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		sites, err := sitesOf(text)
		if err != nil {
			require.ErrorContains(t, err, "sites.csv")
			return
		}
		require.NotEmpty(t, sites.Names)
		require.Len(t, sites.RoundTrips, len(sites.Names))
		for i, trips := range sites.RoundTrips {
			require.Len(t, trips, len(sites.Names))
			for j, trip := range trips {
				require.True(t, trip >= 0 && trip <= maxRoundTrip || i == j && trip == NoRoundTrip, trip)
			}
		}
	})
}
