// Package transfer writes all stored data to one file, and fills an empty store
// of any kind from that file. docs/moving.md describes the file.
package transfer

import (
	"fmt"
	"iter"
	"strings"

	"github.com/zentodo/zentodo/internal/store/spicedb"
)

// Store is where a deployment keeps its data.
type Store struct {
	DatabaseURL string
	// SpiceDB, if set, has the relationships in place of the database.
	SpiceDB *spicedb.Client
}

// Progress hears how many rows a step has done. The total is 0 where unknown.
type Progress func(step string, done, total int64)

// Counts has the rows that were carried, by table.
type Counts map[string]int64

func (c Counts) String() string {
	var parts []string
	for _, t := range tables {
		if n := c[t.name]; t.noun != "" && (n > 0 || t != sentTuples && t != history) {
			parts = append(parts, fmt.Sprintf("%s: %d", t.noun, n))
		}
	}
	return strings.Join(parts, ", ")
}

// meter counts the rows of one step.
type meter struct {
	step        string
	progress    Progress
	counts      Counts
	done, total int64
}

func newMeter(step string, progress Progress, total int64) *meter {
	if progress == nil {
		progress = func(string, int64, int64) {}
	}
	progress(step, 0, total)
	return &meter{step: step, progress: progress, counts: Counts{}, total: total}
}

func (m *meter) watch(t *table, rows iter.Seq2[row, error]) iter.Seq2[row, error] {
	return converted(rows, func(r row) (row, error) {
		m.counts[t.name]++
		m.done++
		if m.done%1024 == 0 {
			m.progress(m.step, m.done, m.total)
		}
		return r, nil
	})
}

// converted ends at the first error.
func converted[From, To any](all iter.Seq2[From, error], convert func(From) (To, error)) iter.Seq2[To, error] {
	return func(yield func(To, error) bool) {
		for from, err := range all {
			var to To
			if err == nil {
				to, err = convert(from)
			}
			if !yield(to, err) || err != nil {
				return
			}
		}
	}
}
