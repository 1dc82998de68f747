package sweep

import (
	"slices"
	"strings"

	"github.com/popemu/popemu/internal/chart"
)

// These bound the grid of panels.
const (
	maxPanels  = 24
	maxColumns = 5
)

// blank stands for no point, in a cell of the grid.
const blank = -1

// layout places the points' panels in a grid, and returns the point of each cell, row by row. One
// key varies along a row, and the others from row to row. Rows beyond maxPanels are left out.
func (m Manifest) layout() (cells []int, columns int) {
	groups := m.groups(m.columnKey())
	size := len(groups[0])
	if len(groups) == 1 { // there is nothing to line up with
		f := chart.Figure{Panels: make([]chart.Panel, size)}
		f.Grid()
		return groups[0][:min(size, maxPanels)], f.Columns
	}
	rowsPerGroup := (size + maxColumns - 1) / maxColumns
	columns = (size + rowsPerGroup - 1) / rowsPerGroup
	for _, group := range groups {
		cells = append(cells, group...)
		for len(cells)%columns != 0 {
			cells = append(cells, blank)
		}
	}
	return cells[:min(len(cells), maxPanels/columns*columns)], columns
}

// columnKey returns the index of the last key whose values fit into a row, or else of the last
// that has several values. It is -1 if none has.
func (m Manifest) columnKey() int {
	chosen := -1
	for key := range slices.Backward(m.Keys) {
		values := len(m.groups(key)[0])
		if values > 1 && values <= maxColumns {
			return key
		}
		if values > 1 && chosen < 0 {
			chosen = key
		}
	}
	return chosen
}

// groups puts those points together that differ only in one key.
func (m Manifest) groups(key int) [][]int {
	var groups [][]int
	index := map[string]int{}
	for point, p := range m.Points {
		others := slices.Clone(p.Values)
		if key >= 0 {
			others[key] = ""
		}
		name := strings.Join(others, "\x00")
		if _, known := index[name]; !known {
			index[name] = len(groups)
			groups = append(groups, nil)
		}
		groups[index[name]] = append(groups[index[name]], point)
	}
	return groups
}
