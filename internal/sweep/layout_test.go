package sweep

import (
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
)

// gridOf returns a manifest whose keys have so many values each.
func gridOf(sizes ...int) Manifest {
	m := Manifest{Points: []Point{{}}}
	for key, size := range sizes {
		var points []Point
		for _, p := range m.Points {
			for value := range size {
				points = append(points, Point{Values: append(slices.Clone(p.Values), strconv.Itoa(value))})
			}
		}
		m.Keys, m.Points = append(m.Keys, strconv.Itoa(key)), points
	}
	return m
}

func TestPanelsLineUpByTheVariedKeys(t *testing.T) {
	for _, c := range []struct {
		sizes   []int
		columns int
		cells   []int
	}{
		{nil, 1, []int{0}},
		{[]int{5}, 3, []int{0, 1, 2, 3, 4}},
		{[]int{3, 2}, 2, []int{0, 1, 2, 3, 4, 5}},
		{[]int{2, 4, 1}, 4, []int{0, 1, 2, 3, 4, 5, 6, 7}},
		{[]int{2, 6}, 2, []int{0, 6, 1, 7, 2, 8, 3, 9, 4, 10, 5, 11}},
		{[]int{6, 7}, 4, []int{0, 1, 2, 3, 4, 5, 6, blank, 7, 8, 9, 10, 11, 12, 13, blank, 14, 15, 16, 17, 18, 19, 20, blank}},
		{[]int{5, 5}, 5, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19}},
	} {
		cells, columns := gridOf(c.sizes...).layout()
		assert.Equal(t, c.columns, columns, c.sizes)
		assert.Equal(t, c.cells, cells, c.sizes)
	}
}
