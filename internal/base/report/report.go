// Package report collects the mistakes in one policy file.
package report

import "github.com/zentodo/zentodo/pdp/policyfile"

// MaxMistakes keeps a generated file with one mistake on each of a million
// lines from burying the rest of the report.
const MaxMistakes = 100

// Source is a file that is being loaded.
type Source struct {
	File     policyfile.File
	Mistakes *policyfile.Errors
	Count    int
}

// Full reports whether further mistakes would not be shown.
func (s *Source) Full() bool { return s.Count > MaxMistakes }

// Mistake records one at a byte offset.
func (s *Source) Mistake(offset int, format string, args ...any) {
	switch {
	case s.Count < MaxMistakes:
		s.Mistakes.Add(s.File.At(offset), format, args...)
	case s.Count == MaxMistakes:
		s.Mistakes.Add(s.File.At(offset), "this file has more mistakes; only %d are shown", MaxMistakes)
	}
	s.Count++
}
