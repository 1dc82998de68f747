package input

// Options settle what a file leaves open. An empty field, or "auto", leaves it to the file.
type Options struct {
	// Format is one of the reader's formats.
	Format string
	// Columns is a layout such as _-i-j, or names from the header.
	Columns string
	// Header is "true" or "false" to say whether the first row names the columns.
	Header string
	// Dates is one of DateOrders.
	Dates string
	// IDs is "verbatim" to take each id as it is written, even NA or 2.0.
	IDs string
}

func isSet(option string) bool { return option != "" && option != "auto" }

// A Reading says how a file was read.
type Reading struct {
	Format string
	// Layout is the columns as Options.Columns would give them. It is empty for a format without columns.
	Layout string
	// Rows has the first rows that were read, below the roles of their columns if there is a layout.
	Rows [][]string
	// Declared says that a banner, an extension or a header shows the file to be of the reader's kind.
	Declared bool
}

// shownRows is how many rows a Reading keeps, and shownCells how many cells of each.
const (
	shownRows  = 5
	shownCells = 12
)

// keepFirstRows copies the first rows of the sample to the reading.
func (t *table) keepFirstRows() {
	for _, r := range t.sample[:min(shownRows, len(t.sample))] {
		var cells []string
		for _, cell := range r.cells[:min(shownCells, len(r.cells))] {
			cells = append(cells, string(cell))
		}
		t.reading.Rows = append(t.reading.Rows, cells)
	}
}
