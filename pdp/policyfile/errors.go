package policyfile

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// Position is a place in a file. Line and Column count from 1; 0 is unknown.
type Position struct {
	File         string
	Line, Column int
}

// At returns the position of a byte offset in the file's text.
func (f File) At(offset int) Position {
	before := f.Text[:min(max(offset, 0), len(f.Text))]
	lineStart := bytes.LastIndexByte(before, '\n') + 1
	return Position{
		File:   f.Path,
		Line:   bytes.Count(before, []byte("\n")) + 1,
		Column: utf8.RuneCount(before[lineStart:]) + 1,
	}
}

func (p Position) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
}

// Error is one mistake in a file.
type Error struct {
	Position Position
	Message  string
}

func (e Error) Error() string { return e.Position.String() + ": " + e.Message }

// Errors is all the mistakes of one load.
type Errors []Error

// Add records a mistake.
func (list *Errors) Add(at Position, format string, args ...any) {
	*list = append(*list, Error{at, fmt.Sprintf(format, args...)})
}

// Err returns the mistakes in file order, or nil where there are none.
func (list Errors) Err() error {
	if len(list) == 0 {
		return nil
	}
	slices.SortStableFunc(list, func(a, b Error) int {
		p, q := a.Position, b.Position
		return cmp.Or(cmp.Compare(p.File, q.File), cmp.Compare(p.Line, q.Line), cmp.Compare(p.Column, q.Column))
	})
	return list
}

// Error returns one line a mistake.
func (list Errors) Error() string {
	lines := make([]string, len(list))
	for i, e := range list {
		lines[i] = e.Error()
	}
	return strings.Join(lines, "\n")
}
