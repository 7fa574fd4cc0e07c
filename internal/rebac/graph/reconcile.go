package graph

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

// Notes is what a load must know of the loads before it. Stores keep it as JSON.
type Notes struct {
	// Denying has the shapes that could deny under the last load.
	Denying []string `json:"denying,omitempty"`
	// Bans has the shapes that could deny under the last policy that allowed or
	// wrote them, whether or not the last load allows them.
	Bans []string `json:"bans,omitempty"`
	// Policy is the [Policy.Digest] of the last load.
	Policy string `json:"policy,omitempty"`
	// Revoked has the lines that the API deleted and that have since left
	// relationships.txt, sorted and without their terms. A line that is still
	// there needs no note: it is revoked if it is not stored.
	Revoked []string `json:"revoked,omitempty"`
	// Remote is set once the database has been used with SpiceDB.
	Remote *RemoteNotes `json:"remote,omitempty"`
}

// AllBans is Bans, also where an earlier release has loaded last, and left none.
func (n Notes) AllBans() []string { return Union(n.Bans, n.Denying) }

// Union returns the shapes of two lists, sorted, and never nil.
func Union(a, b []string) []string {
	all := append(append([]string{}, a...), b...)
	slices.Sort(all)
	return slices.Compact(all)
}

// Reconciliation is what a load does to the stored relationships.
type Reconciliation struct {
	Change tuple.Change
	Notes  Notes
	// Withheld are the file's lines that stay deleted.
	Withheld []string
	// TakenOver are new lines of the file that the API had already written as bans.
	TakenOver []string
}

// Reconcile plans the load of p over a view, given the last load's lines and notes.
// A line whose terms were edited is still the same line.
func (v *View) Reconcile(p *Policy, before []string, noted Notes) (Reconciliation, error) {
	x := v.index
	left, err := p.lines.Lacking(before) // or were edited
	if err != nil {
		return Reconciliation{}, fmt.Errorf("the store's record of relationships.txt is damaged: %w", err)
	}
	absent, err := tuple.ParseEach(noted.Revoked, tuple.ParseRelationship)
	if err != nil {
		return Reconciliation{}, fmt.Errorf("the store's note of revoked lines is damaged: %w", err)
	}
	r := Reconciliation{Change: tuple.Change{AddLines: p.lines.Without(before)}}
	for gone := range left.All() {
		absent = append(absent, gone.Relationship)
		if p.lines.Find(gone.Relationship) == "" {
			r.Change.Remove = append(r.Change.Remove, gone.Relationship)
		}
	}
	if err := p.keepsBans(x, noted.Denying, r.Change); err != nil {
		return r, err
	}
	r.Notes.Policy, r.Notes.Denying = p.digest, p.denying()
	allowed := map[string]bool{}
	for _, shape := range p.Shapes {
		allowed[shape.String()] = true
	}
	r.Notes.Bans = Union(slices.DeleteFunc(noted.AllBans(), func(shape string) bool { return allowed[shape] }), r.Notes.Denying)

	// A ban that returns to the file, or is edited there, is in force, so it is never noted.
	bans := map[string]bool{}
	for _, denying := range slices.Concat(noted.Denying, r.Notes.Denying) {
		withoutTerms, _, _ := strings.Cut(denying, " with ")
		bans[withoutTerms] = true
	}
	var returned []string
	for _, gone := range absent {
		line := p.lines.Find(gone)
		switch {
		case x.has(gone), bans[gone.Shape().String()]:
		case line != "":
			returned = append(returned, line)
		default:
			r.Notes.Revoked = append(r.Notes.Revoked, gone.String())
		}
	}
	slices.Sort(r.Notes.Revoked)
	r.Notes.Revoked = slices.Compact(r.Notes.Revoked)
	slices.Sort(returned)
	r.Change.AddLines = r.Change.AddLines.Without(returned)

	if v.Len() > 0 {
		for added := range r.Change.Added() {
			if p.effects()[added.Shape()].denies && x.has(added.Relationship) && left.Find(added.Relationship) == "" {
				r.TakenOver = append(r.TakenOver, added.Relationship.String())
			}
		}
	}
	r.Withheld = x.missing(p.lines.Without(r.Change.AddLines.Text()), time.Now())
	return r, nil
}

// missing returns, in order, the lines that are neither stored nor expired. Each
// load asks about its whole file, so the cores share the lines.
func (x *index) missing(lines tuple.Lines, now time.Time) []string {
	found := make([][]string, runtime.GOMAXPROCS(0))
	var workers sync.WaitGroup
	for i := range found {
		workers.Go(func() {
			for r := range lines.Part(i, len(found)).All() {
				if !x.has(r.Relationship) && !r.Expired(now) {
					found[i] = append(found[i], r.String())
				}
			}
		})
	}
	workers.Wait()
	return slices.Concat(found...)
}
