// Package diagram draws message diagrams as SVG: a line for each agent, with time going down.
//
// A [Diagram] knows nothing of protocols: it is rows of arrows and labels. [OfSteps] makes one
// from the steps of a run.
package diagram

// A Diagram is what is drawn. All of its texts may be users' own.
type Diagram struct {
	// Title is for those who cannot see it.
	Title string
	Lines []Line
	Rows  []Row
}

// A Line is one agent. Arrows and labels refer to it by its index.
type Line struct {
	Name string
	// State, if any, is shown under the name.
	State string
}

// A Row is one step. Rows are shown with their numbers, from 1.
type Row struct {
	// Time is left out where the diagram is narrow.
	Time   string
	Arrows []Arrow
	Labels []Label
	// Note is written across the foot of the row.
	Note string
	// SetOff gives the row the colour of a failure.
	SetOff bool
}

// An Arrow is a message that arrives in its row.
type Arrow struct {
	From, To int
	Text     string
	// Slants says that it was under way for a while. It then leaves below the first After rows.
	Slants bool
	After  int
	// Stale dashes it, Lost ends it in a cross short of its goal, and Faint greys it.
	Stale, Lost, Faint bool
}

// A Label is a box on an agent's line, with a paragraph for each text.
type Label struct {
	Line  int
	Texts []string
	// Begins and Ends say that the line does so here. It may end and begin again.
	Begins, Ends bool
}

// The widths, in pixels, for a page and for a phone. A diagram of few agents is narrower than Wide.
const (
	Wide   = 920
	Narrow = 358
)
