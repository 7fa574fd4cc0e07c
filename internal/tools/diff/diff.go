// Package diff says who gains and who loses between two policy folders.
//
// For each subject type, action and resource type, both policies are reduced to
// conditions, one stored subject at a time. Subjects with equal conditions are
// taken together, and where the two differ they are worked out over all stored
// resources at once, as sets. What is left, such as a test of the context, is
// compared as a condition. So are the types of which the stored members are only
// a sample, and the relationship schemas are compared by their definitions.
package diff

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"path"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/cedar/condition"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/facts"
	"github.com/zentodo/zentodo/pdp"
)

// Folder is a policy folder, with what errors call it.
type Folder struct {
	Name  string
	Files fs.FS
}

// Config says what to compare.
type Config struct {
	Old, New Folder
	// Database gives both folders its facts. It must be one from
	// factstore.NewTrial, so that nothing is written, or nil.
	Database pdp.Database
	// Writable has the entity types that the server takes at run time.
	Writable []string
	// Progress, if set, is called often with the share of the work that is done.
	Progress func(done float64)
}

// Change is [Gained], [Lost] or [Changed].
type Change = condition.Change

// The changes. Changed is for one that is neither of the others for certain.
const (
	Gained  = condition.Gained
	Lost    = condition.Lost
	Changed = condition.Changed
)

// Any stands for all types, actions or ids that neither policy names.
const Any = "*"

// access is a kind of question: one without ids.
type access struct{ subjectType, action, resourceType string }

// verdict has texts unless it is a plain yes that became a no, or the reverse.
type verdict struct {
	change        Change
	before, after string
}

// finding is one verdict on each pair of some subjects and some resources.
type finding struct {
	access
	verdict
	subjects, resources selection
	origin
}

// origin is what a finding's texts are taken from, unless they are conditions.
type origin uint8

const (
	// ofModel is a Casbin row or definition.
	ofModel origin = iota + 1
	// ofSchema is a relation or a permission.
	ofSchema
)

// selection is some members of a type. Without a population it is the whole type.
type selection struct {
	of *population
	// Subjects come in small groups and resources in large, so either may be used.
	listed []int32
	set    set
}

// run calls report with each finding, and returns what is worth a remark.
func run(ctx context.Context, config Config, report func(finding) error) (notes []string, err error) {
	oldPDP, err := load(ctx, config, config.Old)
	nextPDP, nextErr := load(ctx, config, config.New)
	if err := errors.Join(err, nextErr); err != nil {
		return nil, err
	} else if isEmpty(oldPDP) && isEmpty(nextPDP) {
		return nil, fmt.Errorf("neither %s nor %s has a policy file", config.Old.Name, config.New.Name)
	}
	old, next := engine.Of(oldPDP).Facts(), engine.Of(nextPDP).Facts()
	// A write between the two readings would pass for a change of policy.
	for range maxReadings {
		agree := false
		err := old.Read(ctx, "", func(was *facts.Snapshot) error {
			return next.Read(ctx, "", func(is *facts.Snapshot) error {
				c := comparison{ctx: ctx, old: newSide(ctx, was), next: newSide(ctx, is), report: report, progress: config.Progress, writable: config.Writable}
				agree = config.Database == nil || c.old.state.Version == c.next.state.Version
				if !agree {
					return nil
				}
				err := c.compare()
				notes = append(fileNotes(config.New.Name, oldPDP, nextPDP), c.notes...)
				return err
			})
		})
		if err != nil || agree {
			return notes, err
		}
	}
	return nil, errors.New("the database changes too often for both folders to see the same facts; try again, or use a backup")
}

const maxReadings = 200

func load(ctx context.Context, config Config, folder Folder) (*pdp.PDP, error) {
	if config.Database != nil {
		if _, isTrial := config.Database.FactStore().(facts.Trial); !isTrial {
			return nil, errors.New("a comparison must not write, so it takes only a trial of a database")
		}
	}
	loaded, err := pdp.New(ctx, pdp.Config{
		Policies: folder.Files, Database: config.Database, Writable: strings.Join(config.Writable, ","), Log: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		return nil, fmt.Errorf("%s does not load:\n%w", folder.Name, err)
	}
	return loaded, nil
}

func isEmpty(loaded *pdp.PDP) bool {
	files, kept := engine.Of(loaded).Policy().Files()
	return kept && len(files) == 0
}

// fileNotes has the new warnings about whole files. An edit in a file that is
// not read would otherwise pass for one that changes nothing.
func fileNotes(folder string, old, next *pdp.PDP) (notes []string) {
	known := old.Warnings()
	for _, warning := range next.Warnings() {
		if warning.Position.Line == 0 && !slices.Contains(known, warning) {
			notes = append(notes, path.Join(folder, warning.Position.File)+": "+warning.Message+".")
		}
	}
	return notes
}
