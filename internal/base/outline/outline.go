// Package outline describes a Casbin model and its rows without their layout, so
// that two of them can be compared.
package outline

// Model is a .conf file with its .csv file.
type Model struct {
	// Definitions has the lines for r, p, g, e and m.
	Definitions []string
	// Rows has the p rows in the order in which they are tried, then the g rows.
	Rows []Row
	// Ordered says that the first row to match decides.
	Ordered bool
}

// Row is a p or g row.
type Row struct {
	Text   string
	Effect Effect
}

// Effect is what adding a row can do to an answer.
type Effect uint8

// The effects.
const (
	Either Effect = iota
	Allows
	Denies
)
